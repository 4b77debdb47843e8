"""A grant or a client assertion works once, across workers, nodes and restarts."""

import hashlib
from collections.abc import Callable, Sequence

from issuers import registry, usage
from issuers.assertions import LEEWAY
from issuers.attempts import Attempt, Check, first_refusal
from issuers.mistakes import Refusal
from issuers.models import UsedGrant
from issuers.statements import execute_prepared

# A node whose clock is behind must still find the row.
KEPT_AFTER_EXPIRY = LEEWAY + 300

# One statement both spends the grant and proves that the checks ran against the current registry.
_SPEND = """
    INSERT INTO issuers_usedgrant (digest, expires)
    SELECT %s, %s FROM organisations_deployment WHERE revision = %s
    ON CONFLICT DO NOTHING
"""


def _digest(attempt: Attempt) -> str:
    # Without a jti, the signed part stands for it. Not the signature: base64 can spell that in several ways.
    identity = attempt.claims.get("jti") or attempt.assertion.rpartition(".")[0]
    return hashlib.sha256(f"{attempt.client.client_id} {identity!a}".encode()).hexdigest()


def is_unused(attempt: Attempt) -> None:
    """Looks without spending, for the diagnosis."""
    if UsedGrant.objects.filter(digest=_digest(attempt)).exists():
        raise Refusal("replay")


def _spend(attempt: Attempt) -> bool:
    expires = int(attempt.claims["exp"]) + KEPT_AFTER_EXPIRY
    return bool(execute_prepared(_SPEND, [_digest(attempt), expires, attempt.registry.revision]).rowcount)


def check_and_spend(
    checks: Sequence[Check], begin: Callable[[registry.Registry], Attempt]
) -> tuple[Attempt, Refusal | None]:
    """Runs the checks and spends the assertion. A verdict from a stale cache is never given."""
    known = registry.cached()
    while True:
        attempt = begin(known)
        refusal = first_refusal(checks, attempt)
        if refusal is None and _spend(attempt):
            if attempt.key:
                usage.note_credential(attempt.key)
            else:
                usage.note_certificate(attempt.client, attempt.chain[0].not_valid_after_utc)
            return attempt, None
        known = registry.current()
        if known.revision == attempt.registry.revision:
            return attempt, refusal or Refusal("replay")
