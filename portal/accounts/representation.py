"""Asking Ansattporten whom a person represents (RFC 9396), and reading its answer as member rights."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from portal.accounts.configuration import Mapped

SERVICE, RESOURCE = "ansattporten:altinn:service", "ansattporten:altinn:resource"


def _type_of(resource: str) -> str:
    return SERVICE if re.fullmatch(r"urn:altinn:resource:[0-9]+:[0-9]+", resource) else RESOURCE


def details_to_ask(resources: Mapping[str, Mapped]) -> list[dict[str, Any]]:
    # Without representation_is_required: a person who has lost theirs must come back, so that we learn of it.
    details = []
    for resource, mapped in resources.items():
        detail = {"type": _type_of(resource), "resource": resource, "allow_multiple_organizations": True}
        details.append(detail | ({"actions": mapped.action} if mapped.action and detail["type"] == RESOURCE else {}))
    return details


def _objects(value: Any) -> list[dict[str, Any]]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def _parties(detail: dict[str, Any]) -> Iterator[tuple[Any, Any]]:
    """Each organisation's identifier, with what the person may do there."""
    if detail.get("type") == SERVICE:
        yield from ((party.get("ID"), party.get("Rights")) for party in _objects(detail.get("reportees")))
    if detail.get("type") == RESOURCE:
        for party in _objects(detail.get("authorized_parties")):
            if isinstance(party.get("orgno"), dict):
                yield party["orgno"].get("ID"), party.get("actions")


def _includes(actions: Any, wanted: str) -> bool:
    actions = actions.split(",") if isinstance(actions, str) else actions
    return isinstance(actions, list) and wanted.lower() in (str(action).strip().lower() for action in actions)


def rights_from(details: Any, resources: Mapping[str, Mapped]) -> dict[str, set[str]]:
    """By organisation number. The browser can rewrite the request, so what is not mapped or well formed gives none."""
    rights: dict[str, set[str]] = {}
    for detail in _objects(details):
        mapped = resources.get(str(detail.get("resource") or detail.get("ressurs")))
        for identifier, actions in _parties(detail):
            orgno = re.fullmatch("0192:([0-9]{9})", str(identifier))
            if mapped and orgno and (not mapped.action or _includes(actions, mapped.action)):
                rights.setdefault(orgno[1], set()).update(mapped.rights)
    return rights
