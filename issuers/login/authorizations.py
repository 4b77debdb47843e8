"""What a person has allowed a client, and the tokens that come of it."""

import copy
import secrets
import time
from dataclasses import asdict, dataclass
from typing import Any

from jwt.utils import base64url_encode

from clients.combinations import GrantType
from clients.models import Client
from issuers.access_tokens import capped, hides_pid, issue_access_token, parties
from issuers.addresses import issuer_url
from issuers.login import details
from issuers.login.client_authentication import Caller
from issuers.login.login_requests import entitled_scopes
from issuers.login.models import Authorization, RefreshToken, digest_of, seal
from issuers.login.persons import Identity
from issuers.login.profiles import PROFILES, levels_from
from issuers.mistakes import Refusal
from issuers.models import StoredToken
from organisations.encryption import keyed_hash

CODE_LIFETIME = 60
ID_TOKEN_LIFETIME = 120


@dataclass(frozen=True, kw_only=True)
class Terms:
    identity: Identity
    scope: str
    redirect_uri: str
    code_challenge: str
    nonce: str
    resource: str
    onbehalfof: str
    details: list[details.Detail]
    orgnos: list[str]  # Those that the person chose.
    consented: bool
    # Settled at login, so that leaving a scope out of a refresh cannot bring the number back.
    pseudonymous: bool
    locale: str
    sid: str


def terms_of(authorization: Authorization) -> Terms:
    return Terms(**authorization.content | {"identity": Identity(**authorization.content["identity"])})


def new_code(client: Client, terms: Terms) -> str:
    code = secrets.token_urlsafe(32)
    expires = int(time.time()) + CODE_LIFETIME
    Authorization.objects.create(digest=digest_of(code), client=client, sealed=seal(asdict(terms)), expires=expires)
    return code


def revoke(authorization: Authorization) -> None:
    """Call it with the row locked, so that no refresh slips a new token past it."""
    Authorization.objects.filter(pk=authorization.pk).update(revoked=True)
    StoredToken.objects.filter(family=authorization.pk).delete()


def pairwise_subject(client: Client, pid: str) -> str:
    return base64url_encode(bytes.fromhex(keyed_hash("subject", f"{client.client_id} {pid}"))).decode()


class Issuance:
    """One token reply. Making it checks that all which the login rested on still holds, and writes nothing."""

    def __init__(self, caller: Caller, authorization: Authorization, scope: str, resource: str) -> None:
        self.caller, self.client, self.authorization = caller, caller.client, authorization
        self.profile, self.terms, self.now = PROFILES[caller.issuer], terms_of(authorization), int(time.time())
        self.ends = self._end()
        self.scopes = self._scopes(scope)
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

    def _scopes(self, names: str) -> list[Any]:
        scopes = entitled_scopes(self.caller, names.split(), self.caller.client_amr)
        for scope in scopes:
            too_low = scope.minimum_acr and self.terms.identity.level not in levels_from(scope.minimum_acr)
            if too_low or (scope.requires_user_consent and not self.terms.consented):
                raise Refusal("demands_raised", scope=scope)
        return scopes

    def _audience(self, resource: str) -> str:
        if resource and self.terms.resource not in ("", resource):
            raise Refusal("other_resource", received=resource, expected=self.terms.resource)
        return resource or self.terms.resource

    def _customer(self) -> dict[str, Any]:
        if not (value := self.terms.onbehalfof):
            return {}
        entry = self.client.onbehalfof.filter(value=value).first()
        if entry is None:
            raise Refusal("onbehalfof_removed", received=value)
        return {"client_onbehalfof": value, **parties(self.client, entry.organisation_id)}

    def _representation(self) -> dict[str, Any]:
        if not self.terms.orgnos:
            return {}
        held = details.held_by(self.terms.identity.digest, self.terms.details, self.terms.orgnos)
        if not held:
            raise Refusal("representation_ended")
        return {"authorization_details": details.answer(self.terms.details, held)}

    def reply(self, *, with_id_token: bool, new_refresh_token: bool) -> dict[str, Any]:
        reply = self._access_token() | self.representation
        if with_id_token and "openid" in reply["scope"].split():
            reply["id_token"] = self._id_token()
        last = self.now + reply["expires_in"]
        if GrantType.REFRESH_TOKEN in self.client.grant_types:
            reply["refresh_token_expires_in"] = self.refresh_expires - self.now
            last = max(last, self.refresh_expires)
            if new_refresh_token:
                token = reply["refresh_token"] = secrets.token_urlsafe(32)
                self.authorization.refresh_tokens.create(digest=digest_of(token), expires=self.refresh_expires)
        self.authorization.redeemed = self.authorization.redeemed or self.now
        self.authorization.expires = max(self.authorization.expires, last)
        self.authorization.save(update_fields=["redeemed", "expires"])
        return reply

    @property
    def refresh_expires(self) -> int:
        return min(self.now + self.client.refresh_token_lifetime, self.ends)

    def _person(self, *, with_pid: bool) -> dict[str, Any]:
        identity = self.terms.identity
        claims = {"sub": pairwise_subject(self.client, identity.pid), "acr": self.profile.acr(identity.level)}
        return claims | ({"pid": identity.pid} if with_pid else {}) | self.customer | self.representation

    def _access_token(self) -> dict[str, Any]:
        # Where a scope hides the number, issue_access_token keeps it back for that scope's owner.
        person = self._person(with_pid=hides_pid(self.scopes) or not self.terms.pseudonymous)
        claims = {"scope": " ".join(scope.name for scope in self.scopes), "client_amr": self.caller.client_amr}
        claims |= parties(self.client) | person | ({"aud": self.audience} if self.audience else {})
        client = copy.copy(self.client)  # No token outlives its authorization.
        client.access_token_lifetime = min(client.access_token_lifetime, self.ends - self.now)
        return issue_access_token(self.caller.registry, client, self.scopes, claims, family=self.authorization.pk)

    def _id_token(self) -> str:
        terms, identity = self.terms, self.terms.identity
        optional = {
            "nonce": terms.nonce,
            "name": self.profile.tells_name and identity.name,
            "sid": self.client.frontchannel_logout_session_required and terms.sid,
        }
        claims = {
            "iss": issuer_url(self.profile.issuer),
            "aud": self.client.client_id,
            **self._person(with_pid=not (terms.pseudonymous or hides_pid(self.scopes))),
            **{"amr": identity.amr, "auth_time": identity.auth_time, "locale": terms.locale},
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
