"""A scope's translations are members of their own on the wire: description#en."""

from typing import Any

from scopes.services import TRANSLATED_FIELD


def nest_translations(body: Any) -> Any:
    """Moves them into `translations`, where a schema can describe them."""
    if not isinstance(body, dict):
        return body
    names = [name for name in body if isinstance(name, str) and TRANSLATED_FIELD.fullmatch(name)]
    rest = {name: value for name, value in body.items() if name not in names}
    return (
        rest | {"translations": {name: "" if body[name] is None else body[name] for name in names}} if names else body
    )


def flatten_translations(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name != "translations"} | fields["translations"]
