"""Starts the web server."""

import os
import socket
import sys
from typing import NoReturn

from django.conf import settings
from django.core.management import CommandError
from django.db import connection

from portal.startup import check_ready_to_serve, prepare_database


def prepare(host: str, port: int) -> None:
    # The workers read their settings anew, and find the default base URL here.
    if not os.environ.get("PORTNER_BASE_URL"):
        os.environ["PORTNER_BASE_URL"] = settings.PORTNER_BASE_URL = f"http://127.0.0.1:{port}"
    # The server shares its port among workers, and would share it with another Portner without a word.
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise CommandError(f"Cannot listen on {host}:{port}: {reason}. Choose another with --port or --host.") from None
    prepare_database()
    check_ready_to_serve()


def become_server(application: str, host: str, port: int, workers: int) -> NoReturn:
    """Replaces this process, so that signals reach the server and workers inherit no database connection."""
    connection.close()
    sys.stdout.flush()
    options = {
        "interface": "wsgi",
        "host": socket.getaddrinfo(host, port, socket.AF_INET6 if ":" in host else socket.AF_INET)[0][4][0],
        "port": port,
        "workers": workers,
        "blocking-threads": settings.PORTNER_THREADS,
        "backpressure": 512,  # Counts open connections; idle keep-alive ones must not crowd out new ones.
        "workers-kill-timeout": 5,
        "log-level": "warning",
    }
    arguments = [f"--{name}={value}" for name, value in options.items()]
    # -P: a folder called clients or portal in the working directory must not shadow ours.
    command = [sys.executable, "-P", "-m", "granian", *arguments, "--no-ws", "--respawn-failed-workers", application]
    os.execv(sys.executable, command)  # noqa: S606
