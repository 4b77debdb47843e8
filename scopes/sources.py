"""Delegation sources. Portner keeps the register itself; a source's issuer is an identifier, never contacted."""

from django.conf import settings

from organisations.deployment import is_test

ALTINN = "altinn"


def delegation_sources() -> dict[str, str]:
    """Issuer by name. Scopes store the name, so that they survive a change of the setting."""
    default = "https://tt02.altinn.no/" if is_test() else "https://www.altinn.no/"
    return {ALTINN: settings.PORTNER_DELEGATION_ISSUER or default}


def source_named(text: str) -> str | None:
    """The name of the source that `text` names, by name or by issuer."""
    sources = delegation_sources().items()
    return next((name for name, issuer in sources if text.rstrip("/") in (name, issuer.rstrip("/"))), None)
