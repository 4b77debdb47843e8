"""All that the token path uses of Django's undocumented API. A test fails when Django changes any of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import Any, TypeVar

import psycopg
from django.db import connection, connections
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import Field, Model, QuerySet
from django.db.models.base import ModelState

from portner.base.sqlite_lock import execute_promptly

M = TypeVar("M", bound=Model)


@dataclass(frozen=True)
class Column:
    field: "Field[Any, Any]"
    read: Callable[[Any], Any] | None  # From the driver's value to the model's, where they differ.


def compiled(queryset: QuerySet[Any]) -> tuple[str, Sequence[Any], list[Column]]:
    """The SQL, its parameters and its columns."""
    compiler = queryset.query.get_compiler(connection=connection)
    sql, params = compiler.as_sql()
    selected = [expression for expression, _sql, _alias in compiler.select]
    readers = {index: _reader(*converters) for index, converters in compiler.get_converters(selected).items()}
    return sql, params, [Column(one.output_field, readers.get(index)) for index, one in enumerate(selected)]


def _reader(converters: list[Any], expression: Any) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        for convert in converters:
            value = convert(value, expression, connection)
        return value

    return read


def stored_fields(model: type[Model]) -> "Sequence[Field[Any, Any]]":
    return model._meta.concrete_fields


def instance(model: type[M], columns: list[str], values: Sequence[Any]) -> M:
    """Built as pickle builds one. from_db is slower, since it goes through signals and descriptors."""
    made, state = model.__new__(model), ModelState()
    state.adding, state.db = False, "default"
    made.__dict__.update(zip(columns, values, strict=True), _state=state)
    return made


def execute_prepared(sql: str, params: Sequence[Any]) -> Any:
    """The driver's cursor. Django's own would plan the statement anew every time, or on SQLite rewrite it slowly."""
    return _execute(sql, params, prepare=True)


def execute_unprepared(sql: str, params: Sequence[Any]) -> Any:
    """To find rows in a table that fills in seconds: a plan from when it was empty would go on reading all of it."""
    return _execute(sql, params, prepare=False)


def _execute(sql: str, params: Sequence[Any], *, prepare: bool) -> Any:
    database = connections["default"]
    database.ensure_connection()
    with database.wrap_database_errors:
        if database.vendor == "postgresql":
            return psycopg.RawCursor(database.connection).execute(_numbered(sql, len(params)), params, prepare=prepare)
        return execute_promptly(database.connection, sql % (("?",) * len(params)), params)


@lru_cache(maxsize=256)
def _numbered(sql: str, count: int) -> str:
    """With PostgreSQL's own placeholders. psycopg would parse a statement of over 50 parameters anew every time."""
    return sql % tuple(f"${number + 1}" for number in range(count))


def driver_connection(database: BaseDatabaseWrapper) -> Any:
    return database.connection


def connection_has_died() -> bool:
    """Outside a transaction, so that opening another loses nothing."""
    return connection.connection is not None and not connection.in_atomic_block and not connection.is_usable()


def as_stored(time: datetime) -> str:
    return str(connection.ops.adapt_datetimefield_value(time))
