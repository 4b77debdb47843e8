"""The demo's users. They have no passwords, so they cannot sign in when the same data is served without the demo."""

from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext_lazy as _


@dataclass(frozen=True)
class Role:
    email: str
    title: Any
    does: Any


ROLES = {
    "provider": Role(
        "tilbyder@fjordetaten.example", _("API provider"), _("Fjordetaten offers APIs and grants access.")
    ),
    "consumer": Role("konsument@solvik.example", _("Consumer"), _("Solvik kommune logs people in and calls APIs.")),
    "supplier": Role("leverandor@nordlys.example", _("Supplier"), _("Nordlys Systemer works for its customers.")),
    "staff": Role("drift@portner.example", _("Operator's staff"), _("Assigns prefixes in the administration.")),
}
