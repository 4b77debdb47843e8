"""A request that waits for the database holds up no other. For a frozen PostgreSQL, see test_nodes.py."""

import asyncio
import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
import requests

from portal.serving import batches, gateway
from portal.serving.lanes import Lanes
from tests.operations.running import BASE_URL, DECLARATION, admin_session, ask, documents
from tests.support.cast import orgnos
from tests.support.servers import Site

pytestmark = pytest.mark.once


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("site"), PORTNER_BASE_URL=BASE_URL, DATABASE_URL="")
    site.apply(DECLARATION)
    with site.serving():
        yield site


@contextmanager
def locked(site):
    with closing(sqlite3.connect(site.folder / "data/portner.sqlite3")) as database:
        database.execute("BEGIN IMMEDIATE")
        yield


def writes(pool, site, admin, count):
    paths = [f"{site.url}/scopes/access/{orgno}?scope=etat:adresse" for orgno in orgnos(count)]
    return [pool.submit(requests.put, path, headers=admin.headers, timeout=30) for path in paths]


def test_the_start_names_the_database(site):
    assert f"Its database is SQLite, in {site.folder / 'data/portner.sqlite3'}" in site.log.read_text()


def test_probes_and_documents_answer_while_every_thread_waits_for_the_lock(site):
    admin = admin_session(site)
    with ThreadPoolExecutor(40) as pool:
        with locked(site):
            waiting = writes(pool, site, admin, 20) + [pool.submit(ask, site) for _ in range(20)]
            ready = requests.get(f"{site.url}/readyz", timeout=15)
            if ready.ok:  # A write that went well stands for a second.
                time.sleep(1)
                ready = requests.get(f"{site.url}/readyz", timeout=15)
            assert (ready.status_code, "locked" in ready.text) == (503, True)
            meanwhile = documents(site)
            assert not any(one.done() for one in waiting)
        assert {one.result().status_code for one in waiting} == {200}
    assert meanwhile == documents(site)
    site.wait_until_ready()


def test_requests_that_only_read_pass_those_that_wait_to_write(site):
    admin = admin_session(site)
    with ThreadPoolExecutor(11) as pool:
        with locked(site):
            waiting = [*writes(pool, site, admin, 10), pool.submit(ask, site)]
            time.sleep(0.3)
            assert admin.get(f"{site.url}/scopes", timeout=15).status_code == 200
            assert ask(site, "not a JWT").status_code == 400
            assert not any(one.done() for one in waiting)
        assert {one.result().status_code for one in waiting} == {200}


def test_token_requests_that_have_waited_too_long_get_503_whether_begun_or_queued(monkeypatch):
    monkeypatch.setattr(batches, "MAX_WAIT_SECONDS", 0.3)
    unlocked, begun = threading.Event(), []

    def work(items):
        begun.extend(items)
        return [(200,)] * len(items) if unlocked.wait(20) else []

    async def statuses():
        queue = batches.Batches(Lanes("test", regular=1, spare=0), work, lambda item: gateway.too_late("/", 0))
        late = await asyncio.gather(queue.run("begun"), queue.run("queued"))
        unlocked.set()
        monkeypatch.setattr(batches, "MAX_WAIT_SECONDS", 20)
        return [reply[0] for reply in (*late, await queue.run("later"))]

    with ThreadPoolExecutor(1) as pool:  # Playwright may have a loop in this thread.
        assert pool.submit(asyncio.run, statuses()).result() == [503, 503, 200]
    assert begun == ["begun", "later"]


def test_a_request_keeps_its_own_time_in_a_batch_with_an_older_one(monkeypatch):
    unlocked = threading.Event()

    async def answers():
        lanes = Lanes("test", regular=1, spare=0)
        queue = batches.Batches(lanes, lambda items: items if unlocked.wait(20) else [], lambda item: "too late")
        queue.expect(sender := object())  # So that the first waits for it.
        monkeypatch.setattr(batches, "MAX_WAIT_SECONDS", 0.3)
        older = queue.run("older")
        monkeypatch.setattr(batches, "MAX_WAIT_SECONDS", 20)
        newer = queue.run("newer", sender)
        await older
        unlocked.set()
        return older.result(), await newer

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(asyncio.run, answers()).result() == ("too late", "newer")
