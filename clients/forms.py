from typing import Any

from django import forms

from clients.key_reader import safe_to_show


class PublicKeyField(forms.CharField):
    """Keeps what was typed, as every field does, unless it might be a private key."""

    def __init__(self, **kwargs: Any) -> None:
        widget = forms.Textarea({"rows": 7, "class": "mono", "spellcheck": "false", "autocomplete": "off"})
        super().__init__(required=False, widget=widget, **kwargs)

    def bound_data(self, data: Any, initial: Any) -> Any:
        return data if data and safe_to_show(data) else ""
