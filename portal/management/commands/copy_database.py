from argparse import SUPPRESS
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import CommandError, CommandParser

from portal import configuration
from portal.database.copying import copy_database
from portal.management.base import PortnerCommand
from portner.base.progress import showing_progress


class Command(PortnerCommand):
    help = "Copies everything from SQLite to an empty PostgreSQL database, and checks the copy. Stop the server first."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("url", metavar="URL", help="postgres://user@host/name; the password can be in PGPASSWORD")
        parser.add_argument("rest", nargs="*", help=SUPPRESS)  # argparse would repeat them, password and all.

    def handle(self, *, url: str, rest: list[str], **options: Any) -> None:
        target = _target(" ".join([url, *rest]))
        try:
            with showing_progress():
                counts = copy_database(target)
        except KeyboardInterrupt:
            self.stderr.write("\nStopped. Nothing is lost, and an unfinished copy leaves no table: run this again.")
            raise
        self.stdout.write(f"Copied and checked {sum(counts.values())} rows in {len(counts)} tables.")
        self.stdout.write("Set DATABASE_URL to the copy, and keep SECRET_KEY or the data folder's secret_key.")
        self.stdout.write(
            "Move the SQLite file away, with any -wal and -shm beside it. "
            "Serving from it would bring back what is used or withdrawn later."
        )


def _target(url: str) -> dict[str, Any]:
    with suppress(ValueError, ImproperlyConfigured):
        parts, config = urlsplit(url), configuration.database(url, settings.PORTNER_DATA_DIR)
        # After a bare / ? or # in a password, its pieces would pass for host and name, which errors repeat.
        whole = "@" not in parts.path + parts.query and "#" not in url and " " not in url
        if whole and config["ENGINE"] != configuration.SQLITE and config["NAME"]:
            return config
    raise CommandError(
        "Give one URL, like postgres://user:password@host:5432/name. "
        "In the password, write / ? # @ and space as %2F %3F %23 %40 and %20."
    )
