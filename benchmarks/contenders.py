"""Starts each server on loopback, with the same clients."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

from benchmarks import load
from benchmarks.population import KEY_PAIRS, Population
from tests.support.grants import public_jwk
from tests.support.postgres import free_port
from tests.support.servers import Site

ROOT = Path(__file__).parent.parent
JWKS = [public_jwk("", key) for key in load.KEYS]


@dataclass(frozen=True)
class Contender:
    name: str
    url: str
    body: load.Body
    population: Population
    process_group: int
    site: Site | None = None
    seeded: dict[str, str] | None = None
    meanwhile: Callable[[], AbstractContextManager[None]] = nullcontext  # What goes on during each of its turns.


@contextmanager
def portner(name: str, folder: Path, population: Population, database_url: str) -> Iterator[Contender]:
    folder.mkdir()
    site = Site(folder, DATABASE_URL=database_url, PORTNER_ENVIRONMENT="production", PORTNER_BASE_URL=load.BASE_URL)
    (folder / "keys.json").write_text(json.dumps([jwk["n"] for jwk in JWKS]))
    command = [sys.executable, "-m", "benchmarks.seed", str(population.organisations), "keys.json"]
    seeded = json.loads(subprocess.check_output(command, cwd=folder, env=site.env | {"PYTHONPATH": str(ROOT)}))
    with site.serving("serve", "--workers", str(load.CORES)):
        yield Contender(
            name, f"{site.url}/maskinporten/token", load.portner_body, population, site.process.pid, site, seeded
        )


def grow(contender: Contender, integrations: int) -> None:
    run_beside(contender, "benchmarks.grow", integrations)


def run_beside(contender: Contender, module: str, *arguments: object) -> None:
    assert contender.site
    command = [sys.executable, "-m", module, *map(str, arguments)]
    subprocess.check_call(command, cwd=contender.site.folder, env=contender.site.env | {"PYTHONPATH": str(ROOT)})


@contextmanager
def _running(command: list[str], port: int, env: dict[str, str]) -> Iterator[int]:
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(command, cwd=ROOT, env=os.environ | env, start_new_session=True, **quiet)
    try:
        for _ in range(300):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.1)
        else:
            raise RuntimeError(f"It did not start: {' '.join(command)}")
        yield process.pid
    finally:
        os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def provider(folder: Path, population: Population) -> Iterator[Contender]:
    clients = [(f"client-{n}", JWKS[n % KEY_PAIRS] | {"kid": f"key-{n}"}) for n in range(population.clients)]
    (folder / "clients.json").write_text(json.dumps(clients))
    port = free_port()
    command = ["node", "benchmarks/peers/provider.js", str(port), load.BASE_URL, str(folder / "clients.json")]
    command.append(str(load.CORES))
    with _running(command, port, {"NODE_ENV": "production"}) as group:
        yield Contender("oidc-provider", f"http://127.0.0.1:{port}/token", load.provider_body, population, group)


@contextmanager
def bare(population: Population) -> Iterator[Contender]:
    port = free_port()
    command = [sys.executable, "-m", "granian", "--interface=asginl", f"--port={port}", f"--workers={load.CORES}"]
    with _running([*command, "benchmarks.peers.bare:application"], port, {}) as group:
        yield Contender("Only HTTP and signatures", f"http://127.0.0.1:{port}/", load.portner_body, population, group)


@contextmanager
def toolkit(population: Population, database_url: str) -> Iterator[Contender]:
    env, port = {"DATABASE_URL": database_url}, free_port()
    subprocess.check_call(
        [sys.executable, "-m", "benchmarks.peers.toolkit", str(population.clients)], env=os.environ | env
    )
    options = ["--interface=wsgi", f"--port={port}", f"--workers={load.CORES}", "--blocking-threads=4"]
    command = [sys.executable, "-m", "granian", *options, "benchmarks.peers.toolkit:application"]
    with _running(command, port, env) as group:
        yield Contender("django-oauth-toolkit", f"http://127.0.0.1:{port}/token/", load.toolkit_body, population, group)
