"""Takes SQLite's write lock soon after it is free. SQLite's own wait can oversleep by as long as it has waited."""

import sqlite3
import time
from collections.abc import Sequence
from typing import Any

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.001, 0.1


def execute_promptly(connection: sqlite3.Connection, sql: str, params: Sequence[Any]) -> sqlite3.Cursor:
    """It gives up when SQLite would have."""
    if connection.in_transaction:  # It has the lock.
        return connection.execute(sql, params)
    (milliseconds,), began = connection.execute("PRAGMA busy_timeout").fetchone(), time.monotonic()
    connection.execute("PRAGMA busy_timeout = 0")
    try:
        while True:
            try:
                return connection.execute(sql, params)
            except sqlite3.OperationalError as error:
                waited = time.monotonic() - began
                if not error.sqlite_errorname.startswith("SQLITE_BUSY") or waited >= milliseconds / 1000:
                    raise
            time.sleep(min(max(_SHORTEST_PAUSE, waited / 20), _LONGEST_PAUSE))
    finally:
        connection.execute(f"PRAGMA busy_timeout = {milliseconds}")
