"""Which environment this is, and the lock that every write to the registry takes."""

import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.db import connection, transaction

from organisations.footprints import Footprint, Trail
from organisations.models import Deployment

TEST = "test"
PRODUCTION = "production"

_writing = ContextVar("writing", default=False)

# Every worker asks after every write. Building it with the ORM would take far longer than running it.
_STATE = """
    SELECT revision, mark, CASE WHEN revision = %s THEN '[]' ELSE CAST(trail AS TEXT) END FROM organisations_deployment
"""


def environment() -> str:
    return settings.PORTNER_ENVIRONMENT or _remembered()


def is_test() -> bool:
    return environment() == TEST


@cache
def _remembered() -> str:
    return Deployment.objects.values_list("environment", flat=True).get()


def remember_environment() -> None:
    Deployment.objects.get_or_create(id=1, defaults={"environment": settings.PORTNER_ENVIRONMENT or PRODUCTION})


def check_environment() -> None:
    """Test data admits localhost redirects and made-up people, so it must never open as production."""
    stored = Deployment.objects.only("environment").first()  # This runs before migrations add their columns.
    if stored and settings.PORTNER_ENVIRONMENT not in ("", stored.environment):
        raise ImproperlyConfigured(
            f"This database belongs to the {stored.environment} environment and cannot open as "
            f"{settings.PORTNER_ENVIRONMENT}. Point PORTNER_DATA_DIR or DATABASE_URL at another one."
        )


@contextmanager
def registry_write() -> Iterator[None]:
    """One transaction, and one writer at a time on every node. Also a decorator.

    It locks the deployment's row, so what a service reads afterwards holds until it commits.
    The new revision tells every node that its cache is stale, and the trail tells which part of it.
    """
    with transaction.atomic(), nullcontext() if _writing.get() else _leaving_a_trail():
        # No trail leads to this one, so a cache that is filled in the middle of the write is not carried on.
        Deployment.objects.update(revision=secrets.token_hex(16))
        yield


@contextmanager
def _leaving_a_trail() -> Iterator[None]:
    before, trail = Deployment.objects.select_for_update().values_list("revision", "trail").get()
    footprint, token = Footprint(), _writing.set(True)
    try:
        with connection.execute_wrapper(footprint.watch):
            yield
    finally:
        _writing.reset(token)
    if not transaction.get_rollback():
        footprint.tables.discard(Deployment._meta.db_table)
        after = secrets.token_hex(16)
        Deployment.objects.update(revision=after, trail=footprint.added_to(trail, before, after))


def current_revision() -> str:
    return Deployment.objects.values_list("revision", flat=True).get()


def revision_mark_and_trail(known: str) -> tuple[str, int, Trail]:
    """In one statement: a mark newer than the registrations that it goes with would let a token outlive them.

    The trail is long, and is left empty if the revision is the known one.
    """
    with connection.cursor() as cursor:
        cursor.execute(_STATE, [known])
        if (row := cursor.fetchone()) is None:
            raise Deployment.DoesNotExist
    return row[0], row[1], json.loads(row[2])


def note_scope_change() -> str:
    Deployment.objects.update(scope_revision=(revision := secrets.token_hex(16)))
    return revision


def scope_revision() -> str:
    return Deployment.objects.values_list("scope_revision", flat=True).get()
