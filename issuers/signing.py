"""The issuers' own keys."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import jwt
from django.utils import timezone

from clients.combinations import Issuer
from clients.jwk import members_of, thumbprint
from issuers.models import SigningKey
from organisations.deployment import registry_write
from organisations.encryption import new_private_key, open_private_key, seal_private_key

ALGORITHM = "RS256"


class Keyring:
    """One issuer's keys, decrypted."""

    def __init__(self, issuer: str) -> None:
        stored = SigningKey.objects.filter(issuer=issuer)
        self._keys = [(key.kid, key.activates, open_private_key(key.sealed_key)) for key in stored]

    def sign(self, claims: Mapping[str, Any]) -> str:
        now = timezone.now()
        kid, _activates, key = next((entry for entry in self._keys if entry[1] <= now), self._keys[-1])
        return jwt.encode(dict(claims), key, ALGORITHM, headers={"kid": kid})

    def verify(self, token: str, issuer_url: str, *, expired_too: bool = False) -> dict[str, Any] | None:
        """The claims of a token that this issuer signed."""
        try:
            kid = jwt.get_unverified_header(token).get("kid")
            key = next(key for known, _activates, key in self._keys if known == kid)
            options: Any = {"verify_aud": False, "verify_iat": False, "verify_exp": not expired_too}
            return jwt.decode(token, key.public_key(), [ALGORITHM], options, issuer=issuer_url)
        except (jwt.PyJWTError, StopIteration, ValueError, RecursionError):
            return None

    def jwks(self) -> dict[str, Any]:
        common = {"use": "sig", "alg": ALGORITHM}
        return {"keys": [{"kid": kid, **common, **members_of(key.public_key())} for kid, _at, key in self._keys]}


def add_signing_key(issuer: str, activates: datetime) -> None:
    key = new_private_key()
    kid = thumbprint(key.public_key())
    SigningKey.objects.create(issuer=issuer, kid=kid, sealed_key=seal_private_key(key), activates=activates)


@registry_write()
def install_signing_keys() -> None:
    for issuer in Issuer:
        if not SigningKey.objects.filter(issuer=issuer).exists():
            add_signing_key(issuer, timezone.now())
