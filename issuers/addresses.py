"""Where the issuers are. Always from the configured base URL, never from a request's Host header."""

from django.conf import settings

from clients.combinations import Issuer

_PATHS = tuple(f"/{issuer}/" for issuer in Issuer)


def is_issuer_path(path: str) -> bool:
    return path.startswith(_PATHS)


def issuer_url(issuer: str) -> str:
    """The issuer identifier. As at Digdir, only Maskinporten's ends in a slash."""
    return f"{settings.PORTNER_BASE_URL}/{issuer}{'/' if issuer == Issuer.MASKINPORTEN else ''}"


def endpoint(issuer: str, name: str) -> str:
    return f"{settings.PORTNER_BASE_URL}/{issuer}/{name}"


def discovery_url(issuer: str) -> str:
    document = "oauth-authorization-server" if issuer == Issuer.MASKINPORTEN else "openid-configuration"
    return endpoint(issuer, f".well-known/{document}")


def jwks_url(issuer: str) -> str:
    return endpoint(issuer, "jwk" if issuer == Issuer.MASKINPORTEN else "jwks.json")
