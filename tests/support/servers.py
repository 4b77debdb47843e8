"""The real `portner` command, with a data folder and a database of its own."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import requests

from tests.support import postgres

_OURS = ("PORTNER_", "DJANGO_", "DATABASE_URL", "SECRET_KEY", "EMAIL_URL")


class Site:
    def __init__(self, folder, *, empty=False, **env):
        self.folder, self.port = folder, postgres.free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = folder / f"server-{self.port}.log"
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(_OURS)}
        self.env |= {"PORTNER_ENVIRONMENT": "test", "PORTNER_BASE_URL": self.url, "TMPDIR": str(folder)}
        if postgres.WANTED and "DATABASE_URL" not in env:
            self.env["DATABASE_URL"] = postgres.new_database(postgres.shared_url(), migrated=not empty)
        self.env |= env
        self.process = None

    def run(self, *arguments, check=True, **env):
        command = [sys.executable, "-m", "portal", *map(str, arguments)]
        result = subprocess.run(
            command, cwd=self.folder, env=self.env | env, capture_output=True, text=True, timeout=120
        )
        assert not check or result.returncode == 0, result.stderr
        return result

    def run_as_on_a_terminal(self, *arguments, **env):
        """However soon it ends, it draws its progress."""
        script = f"""
import sys
from django.core.management import call_command
from portner.base import progress

sys.stderr.isatty, progress.QUIET_SECONDS = lambda: True, 0
call_command(*{arguments!r})
"""
        return self.run("shell", "-v", "0", "-c", script, **env)

    def apply(self, declaration):
        (self.folder / "declaration.json").write_text(json.dumps(declaration))
        return self.run("apply", "declaration.json")

    def start(self, command="serve", *arguments, wait=True):
        workers = ["--workers", "1"] if command == "serve" and "--workers" not in arguments else []
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "portal", command, "--port", str(self.port), *workers, *arguments],
                cwd=self.folder,
                env=self.env,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        if wait:
            self.wait_until_ready()

    def wait_until_ready(self):
        deadline = time.monotonic() + 90
        while time.monotonic() < deadline and self.process.poll() is None:
            with suppress(requests.RequestException):
                if requests.get(f"{self.url}/readyz", timeout=5).ok:
                    return
            time.sleep(0.1)
        self.kill()
        raise AssertionError(f"The server did not start:\n{self.log.read_text()}")

    def kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    @contextmanager
    def serving(self, command="serve", *arguments):
        self.start(command, *arguments)
        try:
            yield self
        finally:
            self.kill()
