"""Two real servers on one PostgreSQL."""

import os
import secrets
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from urllib.parse import parse_qsl, urlsplit

import jwt
import psycopg
import pytest
import requests
from authlib.oauth2.rfc7636 import create_s256_code_challenge

from portal.database.postgres import silence
from tests.issuers.login.flow import CALLBACK, PID, VERIFIER
from tests.operations.running import BASE_URL, DECLARATION, ISSUER, admin_session, ask, documents, signed
from tests.support import postgres
from tests.support.cast import CONSUMER, LOGIN, STRANGER, SUPPLIER
from tests.support.concurrency import at_once
from tests.support.grants import code_of
from tests.support.proofs import ProofKey
from tests.support.servers import Site

# They bring their own PostgreSQL, which one of them stops.
pytestmark = [pytest.mark.once, pytest.mark.skipif(not postgres.binaries(), reason="PostgreSQL is not installed")]

END_THE_OTHERS = """
    SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
    WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()
"""


@pytest.fixture(scope="module")
def cluster():
    yield (started := postgres.Cluster(durable=True))
    started.remove()


@pytest.fixture(scope="module")
def nodes(cluster, tmp_path_factory):
    """Started together on an empty database, so they race to migrate it."""
    shared = {"DATABASE_URL": cluster.url, "SECRET_KEY": secrets.token_hex(32), "PORTNER_BASE_URL": BASE_URL}
    sites = [Site(tmp_path_factory.mktemp("node"), **shared) for _ in range(2)]
    for site in sites:
        site.start(wait=False)
    try:
        for site in sites:
            site.wait_until_ready()
        app = {"client_id": "app", "client_name": "App", "integration_type": "idporten", "application_type": "browser"}
        app["grant_types"] = ["authorization_code", "refresh_token"]
        with_app = {"orgno": SUPPLIER, "clients": [app | LOGIN]}
        sites[0].apply({"organisations": [*DECLARATION["organisations"], with_app]})
        yield sites
    finally:
        for site in sites:
            site.kill()


def test_the_nodes_keep_nothing_on_disk_and_publish_the_same_key(nodes):
    first, second = (requests.get(f"{node.url}/maskinporten/jwk").json() for node in nodes)
    assert first == second and len(first["keys"]) == 1
    assert not any((node.folder / "data").exists() for node in nodes)


def test_one_grant_sent_to_both_at_once_gives_exactly_one_token(nodes):
    for _ in range(20):
        assertion = signed()
        calls = [lambda node=node, assertion=assertion: code_of(ask(node, assertion)) for node in nodes * 2]
        assert sorted(at_once(*calls)) == ["MP-012"] * 3 + ["ok"]


def at_idporten(node, **form):
    return requests.post(f"{node.url}/idporten/token", {"client_id": "app", **form}, timeout=20)


def begin_login(node):
    login = {"client_id": "app", "redirect_uri": CALLBACK, "response_type": "code", "scope": "openid", "state": "s"}
    login |= {"nonce": "n", "code_challenge": create_s256_code_challenge(VERIFIER), "code_challenge_method": "S256"}
    return requests.get(f"{node.url}/idporten/authorize", login, allow_redirects=False, timeout=20)


def a_redemption(node):
    """The form that redeems a new code."""
    begun = begin_login(node)
    step, cookies = node.url + urlsplit(begun.headers["Location"]).path, begun.cookies.get_dict()
    back = requests.post(step, {"pid": PID}, cookies=cookies, allow_redirects=False, timeout=20)
    code = dict(parse_qsl(urlsplit(back.headers["Location"]).query))["code"]
    return {"grant_type": "authorization_code", "code": code, "redirect_uri": CALLBACK, "code_verifier": VERIFIER}


@pytest.mark.parametrize("refreshing", [False, True])
def test_one_code_or_refresh_token_sent_to_both_at_once_works_once_and_ends_the_login(nodes, refreshing):
    def refresh_of(reply):
        return {"grant_type": "refresh_token", "refresh_token": reply.json()["refresh_token"]}

    for _ in range(8):
        form = a_redemption(nodes[0])
        form = refresh_of(at_idporten(nodes[1], **form)) if refreshing else form
        replies = at_once(*(partial(at_idporten, node, **form) for node in nodes * 2))
        assert sorted(reply.status_code for reply in replies) == [200, 400, 400, 400]
        assert at_idporten(nodes[0], **refresh_of(next(filter(None, replies)))).status_code == 400


def test_one_dpop_proof_sent_to_both_at_once_is_taken_once(nodes):
    def redeem(node, proof):
        form = {"grant_type": "authorization_code", "client_id": "app", "code": "unknown"}
        return requests.post(f"{node.url}/idporten/token", form, headers={"DPoP": proof}, timeout=20).json()["error"]

    for _ in range(5):
        proof = ProofKey().proof(f"{BASE_URL}/idporten/token")
        calls = [partial(redeem, node, proof) for node in nodes * 2]
        assert sorted(at_once(*calls)) == ["invalid_dpop_proof"] * 3 + ["invalid_grant"]


def test_a_change_on_one_holds_on_the_others_next_request(nodes):
    admin = admin_session(nodes[0])
    for writer, reader in [nodes, nodes[::-1]] * 5:
        access = f"{writer.url}/scopes/access/{CONSUMER}?scope=etat:adresse"
        assert code_of(ask(reader)) == "ok"
        admin.delete(access).raise_for_status()
        assert code_of(ask(reader)) == "MP-250"
        admin.put(access).raise_for_status()


def test_no_token_fails_verification_while_the_signing_key_rotates(nodes):
    deadline = time.monotonic() + 60

    def verify_tokens(issuing, publishing):
        """As an API that fetches the keys once a second, and never because it met an unknown kid."""
        kids, fetched = [], 0
        while time.monotonic() < deadline:
            token = ask(issuing).json()["access_token"]
            if time.monotonic() - fetched > 1:
                fetched, keys = (
                    time.monotonic(),
                    jwt.PyJWKSet.from_dict(requests.get(f"{publishing.url}/maskinporten/jwk").json()),
                )
            kids.append(jwt.get_unverified_header(token)["kid"])
            jwt.decode(token, keys[kids[-1]], ["RS256"], issuer=ISSUER)
            if kids[-20:][0] != kids[0]:
                return set(kids)
        return set(kids)

    before = ask(nodes[0]).json()["access_token"]
    with ThreadPoolExecutor(2) as pool:
        load = [pool.submit(verify_tokens, *pair) for pair in (nodes, nodes[::-1])]
        nodes[0].run("housekeeping", "--rotate-signing-keys", "6")
        assert [len(running.result()) for running in load] == [2, 2]
    assert jwt.decode(
        before, jwt.PyJWKClient(f"{nodes[1].url}/maskinporten/jwk").get_signing_key_from_jwt(before), ["RS256"]
    )


def test_with_the_database_down_requests_get_503_and_recover_by_themselves(cluster, nodes):
    admin, used = admin_session(nodes[0]), signed()
    assert code_of(ask(nodes[0], used)) == "ok"

    def statuses(node):
        pages = [admin.get(node.url + path, timeout=3) for path in ("/scopes", "/catalogue/", "/readyz", "/healthz")]
        return [reply.status_code for reply in (ask(node), *pages)]

    published = documents(nodes[0])
    cluster.stop()
    assert documents(nodes[1]) == published
    assert [statuses(node) for node in nodes] == [[503, 503, 503, 503, 200]] * 2
    assert ask(nodes[0]).json()["error"] == "temporarily_unavailable"
    assert at_idporten(nodes[0], grant_type="refresh_token").json()["error"] == "temporarily_unavailable"
    assert admin.get(f"{nodes[0].url}/scopes").json()["errors"]
    cluster.start()
    assert [statuses(node) for node in nodes * 4] == [[200] * 5] * 8
    assert code_of(ask(nodes[1], used)) == "MP-012"
    assert [at_idporten(node).status_code for node in nodes] == [400, 400]

    cluster.stop()
    cluster.start()
    assert [code_of(ask(node)) for node in nodes * 4] == ["ok"] * 8, "a dead connection reached a client"
    assert [at_idporten(node).status_code for node in nodes] == [400, 400]


def test_a_frozen_database_gives_503_but_a_long_wait_for_a_lock_does_not(cluster, nodes):
    node, admin = nodes[0], admin_session(nodes[0])
    with ThreadPoolExecutor(1) as pool, psycopg.connect(cluster.url) as locker:
        locker.execute("SELECT * FROM organisations_deployment FOR UPDATE")
        writing = pool.submit(admin.put, f"{node.url}/scopes/access/{STRANGER}?scope=etat:adresse", timeout=30)
        time.sleep(silence.TICK_SECONDS * (silence.PATIENCE + 3))
        assert not writing.done()
        locker.rollback()
        assert writing.result().status_code == 200

    def statuses():
        pages = [requests.get(node.url + path, timeout=20) for path in ("/readyz", "/catalogue/", "/healthz")]
        return [reply.status_code for reply in (ask(node), *pages)]

    published = documents(nodes[1])
    with cluster.frozen():
        assert documents(node) == published
        assert [statuses() for _ in range(3)] == [[503, 503, 503, 200]] * 3
    node.wait_until_ready()
    assert statuses() == [200] * 4


def test_a_worker_that_dies_while_the_database_is_down_is_replaced(cluster, nodes):
    cluster.stop()
    try:
        for worker in postgres.children_of(nodes[1].process.pid):
            os.kill(worker, signal.SIGKILL)
        for _ in range(200):
            with suppress(requests.ConnectionError):
                assert requests.get(f"{nodes[1].url}/readyz", timeout=20).status_code == 503
                break
            time.sleep(0.1)
        else:
            pytest.fail("no new worker answered")
    finally:
        cluster.start()
    assert code_of(ask(nodes[1])) == "ok"


@pytest.mark.parametrize("where", ["SYSTEM", "DATABASE postgres"])
def test_a_read_only_database_gives_503_until_it_takes_writes_again(cluster, nodes, where):
    """The database's own setting holds only for new connections, and for as long as they last."""

    def becomes(status):
        for _ in range(200):
            if (reply := requests.get(f"{nodes[0].url}/readyz", timeout=20)).status_code == status:
                return reply
            time.sleep(0.05)
        raise AssertionError(reply.text)

    with psycopg.connect(cluster.url, autocommit=True, options="-c default_transaction_read_only=off") as database:
        try:
            database.execute(f"ALTER {where} SET default_transaction_read_only = on")
            database.execute("SELECT pg_reload_conf()" if where == "SYSTEM" else END_THE_OTHERS)
            assert "read-only" in becomes(503).text
            reply = ask(nodes[0])
            assert (reply.status_code, reply.json()["error"]) == (503, "temporarily_unavailable")
            assert "read-only" in reply.json()["error_description"]
            assert [begin_login(nodes[0]).status_code for _ in range(8)] == [503] * 8
            assert requests.get(f"{nodes[0].url}/maskinporten/jwk", timeout=20).ok
        finally:
            database.execute(f"ALTER {where} RESET default_transaction_read_only")
            database.execute("SELECT pg_reload_conf()")
    becomes(200)
    assert all(begin_login(nodes[0]).is_redirect for _ in range(8))
    assert code_of(ask(nodes[0])) == "ok"
