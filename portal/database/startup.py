"""Brings a database, new or old, to the state that the server needs."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.files import locks
from django.core.management import call_command
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor

from clients.combinations import Issuer
from clients.uris import is_loopback
from issuers.keys.hashing import install_hash_keys
from issuers.keys.signing import Keyring, install_signing_keys
from issuers.models import SigningKey
from organisations.deployment import TEST, check_environment, is_test, remember_environment
from organisations.models import Deployment
from portal.database.sqlite_files import lock_file, make_private
from portal.database.tables import create_tables
from portner.base.encryption import opens
from portner.base.progress import progress
from scopes.builtin import install_builtin_scopes

logger = logging.getLogger(__name__)

MIN_SECRET_KEY = 32
_TOO_WEAK = "SECRET_KEY is too weak for production."
# Set by `portner serve` for its workers, which must be able to start while the database is down.
CHECKED = "_PORTNER_CHECKED"
_MIGRATION_LOCK = int.from_bytes(b"portner")


_install_after_migrating = True


def prepare_database() -> None:
    """Safe when several nodes start at once: one migrates while the others wait."""
    with prepared_database():
        pass


@contextmanager
def prepared_database(*, keep: bool = True) -> Iterator[None]:
    """For commands. A new database takes on an environment only if the block succeeds and `keep` is set.

    Otherwise a refused or dry run would make it production for good, and `portner demo` could not open it.
    """
    with _only_one_node():
        _migrate()
        if not Deployment.objects.exists():
            with transaction.atomic():
                _install()
                yield
                transaction.set_rollback(not keep)
            return
        _install()
    yield


@contextmanager
def filling_empty_database() -> Iterator[bool]:
    """PostgreSQL gets its tables in the block's own transaction, with nothing installed. False if it is not empty."""
    with _only_one_node(), transaction.atomic():
        if empty := not connection.introspection.table_names(include_views=True):
            with progress("Making the tables", None) as advance, connection.execute_wrapper(partial(_count, advance)):
                _migrate()
        yield empty


def _count(advance: Callable[[int], object], execute: Callable[..., Any], *statement: Any) -> Any:
    advance(1)
    return execute(*statement)


def _migrate() -> None:
    global _install_after_migrating
    _install_after_migrating = False
    try:
        # A twin starts on a new SQLite file for every test run. PostgreSQL's are made once, the usual way.
        if connection.vendor == "sqlite" and not connection.introspection.table_names():
            create_tables()
        elif _has_unapplied_migrations():
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    finally:
        _install_after_migrating = True


def check_ready_to_serve() -> None:
    check_environment()
    _check_key_was_not_misread()
    _check_keys_are_strong()
    for name in "PORTNER_BASE_URL", "PORTNER_BROWSER_URL":
        url = urlsplit(getattr(settings, name))
        if not is_test() and url.scheme == "http" and not is_loopback(url.hostname or ""):
            raise ImproperlyConfigured(
                f"Production needs https, and {name} is {url.geturl()}. Put a TLS proxy in front and give its address."
            )
    if not is_test() and "*" in settings.ALLOWED_HOSTS:
        raise ImproperlyConfigured("Production cannot answer to every host. List them in PORTNER_ALLOWED_HOSTS.")


def before_migrating(**kwargs: Any) -> None:
    if Deployment._meta.db_table in connection.introspection.table_names():
        check_environment()
        _check_key_was_not_misread()
        if kwargs.get("plan") and (changed := settings.PORTNER_EARLIER_READING.changed()):
            logger.warning("These now count as they are written, unlike in release 0.1: %s.", "; ".join(changed))


def _check_key_was_not_misread() -> None:
    """Says what to write, and does not just use the old key: a backup must open with the key that is written down."""
    earlier = settings.PORTNER_EARLIER_READING.secret_key()
    if (
        not earlier
        or earlier[0] == settings.SECRET_KEY
        or SigningKey._meta.db_table not in connection.introspection.table_names()
    ):
        return
    key, mend = earlier
    sealed = SigningKey.objects.values_list("sealed_key", flat=True).first()
    if sealed and opens("private_key", sealed, key) and key not in settings.SECRET_KEY_FALLBACKS:
        # Not "make one": only the key that the database has will open it.
        raise ImproperlyConfigured(f"{_TOO_WEAK} {mend}" if _is_too_weak(settings.SECRET_KEY) else mend)


def _is_too_weak(key: str) -> bool:
    environment = settings.PORTNER_ENVIRONMENT or Deployment.objects.values_list("environment", flat=True).first()
    return environment != TEST and (len(key) < MIN_SECRET_KEY or len(set(key)) < 8)


def _check_keys_are_strong() -> None:
    if _is_too_weak(settings.SECRET_KEY):
        raise ImproperlyConfigured(f"{_TOO_WEAK} Make one with: openssl rand -hex 32")
    # Whoever guesses one can forge what browsers carry, such as who has just logged in.
    if any(map(_is_too_weak, settings.SECRET_KEY_FALLBACKS)):
        raise ImproperlyConfigured(
            "SECRET_KEY_FALLBACKS holds a key that is too weak for production. Give only earlier values of SECRET_KEY. "
            'If one has a comma, write them as a JSON list: ["key,one", "key two"].'
        )


def after_migrating(**kwargs: Any) -> None:
    if _install_after_migrating and not _has_unapplied_migrations():
        _install()


def _has_unapplied_migrations() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def _install() -> None:
    check_environment()  # First: advice about the key would lead further into the wrong database.
    _check_key_was_not_misread()
    _check_keys_are_strong()  # Before anything is encrypted under them.
    remember_environment()
    Keyring(Issuer.MASKINPORTEN)  # Raises if SECRET_KEY is not the one that the database was made with.
    install_hash_keys()
    install_builtin_scopes()
    install_signing_keys()


@contextmanager
def _only_one_node() -> Iterator[None]:
    if connection.vendor == "postgresql":
        # A connection of its own, whose transaction holds the lock while the migrations commit theirs.
        with connection.wrap_database_errors:
            holder = connection.Database.connect(**connection.get_connection_params())  # type: ignore[attr-defined]
        with holder:
            holder.execute("SELECT pg_advisory_xact_lock(%s)", [_MIGRATION_LOCK])
            yield
    else:
        path = lock_file(connection.settings_dict["NAME"])
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        make_private(path)
        with path.open("w") as file:
            locks.lock(file, locks.LOCK_EX)
            yield
