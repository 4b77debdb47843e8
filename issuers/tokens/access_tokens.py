"""Issuing access tokens as their scopes demand, and reading them back."""

import json
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from clients.combinations import Issuer
from clients.models import Client
from issuers.addresses import ALTINN, issuer_url
from issuers.cache.registry import Registration, Registry
from issuers.cache.rows import Rows
from issuers.cache.statements import execute_prepared
from issuers.checks import entitlement
from issuers.errors.mistakes import Refusal
from issuers.errors.proof_mistakes import OF_BINDING, OF_PROOF
from issuers.models import StoredToken
from issuers.tokens import holding
from issuers.tokens.stamps import Stamp
from issuers.usage import counting, metrics
from portner.base.encryption import decrypt, encrypt, keyed_hash
from portner.base.numbers import iso6523, orgno_of
from scopes.builtin import ADMIN
from scopes.models import Scope, TokenType

# Whoever has such a token can register keys, and so outlast it.
MAX_SELF_SERVICE_LIFETIME = 3600

STORED_TOKENS = Rows(StoredToken)

_PURPOSE = "access_token"
_STORE = "INSERT INTO issuers_storedtoken (digest, issuer, sealed_claims, family, expires) VALUES "


def token_digest(token: str) -> str:
    return keyed_hash(_PURPOSE, token)


def capped(lifetime: int, caps: Sequence[int]) -> int:
    """The lowest cap wins over the client's own lifetime; 0 is no cap."""
    return min([lifetime, *filter(None, caps)])


def _ends(scopes: Sequence[Scope], access_ends: Sequence[int] | None) -> list[int]:
    """No token outlasts these, so they hold also for an API that checks only the signature and exp."""
    if access_ends is None:
        access_ends = [getattr(scope, "access_ends", 0) for scope in scopes]
    return [*access_ends, *(int(scope.retires_at.timestamp()) for scope in scopes if scope.retires_at)]


def hides_pid(scopes: Sequence[Scope]) -> bool:
    return any(scope.requires_pseudonymous_tokens or scope.name == "no_pid" for scope in scopes)


def parties(client: Client, customer: str | None = None) -> dict[str, Any]:
    """`customer` is the organisation that the client's own acts for, by delegation or onbehalfof."""
    consumer, supplier = (
        (customer, client.organisation_id) if customer else (client.organisation_id, client.supplier_id)
    )
    return {"consumer": iso6523(consumer)} | ({"supplier": iso6523(supplier)} if supplier else {})


def _token_type(claims: dict[str, Any]) -> str:
    return "DPoP" if "cnf" in claims else "Bearer"


def _delegator(claims: dict[str, Any]) -> str | None:
    return orgno_of(claims["consumer"]) if "delegation_source" in claims else None


@dataclass(slots=True)
class Draft:
    """A token that nobody has got yet. Making one stores and counts nothing, so it can be thrown away."""

    client: Client
    scopes: Sequence[Scope]
    claims: dict[str, Any]
    withheld_pid: str | None
    opaque: bool
    token: str
    key: str = ""  # The thumbprint of the key that got it.
    family: str = ""  # The login that it comes of.
    stored: bool = False

    def issue(self, family: str = "") -> dict[str, Any]:
        client, claims, issuer = self.client, self.claims, self.client.combination.issuer
        self.family = family or self.family
        store([self])
        metrics.TOKENS[issuer].inc()
        counting.count_token(client, _delegator(claims) or client.manager_orgno, self.scopes, self.key)
        lifetime = claims["exp"] - claims["iat"]
        kind = _token_type(claims)
        return {"access_token": self.token, "token_type": kind, "expires_in": lifetime, "scope": claims["scope"]}


def store(drafts: Sequence[Draft]) -> None:
    """Those that say less than the issuer knows, or that can be revoked. In one statement, and once."""
    due = [one for one in drafts if (one.opaque or one.withheld_pid or one.family) and not one.stored]
    values = []
    for draft in due:
        sealed = encrypt(_PURPOSE, json.dumps({"claims": draft.claims, "withheld_pid": draft.withheld_pid}))
        issuer = draft.client.combination.issuer
        values += [token_digest(draft.token), issuer, sealed, draft.family, draft.claims["exp"]]
    if due:
        execute_prepared(_STORE + ", ".join(["(%s, %s, %s, %s, %s)"] * len(due)), values)
    for draft in due:
        draft.stored = True


def issue_access_token(
    registry: Registry,
    client: Client,
    scopes: Sequence[Scope],
    claims: dict[str, Any],
    *,
    family: str = "",
    credentials: Sequence[str] = (),
    key: str = "",
) -> dict[str, Any]:
    """The token reply. `claims` holds what the flow knows: `scope`, `client_amr`, the parties, `pid`, `aud`."""
    return draft_access_token(registry, client, scopes, claims, credentials, key).issue(family)


def draft_access_token(
    registry: Registry,
    client: Client,
    scopes: Sequence[Scope],
    claims: dict[str, Any],
    credentials: Sequence[str] = (),
    key: str = "",
    access_ends: Sequence[int] | None = None,
    login_ends: int = 0,
) -> Draft:
    """`credentials` are the grounds of what the client authenticated with, and `key` its thumbprint.

    `access_ends` is needed where the access is a customer's, and not the client's own.
    """
    issuer, now = client.combination.issuer, int(time.time())
    caps = [MAX_SELF_SERVICE_LIFETIME if s.builtin and s.name in ADMIN else s.at_max_age for s in scopes]
    known = {"iss": issuer_url(issuer), "client_id": client.client_id, **claims, "token_type": _token_type(claims)}
    ends = [login_ends, *_ends(scopes, access_ends)]
    known |= {"iat": now, "exp": capped(now + capped(client.access_token_lifetime, caps), ends)}
    known["jti"] = Stamp(registry.mark, credentials).new_jti()
    for audience in entitlement.enforced_audiences(scopes):
        known["aud"] = audience
    withheld_pid = known.pop("pid", None) if hides_pid(scopes) else None

    opaque = TokenType.OPAQUE in (client.token_reference, *(scope.token_type for scope in scopes))
    token = secrets.token_urlsafe(32) if opaque else registry.keyring(issuer).sign(known)
    return Draft(client, scopes, known, withheld_pid, opaque, token, key)


@dataclass(frozen=True)
class LiveToken:
    claims: dict[str, Any]
    registration: Registration
    scopes: list[Scope]
    withheld_pid: str | None
    stored: StoredToken | None = None


def keep_exchanged(token: str, given: LiveToken, expires: int) -> None:
    """It then opens as the token that was given for it, and so ends with all that ends that one but its time."""
    family = given.stored.family if given.stored else ""
    # A login's token can be revoked by itself.
    content = {"claims": given.claims} | ({"origin": given.stored.digest} if given.stored and family else {})
    sealed = encrypt(_PURPOSE, json.dumps(content))
    StoredToken.objects.create(
        digest=token_digest(token), issuer=ALTINN, sealed_claims=sealed, family=family, expires=expires
    )


def is_whole(claims: dict[str, Any]) -> bool:
    """Whether it has what every token of ours has, and every door counts on."""
    consumer = claims.get("consumer")
    return (
        all(isinstance(claims.get(name), str) for name in ("client_id", "scope", "client_amr", "jti"))
        and all(isinstance(claims.get(name), int) and 0 <= claims[name] < 2**33 for name in ("iat", "exp"))
        and isinstance(consumer, dict)
        and isinstance(consumer.get("ID"), str)
    )


def read_access_token(registry: Registry, issuer: str, token: str) -> LiveToken | None:
    """The token, if this issuer made it, it has not expired, it still holds, and it is a bearer token."""
    try:
        return open_access_token(registry, issuer, token)
    except Refusal:
        return None


def open_access_token(registry: Registry, issuer: str, token: str, *, proved_key: str = "") -> LiveToken | None:
    """The same, but raises the refusal that says why a token of ours opens nothing. Every door comes through here.

    A token that is bound to a key opens only with that key proved, which presenting.py does (RFC 9449 section 7.2).
    """
    live = examine_access_token(registry, issuer, token)
    if live and (bound := live.claims.get("cnf")) != ({"jkt": proved_key} if proved_key else None):
        raise Refusal("bound_token" if not proved_key else "bound_to_other_key" if bound else "unbound_token")
    return live


def told_to_bearer(refusal: Refusal, otherwise: str = "Something that it rests on has been withdrawn.") -> str:
    """What a door says of a token that open_access_token refused."""
    if refusal.name in OF_BINDING or refusal.name in OF_PROOF:
        return f"{refusal.cause} {refusal.mend}"
    # Other causes may name the client's other scopes, which are not for whoever has one of its tokens.
    cause = refusal.cause if refusal.name == "withdrawn" else otherwise
    return f"The token no longer holds. {cause} Get a new one."


def examine_access_token(registry: Registry, issuer: str, token: str) -> LiveToken | None:
    """Only to tell about a token, never to let its sender in: this does not ask who may use it."""
    stored = STORED_TOKENS.get(token_digest(token))
    if stored and (stored.issuer != issuer or stored.expires <= time.time()):
        stored = None
    content = json.loads(decrypt(_PURPOSE, stored.sealed_claims)) if stored else {}
    claims = content.get("claims")
    if "origin" in content and not StoredToken.objects.filter(digest=content["origin"]).exists():
        return None
    # A login issuer stores every access token, so one that is missing is revoked, or is an id_token.
    if claims is None and issuer == Issuer.MASKINPORTEN:
        claims = registry.keyring(issuer).verify(token, issuer_url(issuer))
    registration = registry.registration(claims["client_id"]) if claims and is_whole(claims) else None
    if not claims or not registration:
        return None
    issuer = registration.client.combination.issuer  # An exchanged token is stored with the claims of the first.
    footing = holding.Footing(
        scopes=claims["scope"].split(),
        client_amr=claims["client_amr"],
        issued=claims["iat"],
        stamp=Stamp.in_jti(claims["jti"]),
        delegator=_delegator(claims),
        onbehalfof=claims.get("client_onbehalfof", ""),
        login=holding.LOGIN_READERS[issuer](stored.family, claims) if stored and stored.family else None,
        details=claims.get("authorization_details", ()) if issuer == Issuer.MASKINPORTEN else (),
    )
    scopes = holding.check_holds(registry, registration, footing)
    return LiveToken(claims, registration, scopes, content.get("withheld_pid"), stored)
