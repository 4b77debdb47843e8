"""The checks that a JWT grant and a client assertion share (RFC 7523 section 3)."""

import json
import re
from typing import Any

import jwt
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey
from django.utils.translation import gettext_lazy as _
from jwt.utils import base64url_decode

from clients import grounds
from clients.combinations import AuthMethod, Issuer
from clients.holders import FOREIGN
from clients.jwk import ALGORITHMS, MAX_BITS, MIN_BITS, thumbprint
from clients.models import Client
from clients.trust import OTHER_ORGANISATION
from issuers.addresses import endpoint, issuer_url
from issuers.cache.registry import Registration
from issuers.checks.attempts import Attempt, Check
from issuers.checks.entitlement import check_active
from issuers.errors.mistakes import Refusal
from portner.base.errors import RuleError
from portner.base.values import is_printable, moment
from scopes.models import ClientAmr

LEEWAY = 10
# Digdir documents 120 seconds, but its service is reported to take 180, and real clients rely on that.
MAX_LIFETIME = 180
MAX_ASSERTION = 64_000

_COMPACT_JWS = re.compile(r"([A-Za-z0-9_-]+={0,2})\.([A-Za-z0-9_-]+={0,2})\.([A-Za-z0-9_-]*={0,2})")
_VERIFIERS = {name: jwt.get_algorithm_by_name(name) for name in ALGORITHMS}
_IN_MILLISECONDS = 10**11  # As seconds, this is past the year 5000.


def decode_unverified(token: str) -> tuple[dict[str, Any], dict[str, Any]] | None:
    """The header and claims of a compact JWS, to be believed only once its signature has verified."""
    if parts := _COMPACT_JWS.fullmatch(token):
        try:
            header = json.loads(base64url_decode(parts[1]).decode())
            claims = json.loads(base64url_decode(parts[2]).decode())
        except (ValueError, RecursionError):
            return None
        if isinstance(header, dict) and isinstance(claims, dict):
            return header, claims
    return None


def assertion_is_a_jwt(attempt: Attempt) -> None:
    if not attempt.assertion:
        raise Refusal("no_assertion", expected="assertion")
    if len(attempt.assertion) > MAX_ASSERTION:
        raise Refusal("too_large", expected=MAX_ASSERTION)
    decoded = decode_unverified(attempt.assertion)
    if decoded is None:
        gap = re.search(r"\s", attempt.assertion)
        if gap and (unbroken := decode_unverified("".join(attempt.assertion.split()))):
            attempt.suspect = _owner_of(attempt, unbroken[0].get("kid"))
            raise Refusal("line_break", position=gap.start() + 1)
        raise Refusal("not_a_jwt")
    if "crit" in decoded[0]:  # RFC 7515 section 4.1.11: we understand no extension.
        raise Refusal("not_a_jwt")
    attempt.header, attempt.claims = decoded


def _owner_of(attempt: Attempt, kid: object) -> Client | None:
    """A request that names no client may still name a key, whose owner will want to see the refusal."""
    if not isinstance(kid, str) or not is_printable(kid):
        return None
    owners = Client.objects.filter(keys__kid=kid)
    return (owners.filter(client_id=attempt.only_client_id) if attempt.only_client_id else owners).first()


def client_is_known(attempt: Attempt) -> None:
    iss = attempt.claims.get("iss")
    registration = None
    if isinstance(iss, str) and attempt.only_client_id in (None, iss):
        registration = attempt.registry.registration(iss)
    if registration is None:
        raise _no_such_client(attempt, iss)
    attempt.suspect = registration.client
    check_client(registration, attempt.issuer, AuthMethod.PRIVATE_KEY_JWT)
    attempt.registration = registration


def _no_such_client(attempt: Attempt, iss: object) -> Refusal:
    named_by_iss = _owner_of(attempt, iss)
    attempt.suspect = named_by_iss or _owner_of(attempt, attempt.header.get("kid"))
    if named_by_iss:
        return Refusal("kid_as_iss", received=iss)
    if re.fullmatch(r"(0192:)?[0-9]{9}", str(iss).replace(" ", "")):
        return Refusal("orgno_as_iss", received=iss)
    if not iss or not isinstance(iss, str):
        return Refusal("bad_claim", claim="iss", expected="'<client id>'")
    if attempt.only_client_id:
        return Refusal("other_client", received=iss, expected=attempt.only_client_id)
    return Refusal("unknown_client", received=iss)


def check_client(registration: Registration, issuer: str, method: str) -> None:
    """A client works at its own issuer only, while it is active, and by its registered method."""
    client = registration.client
    if client.combination.issuer != issuer:
        name = "login_client" if issuer == Issuer.MASKINPORTEN else "other_issuer"
        raise Refusal(name, received=client.integration_type, expected=issuer_url(client.combination.issuer))
    check_active(client)
    if client.token_endpoint_auth_method != method:
        raise Refusal("other_method", expected=client.token_endpoint_auth_method, received=method)


def algorithm_is_allowed(attempt: Attempt) -> None:
    if attempt.header.get("alg") not in ALGORITHMS:
        raise Refusal("bad_algorithm", received=attempt.header.get("alg", ""), expected=", ".join(ALGORITHMS))


def key_is_known(attempt: Attempt) -> None:
    keys, kid, x5c = attempt.registration.keys, attempt.header.get("kid"), attempt.header.get("x5c")
    read = attempt.registry.certificates.read
    if keys:
        # Registering a key locks the client to it: any other certificate of the organisation is then refused.
        attempt.key = keys.get(kid) if isinstance(kid, str) else None
        if attempt.key is None:
            name = "unknown_kid" if kid else "x5c_with_keys" if x5c else "no_kid"
            raise Refusal(name, received=kid or "", expected=", ".join(keys))
        attempt.chain_name, attempt.chain = read(attempt.key.x5c) if attempt.key.x5c else (b"", [])
    elif x5c is None:
        raise Refusal("no_keys")
    elif isinstance(x5c, str):
        raise Refusal("x5c_is_string")
    else:
        try:
            attempt.chain_name, attempt.chain = read(x5c)
        except RuleError:
            raise Refusal("x5c_malformed") from None


def signature_verifies(attempt: Attempt) -> None:
    algorithm_is_allowed(attempt)
    key = attempt.key.public_key if attempt.key else attempt.chain[0].public_key()
    if not isinstance(key, RSAPublicKey) or not MIN_BITS <= key.key_size <= MAX_BITS:
        raise Refusal("bad_algorithm", received=attempt.header["alg"], expected=", ".join(ALGORITHMS))
    signed, _dot, signature = attempt.assertion.rpartition(".")
    try:
        verified = _VERIFIERS[attempt.header["alg"]].verify(signed.encode(), key, base64url_decode(signature))
    except ValueError:
        verified = False
    if not verified:
        raise Refusal("wrong_private_key", expected=f"kid {attempt.key.kid}" if attempt.key else "x5c")
    attempt.signature_verified = True


def credential_is_valid(attempt: Attempt) -> None:
    if attempt.key:
        attempt.thumbprint, attempt.credentials = attempt.key.thumbprint, [attempt.key.ground]
    else:
        presented = attempt.chain[0].public_key()  # Another kind has been refused, and gets here only in a diagnosis.
        attempt.thumbprint = thumbprint(presented) if isinstance(presented, RSAPublicKey) else ""
        attempt.credentials = [grounds.of_presented_key(attempt.thumbprint)]
    amr: str = ClientAmr.KEY
    if attempt.chain:
        orgnos = attempt.client.certificate_orgnos
        try:
            verdict = attempt.registry.certificates.judge(attempt.chain_name, attempt.chain, orgnos)
        except RuleError as error:
            name = "certificate_of_another" if error.code in (OTHER_ORGANISATION, FOREIGN) else "bad_certificate"
            raise Refusal(name, reason=error) from None
        amr = verdict.client_amr
        attempt.credentials += verdict.grounds
    if attempt.signature_verified:
        attempt.client_amr = str(amr)
    if attempt.thumbprint in attempt.registry.blocked_keys:
        raise Refusal("key_blocked", received=attempt.thumbprint)
    if attempt.key and attempt.key.expires.timestamp() <= attempt.now:
        raise Refusal("key_expired", kid=attempt.key.kid, received=moment(attempt.key.expires))


def audience_is_the_issuer(attempt: Attempt) -> None:
    aud = attempt.claims.get("aud", "")
    if isinstance(aud, list) and len(aud) == 1:
        aud = aud[0]
    if aud in attempt.audiences:
        return
    expected, name = attempt.audiences[0], "wrong_aud"
    if f"{aud}/" == expected:
        name = "aud_without_slash"
    elif aud == endpoint(attempt.issuer, "token"):
        name = "aud_is_token_url"
    raise Refusal(name, received=aud, expected=expected)


def _time_claim(attempt: Attempt, claim: str) -> float:
    value, now = attempt.claims.get(claim), int(attempt.now)
    # The range also rules out NaN and the infinities, which Python's JSON reads and no comparison catches.
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 10**18:
        raise Refusal("bad_claim", claim=claim, expected=now)
    if value > _IN_MILLISECONDS:
        raise Refusal("milliseconds", claim=claim, received=value, expected=now)
    return value


def times_are_current(attempt: Attempt) -> None:
    issued, expires, now = _time_claim(attempt, "iat"), _time_claim(attempt, "exp"), int(attempt.now)
    starts = {"iat": issued}
    if attempt.claims.get("nbf") is not None:
        starts["nbf"] = _time_claim(attempt, "nbf")
    for claim, start in starts.items():
        if start > now + LEEWAY:
            seconds = round(start - now)
            raise Refusal("clock_ahead", claim=claim, seconds=seconds, leeway=LEEWAY, received=start, expected=now)
    if expires < now - LEEWAY:
        raise Refusal("grant_expired", seconds=round(now - expires), leeway=LEEWAY, received=expires, expected=now)
    if not 0 <= expires - issued <= MAX_LIFETIME:
        raise Refusal("too_long_lived", received=round(expires - issued), expected=MAX_LIFETIME)


ASSERTION_CHECKS = (
    Check(_("The assertion is a signed JWT"), assertion_is_a_jwt),
    Check(_("iss is an active client of this issuer"), client_is_known, ("claims",)),
    Check(_("alg is RS256, RS384 or RS512"), algorithm_is_allowed, ("header",)),
    Check(_("kid or x5c names the client's key"), key_is_known, ("registration",)),
    Check(_("The signature verifies"), signature_verifies, ("chain",)),
    Check(_("The key or certificate is valid"), credential_is_valid, ("chain",)),
    Check(_("aud is the issuer"), audience_is_the_issuer, ("claims",)),
    Check(_("iat and exp are current"), times_are_current, ("claims",)),
)
