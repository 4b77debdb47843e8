"""Tokens of requests that arrive together. They may be signed before their grants are spent."""

import threading
from urllib.parse import urlencode

import jwt
import pytest
from django.db import connection

from clients.services import update_client
from issuers.checks import replay
from issuers.keys.signing import Keyring
from issuers.maskinporten.tokens import judge_all
from issuers.models import StoredToken
from issuers.usage import counting
from scopes.access import revoke_access
from tests.support.cast import CONSUMER, STAFF, make_client, make_scope
from tests.support.grants import FORM, JWT_BEARER, grant


def finishers(*assertions):
    bodies = (urlencode({"grant_type": JWT_BEARER, "assertion": one}).encode() for one in assertions)
    return judge_all([("POST", FORM, body, "") for body in bodies])


def replies(*assertions):
    return [finish()[1] for finish in finishers(*assertions)]


def claims(reply):
    return jwt.decode(reply["access_token"], options={"verify_signature": False})


def counted():
    return sum(count for count, _when in counting.take().tokens.values())


def test_each_gets_the_token_that_it_asked_for(world):
    for name in "abc":
        make_client(name, scopes=["etat:adresse"])
    tokens = map(claims, replies(*(grant(name, resource=f"https://{name}.example") for name in "abc")))
    assert [(one["client_id"], one["aud"]) for one in tokens] == [(name, f"https://{name}.example") for name in "abc"]
    assert counted() == 3


def test_a_replayed_grants_token_is_neither_sent_nor_stored_nor_counted(world):
    make_client("a", scopes=[make_scope("etat:havn", consumers=[CONSUMER], token_type="OPAQUE").name])
    twice = grant("a", "etat:havn")
    answers = [*replies(twice, twice), *replies(twice, grant())]
    assert ["access_token" in one for one in answers] == [False, True, False, True]
    assert (StoredToken.objects.count(), counted()) == (1, 2)


def test_what_was_signed_from_a_stale_cache_is_never_issued(world):
    make_client("a", scopes=[(harbour := make_scope("etat:havn", consumers=[CONSUMER])).name])
    assert [one["expires_in"] for one in replies(grant(), grant("a", "etat:havn"))] == [120, 120]
    revoke_access(STAFF, scope=harbour, consumer_orgno=CONSUMER)
    update_client(STAFF, client=world.client, fields={"access_token_lifetime": 30})

    changed, revoked = replies(grant(), grant("a", "etat:havn"))
    assert claims(changed)["exp"] - claims(changed)["iat"] == 30
    assert revoked["error_description"].startswith("MP-250") and counted() == 3


def test_tokens_are_signed_once_during_the_commit_by_a_thread_that_has_no_database(world, monkeypatch):
    sign, spend, signed, connections = Keyring.sign, replay.spend, threading.Semaphore(0), []

    def sign_and_tell(keyring, content):
        connections.append(connection.connection)
        signed.release()
        return sign(keyring, content)

    def spend_slowly(attempts, revision):
        assert all(signed.acquire(timeout=30) for _ in attempts)
        spend(attempts, revision)

    replies(grant())  # So that the cache is current.
    monkeypatch.setattr(Keyring, "sign", sign_and_tell)
    monkeypatch.setattr(replay, "spend", spend_slowly)
    assert len({one["access_token"] for one in replies(grant(), grant(), grant())}) == 3
    assert connections == [None] * 3


def test_a_token_that_cannot_be_made_fails_its_own_request_alone(world, monkeypatch):
    sign = Keyring.sign
    monkeypatch.setattr(Keyring, "sign", lambda keyring, content: 1 / 0 if "aud" in content else sign(keyring, content))
    first, broken, last = finishers(grant(), grant(resource="https://a.example"), grant())
    with pytest.raises(ZeroDivisionError):
        broken()
    assert (first()[0], last()[0], counted()) == (200, 200, 2)
