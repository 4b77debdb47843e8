"""Makes a batch's tokens, starting while the database commits its grants. Only a spent attempt's is ever issued."""

import os
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from issuers.checks.attempts import Attempt
from issuers.maskinporten import checks
from issuers.tokens.access_tokens import Draft, draft_access_token, parties, store
from scopes.sources import delegation_sources

_signer = ThreadPoolExecutor(1, "signer")
_give_way = getattr(os, "sched_yield", lambda: None)


class Drafts:
    def __init__(self) -> None:
        self._committing: list[Attempt] = []
        self._signing: list[Future[None]] = []
        self._made: dict[int, tuple[Attempt, Draft]] = {}  # Holding the attempt keeps its id its own.

    def begin(self, attempts: list[Attempt]) -> None:
        """Also stops the signing of those that it was given before."""
        self._committing = attempts
        if len(attempts) > 1:
            # These may read the database, which the signer must not.
            attempts[0].registry.keyring(attempts[0].issuer)
            delegation_sources()
            self._signing.append(_signer.submit(self._sign_meanwhile, attempts))

    def _sign_meanwhile(self, attempts: list[Attempt]) -> None:
        for attempt in attempts:
            if attempts is self._committing:
                self._make(attempt)
                _give_way()  # The commit may be waiting for this core, and on SQLite it holds the write lock.

    def store(self, spent: list[Attempt]) -> None:
        """Makes the rest. Reference tokens share a statement and a commit too."""
        self.begin([])
        for signing in self._signing:
            if not signing.cancel():
                signing.result()
        store([draft for attempt in spent if (draft := self._make(attempt))])

    def _make(self, attempt: Attempt) -> Draft | None:
        with suppress(Exception):  # `of` raises it again, for that request alone.
            return self.of(attempt)
        return None

    def of(self, attempt: Attempt) -> Draft:
        if not (made := self._made.get(id(attempt))):
            made = self._made[id(attempt)] = attempt, _draft(attempt)
        return made[1]


def _draft(attempt: Attempt) -> Draft:
    return draft_access_token(
        attempt.registry,
        attempt.client,
        attempt.scopes,
        _claims(attempt),
        attempt.credentials,
        attempt.thumbprint,
        attempt.access_ends,
    )


def _claims(attempt: Attempt) -> dict[str, Any]:
    claims = {
        "scope": " ".join(checks.scope_names(attempt)),
        "client_amr": attempt.client_amr,
        **parties(attempt.client, attempt.consumer_org),
    }
    if attempt.consumer_org:
        claims["delegation_source"] = delegation_sources()[attempt.scopes[0].delegation_source]
    if entry := attempt.onbehalfof:
        claims |= {"client_onbehalfof": entry.value, **parties(attempt.client, entry.organisation_id)}
    if audiences := checks.resources(attempt):
        claims["aud"] = audiences[0] if len(audiences) == 1 else audiences
    if pid := attempt.claims.get("pid"):
        claims["pid"] = pid
    if attempt.detail:
        claims["authorization_details"] = [attempt.detail]
    return claims
