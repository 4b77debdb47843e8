"""The persons of a declaration, whom TestID offers."""

from typing import Any

from typing_extensions import TypedDict

from organisations.actors import Actor
from organisations.errors import RuleError


class PersonEntry(TypedDict, total=False):
    pid: str


def apply_person(actor: Actor, entry: PersonEntry) -> None:
    raise RuleError("", "unsupported", "There is no TestID to declare persons for.")


def export_persons(orgno: str | None) -> list[dict[str, Any]]:
    return []
