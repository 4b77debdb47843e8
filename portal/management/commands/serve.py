from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import CommandError, CommandParser
from django.db import connection

from organisations.deployment import environment
from portal.management.base import PortnerCommand, port
from portal.serving import cores, server


class Command(PortnerCommand):
    help = "Migrates the database and serves the portal and the issuers."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default 127.0.0.1)")
        parser.add_argument("--port", type=port, default=8000, help="default 8000")
        parser.add_argument("--workers", type=int, default=min(cores.usable(), 4), help="default one a core, up to 4")
        parser.add_argument(
            "--no-pin", action="store_true", help="with as many workers as cores, do not keep each to its own"
        )

    def handle(self, *, host: str, port: int, workers: int, no_pin: bool = False, **options: Any) -> None:
        if workers < 1:
            raise CommandError("--workers must be 1 or more.")
        server.prepare(host, port)
        self.stdout.write(f"Portner ({environment()}) listens on {host}:{port}, as {settings.PORTNER_BASE_URL}")
        self.stdout.write(f"Its database is {_database()}")
        server.serve("portal.asgi:application", host, port, workers, pin=not no_pin, asgi=True)


def _database() -> str:
    """So that a lost DATABASE_URL shows. Not PostgreSQL's name or host: a badly written password ends up in them."""
    if connection.vendor == "sqlite":
        return f"SQLite, in {Path(connection.settings_dict['NAME']).absolute()}"
    return connection.display_name
