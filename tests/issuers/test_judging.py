"""Requests that a worker judges together must not affect each other."""

import time

import pytest

from issuers import judging
from issuers.attempts import Check
from issuers.batching import Batcher
from issuers.maskinporten import checks
from scopes.access import revoke_access
from tests.support.cast import CONSUMER, STAFF, STRANGER, SUPPLIER, make_client, make_scope
from tests.support.concurrency import at_once
from tests.support.grants import JWT_BEARER, ask, grant


def together(*assertions, first_checks=checks.CHECKS):
    cases = [
        judging._Case(checks.CHECKS if n else first_checks, lambda known, a=a: checks.begin(known, JWT_BEARER, a))
        for n, a in enumerate(assertions)
    ]
    judging._judge(cases)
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
    broken, sound = together(grant(), grant(), first_checks=[Check("", lambda attempt: 1 / 0)])
    assert isinstance(broken, ZeroDivisionError) and sound == "ok"


def test_a_batch_holds_what_came_during_the_last_and_a_failure_reaches_all_of_it():
    batches = []

    def work(jobs):
        batches.append(list(jobs))
        if sum(map(len, batches)) + batcher._queue.qsize() < 5:
            time.sleep(0.5)
        raise ConnectionError

    def run(job):
        with pytest.raises(ConnectionError):
            batcher.run(job)

    batcher = Batcher(work)
    at_once(*(lambda job=job: run(job) for job in range(5)))
    assert sorted(job for batch in batches for job in batch) == list(range(5)) and len(batches) < 5
