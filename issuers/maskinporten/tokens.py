"""From a grant to a token reply."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from clients.models import Client
from issuers.checks.assertions import decode_unverified
from issuers.checks.attempts import Attempt
from issuers.checks.judging import Case, judge
from issuers.errors import reporting
from issuers.errors.mistakes import Refusal
from issuers.maskinporten import checks
from issuers.maskinporten.drafts import Drafts
from issuers.wire import parse_form

TokenRequest = tuple[str, str, bytes, str]  # Method, content type, body and query string.
Reply = tuple[int, dict[str, Any]]


def judge_all(requests: Sequence[TokenRequest]) -> list[Callable[[], Reply]]:
    """Judges them together. Each function returned then issues its token, or reports its refusal."""
    cases: list[Case] = []
    finishers: list[Callable[[], Reply]] = []
    drafts = Drafts()
    for request in requests:
        try:
            parameters = parse_form(*request)  # With the query string, where one real client sends them.
        except Refusal as malformed:
            finishers.append(partial(refuse, malformed))
            continue
        grant_type, assertion = parameters.get("grant_type", ""), parameters.get("assertion", "")
        cases.append(Case(partial(checks.begin, grant_type=grant_type, assertion=assertion)))
        finishers.append(partial(_finish, cases[-1], parameters, drafts))
    judge(checks.CHECKS, cases, drafts.begin)
    drafts.store([case.attempt for case in cases if case.attempt.spent])
    return finishers


def _finish(case: Case, parameters: Mapping[str, str], drafts: Drafts) -> Reply:
    attempt, refusal = case.verdict()
    if refusal:
        attempt.suspect = attempt.suspect or _named_client(attempt, parameters)
        return refuse(refusal, attempt)
    reply = drafts.of(attempt).issue()
    if attempt.detail:  # RFC 9396 section 7
        reply["authorization_details"] = [attempt.detail]
    return 200, reply


def refuse(refusal: Refusal, attempt: Attempt | None = None) -> Reply:
    client, authenticated = (attempt.suspect, attempt.authenticated) if attempt else (None, False)
    return refusal.reply.status, reporting.report(refusal, client, authenticated=authenticated)


def _named_client(attempt: Attempt, parameters: Mapping[str, str]) -> Client | None:
    """A request for another grant type stops at the first check, but its sender should still find the refusal."""
    decoded = decode_unverified("".join((attempt.assertion or parameters.get("client_assertion", "")).split()))
    client_id = parameters.get("client_id") or (decoded and decoded[1].get("iss"))
    registration = attempt.registry.registration(client_id) if isinstance(client_id, str) else None
    return registration.client if registration else None
