"""Memory under a long load, and the time from nothing to a first token. Linux only."""

import re
import time
from pathlib import Path

import requests
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from joserfc.jwk import RSAKey

from benchmarks import load
from benchmarks.contenders import Contender
from tests.support.grants import JWT_BEARER, grant
from tests.support.postgres import children_of
from tests.support.servers import Site

REQUESTS = 100_000


def _largest_worker_mb(site: Site) -> float:
    statuses = (Path(f"/proc/{pid}/status").read_text() for pid in children_of(site.process.pid))
    return max(int(re.findall(r"VmRSS:\s+(\d+)", status)[0]) for status in statuses) * 1024 / 1e6


def memory(contender: Contender, folder: Path) -> None:
    assert contender.site
    sent, readings = 0, []
    for batch in range(100):
        bodies = load.write_bodies(folder / "bodies", contender.body, contender.population, 12_000, seed=100 + batch)
        sent += load.send(contender.url, bodies, 10).ok
        readings.append(f"{_largest_worker_mb(contender.site):.0f} MB after {sent:,}")
        if sent >= REQUESTS:
            break
    print(f"\nThe largest worker, {contender.name}: {', '.join(readings)} tokens.", flush=True)


def first_token(folder: Path) -> None:
    times = []
    for number in range(5):
        (empty := folder / f"demo-{number}").mkdir()
        site, start = Site(empty), time.perf_counter()
        with site.serving("demo"):
            key = load_pem_private_key(
                (empty / "data/demo/solvik-fagsystem.pem").read_bytes(), None, unsafe_skip_rsa_key_validation=True
            )
            header, issuer = {"kid": RSAKey.import_key(key.public_key()).thumbprint()}, f"{site.url}/maskinporten/"
            assertion = grant("solvik-fagsystem", "fjord:vannstand", key=key, header=header, aud=issuer)
            requests.post(
                f"{issuer}token", {"grant_type": JWT_BEARER, "assertion": assertion}, timeout=10
            ).raise_for_status()
            times.append(time.perf_counter() - start)
    print(f"\nFrom portner demo in an empty folder to the first token: {', '.join(f'{t:.1f}' for t in times)} s.")
