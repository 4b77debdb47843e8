"""Requests that a worker judges together must not affect each other."""

from unittest import mock

from clients.keys import add_keys
from issuers.cache import loading, registry
from issuers.checks import judging
from issuers.checks.attempts import Check
from issuers.maskinporten import checks
from scopes.access import revoke_access
from scopes.services import update_scope
from tests.support.cast import CONSUMER, STAFF, STRANGER, SUPPLIER, make_client, make_scope
from tests.support.grants import JWT_BEARER, ask, grant, public_jwk


def together(*assertions, first_check=lambda attempt: None):
    cases = [judging.Case(lambda known, a=a: checks.begin(known, JWT_BEARER, a)) for a in assertions]
    judging.judge([Check("", first_check), *checks.CHECKS], cases)
    return ["ok" if case.attempt.spent else getattr(case.failure, "code", case.failure or "MP-012") for case in cases]


def test_each_request_of_a_batch_gets_its_own_verdict(world):
    shared = make_scope("etat:delt", consumers=[CONSUMER, STRANGER, SUPPLIER])
    make_client("a", scopes=[shared.name])
    make_client("b", orgno=STRANGER, scopes=[shared.name])
    make_client("c", orgno=STRANGER, supplier=SUPPLIER, scopes=[shared.name])
    make_client("d", integration_type="krr")
    used, twice = grant(), grant()
    ask(used)
    revoke_access(STAFF, scope=shared, consumer_orgno=STRANGER)

    batch = [*(grant(client, shared.name) for client in "abcd"), used, grant("nobody"), "junk", grant(), twice, twice]
    assert together(*batch) == ["ok", "MP-250", "ok", "MP-200", "MP-012", "MP-100", "MP-011", "ok", "MP-012", "ok"]


def test_work_on_a_stale_batch_is_called_off_before_the_registry_is_read_anew(world):
    stale, told = registry.current(), []
    make_scope("etat:ny")
    case = judging.Case(lambda known: checks.begin(known, JWT_BEARER, grant()))
    judging.judge(checks.CHECKS, [case], lambda attempts: told.append((len(attempts), registry.cached() is stale)))
    assert told == [(1, True), (0, True), (1, False)] and case.attempt.spent


def test_clients_that_are_not_cached_cost_one_statement_together(world):
    for name in "ab":
        make_client(name, scopes=["etat:adresse"])
    ask(grant())
    with mock.patch.object(loading, "execute_prepared", wraps=loading.execute_prepared) as statements:
        assert together(grant("a"), grant("b"), grant("nobody")) == ["ok", "ok", "MP-100"]
    assert statements.call_count == 1


def test_a_client_that_is_cached_in_packed_form_gets_the_same_verdicts_without_a_read(world, monkeypatch):
    monkeypatch.setattr(registry, "MAX_UNPACKED", 0)
    lost = make_scope("etat:mistet", consumers=[CONSUMER])
    add_keys(STAFF, client=make_client("a", scopes=["etat:adresse", lost.name]), jwks=[public_jwk("second")])
    revoke_access(STAFF, scope=lost, consumer_orgno=CONSUMER)
    ask(grant("a"))
    batch = grant("a"), grant("a", header={"kid": "second"}), grant("a", lost.name), grant("a", "etat:ukjent")
    with mock.patch.object(loading, "execute_prepared", side_effect=AssertionError):
        assert together(*batch) == ["ok", "ok", "MP-250", "MP-200"]


def test_a_client_that_was_just_missed_works_once_it_is_registered(world):
    assert together(grant("ny")) == ["MP-100"]
    make_client("ny", scopes=["etat:adresse"])
    assert together(grant("ny")) == ["ok"]


def test_one_scope_has_its_own_standing_with_each_kind_of_client(world):
    scope = make_scope("etat:delegerbar", consumers=[CONSUMER, SUPPLIER])
    make_client("own", scopes=[scope.name, "etat:adresse"])
    supplied = make_client("supplied", supplier=SUPPLIER, scopes=[scope.name])
    add_keys(STAFF, client=supplied, jwks=[public_jwk("second")])
    make_client("login", integration_type="idporten")
    make_client("bare", key=False)
    update_scope(STAFF, scope=scope, fields={"delegation_source": "altinn"})

    found = loading.load_registrations(["own", "supplied", "login", "bare"], {})
    assert {name: ([*one.keys], {n: s.standing for n, s in one.scopes.items()}) for name, one in found.items()} == {
        "own": (["own-1"], {"etat:adresse": "usable", scope.name: "usable"}),
        "supplied": (mock.ANY, {scope.name: "not_for_supplier"}),
        "login": (["login-1"], {"openid": "usable", "profile": "usable"}),
        "bare": ([], {}),
    }
    assert set(found["supplied"].keys) == {"supplied-1", "second"}


def test_a_bug_that_one_request_meets_does_not_fail_the_others(world):
    broken, sound = together("", grant(), first_check=lambda attempt: 1 / len(attempt.assertion))
    assert isinstance(broken, ZeroDivisionError) and sound == "ok"
