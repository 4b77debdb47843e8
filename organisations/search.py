"""The search box of every list."""

import re
from collections.abc import Sequence
from typing import TypeVar

from django.db.models import Model, Q, QuerySet

from organisations.values import MAX_NAME, is_printable

M = TypeVar("M", bound=Model)

MAX_WORDS = 8


def search(rows: QuerySet[M], text: str, *fields: str) -> QuerySet[M]:
    """The rows in which every word occurs in one of the fields."""
    if not is_printable(text):
        return rows.none()
    for word in _words(text):
        rows = rows.filter(Q(*(_holds(field, word) for field in fields), _connector=Q.OR))
    return rows


def search_folded(rows: Sequence[tuple[int, str]], text: str) -> Sequence[tuple[int, str]]:
    """The same search in memory, among pairs of an id and its `searchable`."""
    if not is_printable(text):
        return []
    for word in map(str.casefold, _words(text)):
        rows = [row for row in rows if word in row[1]]
    return rows


def _words(text: str) -> list[str]:
    return text[:MAX_NAME].split()[:MAX_WORDS]


def _holds(field: str, word: str) -> tuple[str, str]:
    if field.endswith("searchable"):  # Stored folded.
        return f"{field}__contains", word.casefold()
    # SQLite's LIKE folds the case of ASCII only, and would not find Ålesund from ålesund.
    return (f"{field}__icontains", word) if word.isascii() else (f"{field}__iregex", re.escape(word))
