"""What a person has allowed a client, and the tokens that come of it."""

import secrets
import time
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from django.db import transaction
from jwt.utils import base64url_encode

from clients.combinations import GrantType
from clients.models import Client
from clients.strictness import Difference
from issuers.addresses import issuer_url
from issuers.checks import entitlement
from issuers.errors.mistakes import Refusal
from issuers.login import details, fullmakt, person_claims
from issuers.login.client_authentication import Caller
from issuers.login.models import Authorization, RefreshToken, digest_of, seal
from issuers.login.persons import Identity
from issuers.login.profiles import PROFILES
from issuers.login.representations import ground_of
from issuers.login.spending import AUTHORIZATIONS, Spending, spend
from issuers.models import StoredToken
from issuers.tokens import holding
from issuers.tokens.access_tokens import Draft, capped, draft_access_token, hides_pid, parties
from issuers.tokens.stamps import Stamp
from portner.base.encryption import keyed_hash

CODE_LIFETIME = 60
ID_TOKEN_LIFETIME = 120


@dataclass(frozen=True, kw_only=True)
class Terms:
    identity: Identity
    scope: str
    redirect_uri: str
    code_challenge: str
    dpop_jkt: str = ""  # Only a proof from this key redeems the code.
    nonce: str
    resource: str
    onbehalfof: str
    details: list[details.Detail]
    orgnos: list[str]  # Those that the person chose.
    roles: list[str] = field(default_factory=list)  # Of the powers of attorney that were asked for.
    authorizer: str = ""  # The digest of whom the person then chose to act for, which may be their own.
    consented: bool
    # Settled at login, so that leaving a scope out of a refresh cannot bring the number back.
    pseudonymous: bool
    locale: str
    sid: str
    mark: int = 0  # The latest withdrawal before the login.

    def as_login(self, authorization: Authorization, rights: Collection[str] = ()) -> holding.Login:
        level, consented = self.identity.level, self.consented
        return holding.Login(level=level, consented=consented, logged_out=authorization.logged_out, rights=rights)

    def hides_person(self, scopes: Sequence[Any]) -> bool:
        return self.pseudonymous or hides_pid(scopes)

    def userinfo(self, scopes: Sequence[Any]) -> dict[str, str]:
        names = [scope.name for scope in scopes]
        return person_claims.for_userinfo(self.identity, self.locale, names, pseudonymous=self.hides_person(scopes))


def terms_of(authorization: Authorization) -> Terms:
    return Terms(**authorization.content | {"identity": Identity(**authorization.content["identity"])})


def login_of(family: str, claims: dict[str, Any]) -> holding.Login:
    """What an access token has from the login that it came of."""
    authorization = AUTHORIZATIONS.get(family)
    if authorization is None:
        raise Refusal("authorization_revoked")
    terms = terms_of(authorization)
    person = terms.identity.digest

    def grounds(claim: list[details.Detail]) -> set[str]:
        return {ground_of(person, *right) for right in details.rights_in(claim)}

    told = grounds(claims.get("authorization_details", []))
    if told and told - grounds(details.answer(terms.details, details.held_by(person, terms.details, terms.orgnos))):
        raise Refusal("representation_ended")
    powers = fullmakt.grounds_in(claims.get("authorization_details", []), person, terms.roles)
    return replace(terms.as_login(authorization, told), powers=powers)


def new_code(client: Client, terms: Terms) -> str:
    code = secrets.token_urlsafe(32)
    sealed, expires = seal(asdict(terms)), int(time.time()) + CODE_LIFETIME
    Authorization.objects.create(digest=digest_of(code), client=client, sealed=sealed, sid=terms.sid, expires=expires)
    return code


def revoke(authorization: Authorization) -> None:
    """The update takes the row's lock, so that no refresh slips a new token past it."""
    with transaction.atomic():
        Authorization.objects.filter(pk=authorization.pk).update(revoked=True)
        StoredToken.objects.filter(family=authorization.pk).delete()


def pairwise_subject(client: Client, pid: str) -> str:
    """`pid` is an Identity's `subject`, which is not always a number."""
    return base64url_encode(bytes.fromhex(keyed_hash("subject", f"{client.client_id} {pid}"))).decode()


class Issuance:
    """One token reply. Making it checks that all which the login rested on still holds, and writes nothing."""

    def __init__(
        self, caller: Caller, authorization: Authorization, scope: str, resource: str, token: RefreshToken | None = None
    ) -> None:
        """With `token` it is a refresh, and otherwise the redemption of the code."""
        self.caller, self.client, self.authorization = caller, caller.client, authorization
        self.profile, self.terms, self.now = PROFILES[caller.issuer], terms_of(authorization), int(time.time())
        self.token = token
        self.ends = self._end()
        self.scopes = self._scopes(scope, token)
        self.audience = self._audience(resource)
        self.customer = self._customer()
        self.representation = self._representation()

    def _end(self) -> int:
        held = self.caller.registration.scopes
        caps = [held[name].authorization_max_lifetime for name in self.terms.scope.split() if name in held]
        lifetime = capped(self.client.authorization_lifetime, caps)
        ends = (self.authorization.redeemed or self.now) + lifetime
        if ends <= self.now:
            raise Refusal("authorization_ended", expected=lifetime)
        return ends

    def _scopes(self, names: str, token: RefreshToken | None) -> list[Any]:
        footing = holding.Footing(
            scopes=names.split(),
            client_amr=self.caller.client_amr,
            issued=self.authorization.redeemed or self.now,
            stamp=Stamp.in_jti(token.jti) if token else Stamp(self.terms.mark),
            login_mark=self.terms.mark,
            refreshes=token is not None,
            onbehalfof=self.terms.onbehalfof,
            login=self.terms.as_login(self.authorization),
        )
        scopes = holding.check_holds(self.caller.registry, self.caller.registration, footing)
        entitlement.check_one_audience(scopes)
        return scopes

    def _audience(self, resource: str) -> str:
        if resource and self.terms.resource not in ("", resource):
            raise Refusal("other_resource", received=resource, expected=self.terms.resource)
        return resource or self.terms.resource

    def _customer(self) -> dict[str, Any]:
        if not (value := self.terms.onbehalfof):
            return {}
        entry = self.client.onbehalfof.filter(value=value).first()
        if entry is None:  # Just now.
            raise Refusal("onbehalfof_removed", received=value)
        return {"client_onbehalfof": value, **parties(self.client, entry.organisation_id)}

    def _representation(self) -> dict[str, Any]:
        terms = self.terms
        if terms.roles:
            if hides_pid(self.scopes):
                raise Refusal("power_now_hidden")
            return {"authorization_details": fullmakt.answer(terms.identity, terms.roles, terms.authorizer, terms.mark)}
        if not terms.orgnos:
            tells = terms.details and Difference.NOBODY_REPRESENTED.enforced
            return {"authorization_details": details.only_types(terms.details)} if tells else {}
        held = details.held_throughout(terms.identity.digest, terms.details, terms.orgnos, terms.mark)
        if not held:
            raise Refusal("representation_ended")
        return {"authorization_details": details.answer(self.terms.details, held)}

    def draft(self, *, with_id_token: bool, new_refresh_token: bool) -> Spending:
        access, extras, new = self._access_token(), dict(self.representation), None
        if with_id_token and any(scope.name == "openid" for scope in self.scopes):
            extras["id_token"] = self._id_token()
        last = access.claims["exp"]
        if GrantType.REFRESH_TOKEN in self.client.grant_types:
            extras["refresh_token_expires_in"] = self.refresh_expires - self.now
            last = max(last, self.refresh_expires)
            if new_refresh_token:
                token = extras["refresh_token"] = secrets.token_urlsafe(32)
                new = self._refresh_token(token)
        return Spending(
            authorization=self.authorization,
            used=self.token,
            new=new,
            draft=access,
            extras=extras,
            now=self.now,
            last=last,
        )

    def reply(self, *, with_id_token: bool, new_refresh_token: bool) -> dict[str, Any]:
        """Drafts and spends at once, for a caller that holds the row's lock."""
        spending = self.draft(with_id_token=with_id_token, new_refresh_token=new_refresh_token)
        if spend([spending]) != [True]:
            raise Refusal("refresh_token_reused" if self.token else "code_reused")
        return spending.reply()

    def _refresh_token(self, token: str) -> RefreshToken:
        # RFC 9449 section 5: other clients' are already bound, by their authentication.
        jkt = self.caller.proof_key if self.client.is_public else ""
        digest, family = digest_of(token), self.authorization.pk
        return RefreshToken(
            digest=digest, authorization_id=family, expires=self.refresh_expires, jti=self.new_jti(), jkt=jkt
        )

    def new_jti(self) -> str:
        return Stamp(self.caller.registry.mark, self.caller.credentials).new_jti()

    @property
    def refresh_expires(self) -> int:
        return min(self.now + self.client.refresh_token_lifetime, self.ends)

    def _person(self, *, with_pid: bool) -> dict[str, Any]:
        identity = self.terms.identity
        claims = {"sub": pairwise_subject(self.client, identity.subject), "acr": identity.way.acr(self.profile)}
        claims |= {"pid": identity.pid} if with_pid and identity.pid else {}
        return claims | self.customer | self.representation

    def _access_token(self) -> Draft:
        # Where a scope hides the number, draft_access_token keeps it back for that scope's owner.
        person = self._person(with_pid=hides_pid(self.scopes) or not self.terms.pseudonymous)
        names = [scope.name for scope in self.scopes]
        claims: dict[str, Any] = {"scope": " ".join(names), "client_amr": self.caller.client_amr}
        claims |= parties(self.client) | person | ({"aud": self.audience} if self.audience else {})
        claims |= self._binding()
        if "profile" in names:
            claims["clm"] = list(self.terms.userinfo(self.scopes))
        caller = self.caller
        draft = draft_access_token(
            caller.registry, self.client, self.scopes, claims, caller.credentials, caller.key, login_ends=self.ends
        )
        draft.family = self.authorization.pk
        return draft

    def _binding(self) -> dict[str, Any]:
        return {"cnf": {"jkt": self.caller.proof_key}} if self.caller.proof_key else {}

    def _id_token(self) -> str:
        terms, identity = self.terms, self.terms.identity
        hidden, names = terms.hides_person(self.scopes), [scope.name for scope in self.scopes]
        optional = {
            "nonce": terms.nonce,
            "sid": self.client.is_told_sid and terms.sid,
        }
        claims = {
            "iss": issuer_url(self.profile.issuer),
            "aud": self.client.client_id,
            **self._person(with_pid=not hidden),
            **person_claims.for_id_token(self.profile, identity, terms.locale, names, pseudonymous=hidden),
            **{"amr": identity.amr, "auth_time": identity.auth_time},
            **{"iat": self.now, "exp": self.now + ID_TOKEN_LIFETIME, "jti": secrets.token_urlsafe(24)},
            **{name: value for name, value in optional.items() if value},
        }
        return self.caller.registry.keyring(self.profile.issuer).sign(claims)


def locked(client: Client, **which: Any) -> Authorization | None:
    """One of the client's authorizations. All that spends or revokes its tokens takes this lock first."""
    return Authorization.objects.select_for_update(of=["self"]).filter(client=client, **which).first()


def locked_refresh_token(client: Client, token: str) -> RefreshToken | None:
    authorization = locked(client, refresh_tokens=digest_of(token))
    # Read after the lock is ours, since whoever held it may have spent the token.
    return authorization.refresh_tokens.get(digest=digest_of(token)) if authorization else None
