"""Runs a request's checks and spends its assertion. A verdict from a stale cache is never given.

Requests that arrive together can be judged together, and then share the statements and the commit.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from issuers.cache import registry
from issuers.cache.statements import UNAVAILABLE, reconnecting
from issuers.checks import replay
from issuers.checks.assertions import client_is_known
from issuers.checks.attempts import Attempt, Check
from issuers.errors.mistakes import Refusal
from issuers.usage import counting


@dataclass
class Case:
    begin: Callable[[registry.Registry], Attempt]
    attempt: Attempt = field(init=False)
    failure: Exception | None = None

    def verdict(self) -> tuple[Attempt, Refusal | None]:
        if self.attempt.spent:
            _note_use(self.attempt)
            return self.attempt, None
        if self.failure is None or isinstance(self.failure, Refusal):
            return self.attempt, self.failure or Refusal("replay")
        raise self.failure


def check_and_spend(
    checks: Sequence[Check], begin: Callable[[registry.Registry], Attempt]
) -> tuple[Attempt, Refusal | None]:
    judge(checks, [case := Case(begin)])
    return case.verdict()


@reconnecting
def judge(
    checks: Sequence[Check], cases: Sequence[Case], on_passing: Callable[[list[Attempt]], None] | None = None
) -> None:
    """`on_passing` gets the attempts that are about to be spent. They may yet be refused, or judged anew.

    It then gets an empty list at once, so that it can drop what it has begun for them.
    """
    known = registry.cached()
    cases = [case for case in cases if not (hasattr(case, "attempt") and case.attempt.spent)]  # After a reconnection.
    while cases:
        for case in cases:
            case.attempt, case.failure = case.begin(known), None
        _run_checks(checks, cases, known)
        passed = [case.attempt for case in cases if not case.failure]
        if on_passing:
            on_passing(passed)
        replay.spend(passed, known.revision)
        cases = [case for case in cases if not case.attempt.spent]
        if cases:
            if on_passing:
                on_passing([])
            checked_against, known = known.revision, registry.current()
            if known.revision == checked_against:
                return


def _run_checks(checks: Sequence[Check], cases: Sequence[Case], known: registry.Registry) -> None:
    for check in checks:
        cases = [case for case in cases if not case.failure]
        if check.run is client_is_known:
            known.load(iss for case in cases if isinstance(iss := case.attempt.claims.get("iss"), str))
        for case in cases:
            try:
                check.run(case.attempt)
            except UNAVAILABLE:
                raise
            except Exception as error:  # Whatever one request causes is raised by its own verdict alone.
                case.failure = error


def _note_use(attempt: Attempt) -> None:
    if attempt.key:
        counting.note_credential(attempt.key)
    else:
        counting.note_certificate(attempt.client, attempt.chain[0].not_valid_after_utc)
