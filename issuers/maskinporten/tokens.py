"""From a grant to a token reply."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from clients.models import Client
from issuers import refusals
from issuers.access_tokens import issue_access_token, parties
from issuers.assertions import decode_unverified
from issuers.attempts import Attempt
from issuers.codes import CODES
from issuers.judging import Case, judge
from issuers.maskinporten import checks
from issuers.mistakes import Refusal
from issuers.wire import parse_form
from scopes.sources import delegation_sources

TokenRequest = tuple[str, str, bytes, str]  # Method, content type, body and query string.
Reply = tuple[int, dict[str, Any]]


def judge_all(requests: Sequence[TokenRequest]) -> list[Callable[[], Reply]]:
    """Judges them together. Each function returned then issues its token, or reports its refusal."""
    cases: list[Case] = []
    finishers: list[Callable[[], Reply]] = []
    for request in requests:
        try:
            parameters = parse_form(*request)  # With the query string, where one real client sends them.
        except Refusal as malformed:
            finishers.append(partial(refuse, malformed))
            continue
        grant_type, assertion = parameters.get("grant_type", ""), parameters.get("assertion", "")
        cases.append(Case(partial(checks.begin, grant_type=grant_type, assertion=assertion)))
        finishers.append(partial(_finish, cases[-1], parameters))
    judge(checks.CHECKS, cases)
    return finishers


def _finish(case: Case, parameters: Mapping[str, str]) -> Reply:
    attempt, refusal = case.verdict()
    if refusal:
        attempt.suspect = attempt.suspect or _named_client(attempt, parameters)
        return refuse(refusal, attempt)
    return 200, issue_access_token(attempt.registry, attempt.client, attempt.scopes, _claims(attempt))


def refuse(refusal: Refusal, attempt: Attempt | None = None) -> Reply:
    client, authenticated = (attempt.suspect, attempt.authenticated) if attempt else (None, False)
    return CODES[refusal.code].status, refusals.report(refusal, client, authenticated=authenticated)


def _named_client(attempt: Attempt, parameters: Mapping[str, str]) -> Client | None:
    """A request for another grant type stops at the first check, but its sender should still find the refusal."""
    decoded = decode_unverified("".join((attempt.assertion or parameters.get("client_assertion", "")).split()))
    client_id = parameters.get("client_id") or (decoded and decoded[1].get("iss"))
    registration = attempt.registry.registration(client_id) if isinstance(client_id, str) else None
    return registration.client if registration else None


def _claims(attempt: Attempt) -> dict[str, Any]:
    claims = {
        "scope": " ".join(checks.scope_names(attempt)),
        "client_amr": attempt.client_amr,
        **parties(attempt.client, attempt.consumer_org),
    }
    if attempt.consumer_org:
        claims["delegation_source"] = delegation_sources()[attempt.scopes[0].delegation_source]
    if audiences := checks.resources(attempt):
        claims["aud"] = audiences[0] if len(audiences) == 1 else audiences
    if pid := attempt.claims.get("pid"):
        claims["pid"] = pid
    return claims
