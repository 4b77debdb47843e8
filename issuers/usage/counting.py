"""Counts tokens in memory, so that counting adds no write to a token request. `flush` saves them in one go."""

import json
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from typing import Any

from django.db import Error as DatabaseError
from django.db import connection, transaction
from django.utils import timezone

from clients.models import Client, Credential
from issuers.django_internals import as_stored, execute_unprepared
from portner.base.batches import batched
from scopes.models import Scope

PRESENTED_CERTIFICATE = "x5c"
_ROWS_A_STATEMENT = 2000
_FULL_AT = 5000  # Entries. Without it, memory would grow with the rate.

_ADD_TOKENS = """
    INSERT INTO issuers_dailyuse AS old (client_id, scope, day, consumer, key, tokens, last_used) {rows}
    ON CONFLICT (client_id, scope, day, consumer, key) DO UPDATE SET tokens = old.tokens + excluded.tokens,
        last_used = CASE WHEN excluded.last_used > old.last_used THEN excluded.last_used ELSE old.last_used END
"""
_NOTE_CREDENTIALS = """
    INSERT INTO issuers_credentialuse AS old (client_id, label, last_used, expires) {rows}
    ON CONFLICT (client_id, label) DO UPDATE SET last_used = excluded.last_used, expires = excluded.expires
    WHERE excluded.last_used >= old.last_used
"""


# The client, the token's scopes with spaces between, the day, the consumer and the key's thumbprint.
Counted = tuple[int, str, date, str, str]


@dataclass
class Tally:
    tokens: dict[Counted, tuple[int, float]] = field(default_factory=dict)
    credentials: dict[tuple[int, str], tuple[float, datetime | None]] = field(default_factory=dict)

    def add(self, key: Counted, count: int, when: float) -> None:
        counted, last = self.tokens.get(key, (0, when))
        self.tokens[key] = (counted + count, max(last, when))


_tally = Tally()
_lock = threading.Lock()
flushing = threading.Lock()  # Held while counts are on their way to the database.
full = threading.Event()  # Asks for an early flush.


@lru_cache(maxsize=2)
def _day_of(minute: int) -> date:
    return datetime.fromtimestamp(60 * minute, timezone.get_default_timezone()).date()


def count_token(client: Client, consumer: str, scopes: Sequence[Scope], key: str = "") -> None:
    now = time.time()
    day = _day_of(int(now) // 60)
    with _lock:
        _tally.add((client.pk, " ".join([scope.name for scope in scopes]), day, consumer, key), 1, now)
        if len(_tally.tokens) == _FULL_AT:
            full.set()


def note_credential(credential: Credential) -> None:
    with _lock:
        _tally.credentials[credential.client_id, credential.label] = (time.time(), None)


def note_certificate(client: Client, expires: datetime) -> None:
    with _lock:
        _tally.credentials[client.pk, PRESENTED_CERTIFICATE] = (time.time(), expires)


def take() -> Tally:
    global _tally
    with _lock:
        taken, _tally = _tally, Tally()
    return taken


def flush() -> None:
    with flushing:
        _flush(take())


def _flush(tally: Tally) -> None:
    if not (tally.tokens or tally.credentials):
        return
    try:
        _save(tally)
    except DatabaseError:
        with _lock:
            for key, (count, when) in tally.tokens.items():
                _tally.add(key, count, when)
            _tally.credentials = tally.credentials | _tally.credentials
        raise


def _by_scope(tally: Tally) -> Iterator[tuple[Counted, tuple[int, float]]]:
    """A token counts under each of its scopes, and once under "" for the client's total."""
    for _client, keys in groupby(sorted(tally.tokens), itemgetter(0)):
        rows = Tally()
        for client, names, day, consumer, key in keys:
            for name in {"", *names.split()}:
                rows.add((client, name, day, consumer, key), *tally.tokens[client, names, day, consumer, key])
        yield from sorted(rows.tokens.items())


def _save(tally: Tally) -> None:
    # Sorted, so that two nodes lock the rows in the same order.
    tokens = _as_json(
        (client, scope, str(day), consumer, key, count, _moment(int(when)))
        for (client, scope, day, consumer, key), (count, when) in _by_scope(tally)
    )
    credentials = _as_json(
        (*key, _moment(int(when)), expires and _moment(int(expires.timestamp())))
        for key, (when, expires) in sorted(tally.credentials.items())
    )
    with transaction.atomic():  # Only now: on SQLite, every token request waits for it.
        _upsert(_ADD_TOKENS, ("bigint", "text", "date", "text", "text", "bigint", "timestamptz"), tokens)
        _upsert(_NOTE_CREDENTIALS, ("bigint", "text", "timestamptz", "timestamptz"), credentials)


@lru_cache(maxsize=64)
def _moment(second: int) -> str:
    return as_stored(datetime.fromtimestamp(second, UTC))


def _as_json(rows: Iterator[tuple[Any, ...]]) -> list[str]:
    """One parameter for many rows: binding each value by itself costs more than storing it."""
    return [json.dumps(batch) for batch in batched(rows, _ROWS_A_STATEMENT)]


def _upsert(statement: str, types: Sequence[str], batches: list[str]) -> None:
    if connection.vendor == "postgresql":
        columns = [f"(value ->> {index})::{name}" for index, name in enumerate(types)]
        source = "jsonb_array_elements(%s::jsonb)"
    else:
        columns = [f"json_extract(value, '$[{index}]')" for index in range(len(types))]
        source = "json_each(%s) WHERE true"  # Without a WHERE, SQLite takes ON CONFLICT for a join's ON.
    for batch in batches:
        # Django would write the rows into the statement, and psycopg keeps the text of the last hundred: 20 MB.
        execute_unprepared(statement.format(rows=f"SELECT {', '.join(columns)} FROM {source}"), [batch])  # noqa: S608
