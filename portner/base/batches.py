"""Long jobs in short turns, so that they hold neither much memory nor the database for long."""

import time
from collections.abc import Iterator
from itertools import islice
from typing import Any, TypeVar

from django.db import connection
from django.db.models import QuerySet

T = TypeVar("T")

ASKED_AT_ONCE = 900  # Within the oldest SQLite's limit on parameters.
DELETED_AT_ONCE = 500


def batched(items: Iterator[T], size: int) -> Iterator[list[T]]:
    """Python 3.11 has no itertools.batched."""
    return iter(lambda: list(islice(items, size)), [])


def delete_gently(rows: QuerySet[Any]) -> int:
    """Tells how many went. SQLite has one writer at a time and every token waits for it, so the turns are short."""
    if connection.vendor != "sqlite":
        return rows.delete()[0]
    deleted = 0
    while ids := list(rows.order_by().values_list("pk", flat=True)[:DELETED_AT_ONCE]):
        deleted += rows.filter(pk__in=ids).delete()[0]
        time.sleep(0.02)
    return deleted
