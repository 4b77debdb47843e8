"""The search box of every list."""

import re
from typing import TypeVar

from django.db.models import Model, Q, QuerySet

from organisations.values import MAX_NAME, is_printable

M = TypeVar("M", bound=Model)

MAX_WORDS = 8
FEW = 100


def search(rows: QuerySet[M], text: str, *fields: str) -> QuerySet[M]:
    """The rows in which every word occurs in one of the fields."""
    if not is_printable(text):
        return rows.none()
    for word in text[:MAX_NAME].split()[:MAX_WORDS]:
        rows = rows.filter(Q(*(_holds(field, word) for field in fields), _connector=Q.OR))
    return rows


def pinned(rows: QuerySet[M]) -> QuerySet[M]:
    """The same rows, by id if they are few. Counting them and paging them would each read the whole table."""
    ids = list(rows.order_by().values_list("pk", flat=True)[: FEW + 1])
    return rows.filter(pk__in=ids) if len(ids) <= FEW else rows


def _holds(field: str, word: str) -> tuple[str, str]:
    if field.endswith("searchable"):  # Stored folded.
        return f"{field}__contains", word.casefold()
    # SQLite's LIKE folds the case of ASCII only, and would not find Ålesund from ålesund.
    return (f"{field}__icontains", word) if word.isascii() else (f"{field}__iregex", re.escape(word))
