import itertools
import json
import re
import resource
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import requests

from tests.operations.running import BASE_URL, DECLARATION, admin_session, ask, signed
from tests.support import postgres
from tests.support.cast import CONSUMER, orgnos
from tests.support.grants import code_of
from tests.support.servers import Site


def test_kill_9_during_writes_loses_nothing_acknowledged_and_frees_no_grant(tmp_path):
    site = Site(tmp_path, PORTNER_BASE_URL=BASE_URL)
    site.apply(DECLARATION)
    granted, used, waiting = [], [], iter(orgnos(2000))

    def grant_access():
        admin = admin_session(site)
        with suppress(requests.ConnectionError, requests.exceptions.ChunkedEncodingError):
            for orgno in waiting:
                admin.put(f"{site.url}/scopes/access/{orgno}?scope=etat:adresse").raise_for_status()
                granted.append(orgno)

    def get_tokens():
        with suppress(requests.ConnectionError, requests.exceptions.ChunkedEncodingError):
            for _ in range(5000):
                ask(site, assertion := signed(exp=int(time.time()) + 170)).raise_for_status()
                used.append(assertion)

    for target in 10, 20:
        with ThreadPoolExecutor(4) as pool, site.serving("serve", "--workers", "2"):  # Leaving it is the kill -9.
            work = [pool.submit(job) for job in (grant_access, grant_access, get_tokens, get_tokens)]
            for _ in itertools.takewhile(lambda _, target=target: min(len(granted), len(used)) < target, range(3000)):
                time.sleep(0.01)
        for job in work:
            job.result()
    assert min(len(granted), len(used)) >= 20

    with site.serving():
        admin = admin_session(site)
        stored = {one["consumer_orgno"] for one in admin.get(f"{site.url}/scopes/access?scope=etat:adresse").json()}
        log = admin.get(f"{site.url}/scopes/access/changelog?scopeName=etat:adresse&size=1000").json()
        assert stored >= {CONSUMER, *granted}
        assert len(log["content"]) == len(stored) and all(orgno in str(log) for orgno in stored)
        assert {code_of(ask(site, assertion)) for assertion in used[-60:]} == {"MP-012"}


@pytest.mark.once
def test_a_request_whose_body_breaks_off_is_not_acted_on(tmp_path):
    site = Site(tmp_path, PORTNER_BASE_URL=BASE_URL)
    site.apply(DECLARATION)
    framings = {
        "short": "Content-Length: 500\r\n\r\n{}",
        "whole": "Transfer-Encoding: chunked\r\n\r\n50\r\n{}\r\n0\r\n\r\n",
    }
    with site.serving():
        admin = admin_session(site)
        head = f"POST /scopes HTTP/1.1\r\nHost: localhost\r\nAuthorization: {admin.headers['Authorization']}\r\n"
        for name, framing in framings.items():
            body = json.dumps({"prefix": "etat", "subscope": name, "description": "x"}).ljust(0x50)
            with socket.create_connection(("127.0.0.1", site.port), timeout=20) as connection:
                connection.sendall(f"{head}Content-Type: application/json\r\n{framing.format(body)}".encode())
                connection.recv(1) if name == "whole" else time.sleep(0.3)
        assert {scope["subscope"] for scope in admin.get(f"{site.url}/scopes").json()} == {"adresse", "whole"}
        assert requests.post(f"{site.url}/sign-in/", iter([b"username=half"])).status_code == 411


@pytest.mark.once
def test_a_full_disk_gives_503_until_there_is_room_and_the_workers_end_with_their_parent(tmp_path):
    def until(happened):
        assert any(happened() or time.sleep(0.05) for _ in range(600))

    def port_is_free():
        with suppress(OSError), socket.create_server(("127.0.0.1", site.port)):
            return True

    def is_not_ready():
        reply = requests.get(f"{site.url}/readyz", timeout=30)
        return reply.status_code == 503 and "takes no writes" in reply.text

    def limit_files(size):
        for pid in postgres.children_of(site.process.pid):
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    site = Site(tmp_path, PORTNER_BASE_URL=BASE_URL, DATABASE_URL="", PORTNER_METRICS_TOKEN="scraper")
    site.apply(DECLARATION)
    with site.serving("serve", "--workers", "2"):
        # Each worker makes a file for its metrics at its first request, and the limit would hit that too.
        until(lambda: ask(site).ok and len(list(tmp_path.glob("portner-metrics-*/histogram_*"))) == 2)
        limit_files(0)  # No file can grow.
        until(is_not_ready)
        refused = ask(site, assertion := signed())
        assert refused.status_code == 503 and "takes no writes" in refused.json()["error_description"]
        scraped = requests.get(f"{site.url}/metrics", headers={"Authorization": "Bearer scraper"}).text
        assert re.search(r'portner_not_ready_total\{cause="unwritable"\} [1-9]', scraped)
        limit_files(resource.RLIM_INFINITY)
        assert code_of(ask(site, assertion)) == "ok"
        site.process.kill()
        until(port_is_free)
