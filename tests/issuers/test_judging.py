"""Requests that a worker judges together must not affect each other."""

from issuers import judging
from issuers.attempts import Check
from issuers.maskinporten import checks
from scopes.access import revoke_access
from tests.support.cast import CONSUMER, STAFF, STRANGER, SUPPLIER, make_client, make_scope
from tests.support.grants import JWT_BEARER, ask, grant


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


def test_a_bug_that_one_request_meets_does_not_fail_the_others(world):
    broken, sound = together("", grant(), first_check=lambda attempt: 1 / len(attempt.assertion))
    assert isinstance(broken, ZeroDivisionError) and sound == "ok"
