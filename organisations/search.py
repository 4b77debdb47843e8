"""The search box of every list."""

import re
from array import array
from collections.abc import Iterator, Sequence
from typing import TypeVar

from django.db.models import Model, Q, QuerySet

from organisations.batches import batched
from organisations.values import MAX_NAME, is_printable

M = TypeVar("M", bound=Model)

MAX_WORDS = 8
BLOCK = 200


def search(rows: QuerySet[M], text: str, *fields: str) -> QuerySet[M]:
    """The rows in which every word occurs in one of the fields."""
    if not is_printable(text):
        return rows.none()
    for word in _words(text):
        rows = rows.filter(Q(*(_holds(field, word) for field in fields), _connector=Q.OR))
    return rows


class SearchIndex:
    """The same search in memory, among pairs of an id and its `searchable`.

    They are joined in blocks, since thousands of small strings that come and go would fragment a worker's heap.
    """

    def __init__(self, rows: Iterator[tuple[int, str]]) -> None:
        columns = (zip(*block, strict=True) for block in batched(rows, BLOCK))
        self._blocks = [(array("q", ids), "\0".join(texts)) for ids, texts in columns]

    def search(self, text: str) -> Sequence[int]:
        found, words = array("q"), [word.casefold() for word in _words(text)]
        for ids, joined in self._blocks if is_printable(text) else ():
            if not words:
                found += ids
            elif all(word in joined for word in words):
                rows = list(zip(ids, joined.split("\0"), strict=True))
                for word in words:
                    rows = [row for row in rows if word in row[1]]
                found.extend(pk for pk, _text in rows)
        return found


def _words(text: str) -> list[str]:
    return text[:MAX_NAME].split()[:MAX_WORDS]


def _holds(field: str, word: str) -> tuple[str, str]:
    if field.endswith("searchable"):  # Stored folded.
        return f"{field}__contains", word.casefold()
    # SQLite's LIKE folds the case of ASCII only, and would not find Ålesund from ålesund.
    return (f"{field}__icontains", word) if word.isascii() else (f"{field}__iregex", re.escape(word))
