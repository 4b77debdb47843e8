"""Runs a request's checks and spends its assertion. A verdict from a stale cache is never given.

Requests that arrive together are judged together: they share the statements and the commit, and each check's code
stays in the processor's cache. That gives about half as many tokens again.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from django.db import connection

from issuers import registry, replay, usage
from issuers.assertions import client_is_known
from issuers.attempts import Attempt, Check
from issuers.batching import Batcher
from issuers.mistakes import Refusal
from issuers.statements import UNAVAILABLE, reconnecting


@dataclass
class _Case:
    checks: Sequence[Check]
    begin: Callable[[registry.Registry], Attempt]
    attempt: Attempt = field(init=False)
    failure: Exception | None = None


_batcher: Batcher[_Case] | None = None


def start_batching() -> None:
    """For a server's worker. Anywhere else, each request is judged in its own thread."""
    global _batcher
    _batcher = Batcher(reconnecting(_judge))


def check_and_spend(
    checks: Sequence[Check], begin: Callable[[registry.Registry], Attempt]
) -> tuple[Attempt, Refusal | None]:
    case = _Case(checks, begin)
    if _batcher and not connection.in_atomic_block:  # On SQLite the batch would wait for this very transaction.
        _batcher.run(case)
    else:
        _judge([case])
    attempt = case.attempt
    if attempt.spent:
        _note_use(attempt)
        return attempt, None
    if case.failure is None or isinstance(case.failure, Refusal):
        return attempt, case.failure or Refusal("replay")
    raise case.failure


def _judge(cases: Sequence[_Case]) -> None:
    known = registry.cached()
    cases = [case for case in cases if not (hasattr(case, "attempt") and case.attempt.spent)]  # After a reconnection.
    while cases:
        for case in cases:
            case.attempt, case.failure = case.begin(known), None
        _run_checks(cases, known)
        replay.spend([case.attempt for case in cases if not case.failure], known.revision)
        cases = [case for case in cases if not case.attempt.spent]
        if cases:
            checked_against, known = known.revision, registry.current()
            if known.revision == checked_against:
                return


def _run_checks(cases: Sequence[_Case], known: registry.Registry) -> None:
    for step in range(max(len(case.checks) for case in cases)):
        due = [(case, case.checks[step].run) for case in cases if not case.failure and step < len(case.checks)]
        if named := [case.attempt.claims.get("iss") for case, run in due if run is client_is_known]:
            known.load([iss for iss in named if isinstance(iss, str)])
        for case, run in due:
            try:
                run(case.attempt)
            except UNAVAILABLE:
                raise
            except Exception as error:  # Whatever one request causes is raised in its own thread alone.
                case.failure = error


def _note_use(attempt: Attempt) -> None:
    if attempt.key:
        usage.note_credential(attempt.key)
    else:
        usage.note_certificate(attempt.client, attempt.chain[0].not_valid_after_utc)
