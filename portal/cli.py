"""The `portner` command, which is manage.py by another name."""

import atexit
import codecs
import gc
import io
import json
import os
import secrets
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from django.core.exceptions import ImproperlyConfigured
from django.db import Error as DatabaseError

from portal.environment.variables import STANDALONE
from portal.serving.memory import tune_server_allocator
from portner.base.errors import RuleError
from portner.base.outages import cause_of

# These must work without a database, and leave no data folder behind.
_STANDALONE = {"token", "import", "help", "--help", "-h", "makemessages", "compilemessages"}
# Django's own commands that would otherwise fail on a new database, or open one of the other environment.
_NEED_A_READY_DATABASE = {"changepassword", "runserver"}
_MENDS: dict[str | None, str] = {
    "unwritable": "See that its disk has room, and that it is not read-only.",
    "waiting": "Try again when the program that holds it has finished.",
}


def main() -> None:
    gc.set_threshold(20_000)  # Python's default has the collector walk all that is loaded, again and again.
    _escape_what_output_cannot_hold()
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    command = sys.argv[1] if len(sys.argv) > 1 else "help"
    if command in ("version", "--version"):  # Django would give its own.
        from importlib.metadata import version

        sys.stdout.write(f"{version('portner')}\n")
        return
    if command not in _STANDALONE and sys.argv[2:] in (["--help"], ["-h"]):
        command, sys.argv[1:] = "help", ["help", command]
    if command in _STANDALONE:
        os.environ[STANDALONE] = "1"
        os.environ.setdefault("SECRET_KEY", secrets.token_urlsafe(50))
    if command == "demo":
        os.environ["PORTNER_ENVIRONMENT"] = "test"
    if serves := command in ("serve", "demo"):
        tune_server_allocator()
    else:
        # The collector's last walk is a fifth of a short command. Django has closed its connections by then.
        atexit.register(gc.freeze)
    try:
        with _shared_metrics() if serves else _twin() if command == "twin" else nullcontext():
            _run(command)
    except (ImproperlyConfigured, RuleError, OSError) as error:
        sys.exit(f"Error: {error}")
    except DatabaseError as error:
        mend = _MENDS.get(cause_of(error), "Check DATABASE_URL.")
        sys.exit(f"Error: the database cannot be used: {' '.join(str(error).split())}. {mend}")
    except KeyboardInterrupt:
        sys.exit(130)


def _escape_what_output_cannot_hold() -> None:
    """A pipe on Windows has no Č. JSON's escapes, unlike Python's, keep printed JSON true."""

    def escape(error: UnicodeError) -> tuple[str, int]:
        if not isinstance(error, UnicodeEncodeError):
            raise error
        return json.dumps(error.object[error.start : error.end])[1:-1], error.end

    codecs.register_error("portner.escape", escape)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="portner.escape")


@contextmanager
def _shared_metrics() -> Iterator[None]:
    """Where the workers keep their counters. prometheus_client reads the variable when it is imported."""
    with tempfile.TemporaryDirectory(prefix="portner-metrics-") as folder:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        yield


def _twin() -> AbstractContextManager[None]:
    from portal.twin.throwaway import surroundings

    return surroundings()


def _run(command: str) -> None:
    import django
    from django.core.management import execute_from_command_line

    django.setup()
    if command in _NEED_A_READY_DATABASE:
        from portal.database.startup import prepare_database

        prepare_database()
    if sys.argv[1:] in ([], ["help"], ["--help"], ["-h"]):
        from portal.management.overview import overview

        sys.stdout.write(overview())
    execute_from_command_line(["portner", *sys.argv[1:]])
