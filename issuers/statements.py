"""Runs the few statements of the token path, which are worth preparing."""

from collections.abc import Sequence
from typing import Any

import psycopg
from django.db import connection


def execute_prepared(sql: str, params: Sequence[Any]) -> Any:
    """The cursor. Django's own would have PostgreSQL parse and plan the statement anew every time."""
    if connection.vendor != "postgresql":
        return connection.cursor().execute(sql, params)
    connection.ensure_connection()
    with connection.wrap_database_errors:
        return psycopg.Cursor(connection.connection).execute(sql, params, prepare=True)
