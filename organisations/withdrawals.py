"""What tokens rest on, and the record of what has been taken away. issuers/tokens/holding.py is the one reader."""

import hashlib
import time
from base64 import urlsafe_b64encode
from collections.abc import Collection, Iterable

from django.db import models
from django.utils.translation import gettext_lazy as _

from organisations.models import Deployment, Withdrawal
from portner.base.batches import ASKED_AT_ONCE, batched

GROUND_LENGTH = 12


class Ground(models.TextChoices):
    """A kind of thing that a token can rest on. The label says that it was withdrawn."""

    CLIENT = (
        "client",
        _("The integration was deactivated, stopped or moved, or its kind of authentication was changed."),
    )
    REFRESH = "refresh", _("The refresh grant was taken off the integration.")
    KEY = "key", _("The key was removed, replaced or blocked.")
    SECRET = "secret", _("The secret was replaced, with no overlap or before its overlap had ended.")
    CERTIFICATE = "certificate", _("The certificate or its CA was revoked, or the CA ceased to be trusted.")
    HELD_SCOPE = "held_scope", _("A scope was taken off the integration.")
    SCOPE = "scope", _("A scope was deactivated.")
    TYPE = "type", _("A scope ceased to allow this type of integration.")
    AMR = "amr", _("A scope ceased to allow this client authentication.")
    LEVEL = "level", _("A scope came to demand a higher login level.")
    NO_CONSENT = "no_consent", _("A scope came to demand consent.")
    DELEGABLE = "delegable", _("A scope ceased to allow delegation.")
    UNDELEGATED = "undelegated", _("A scope came to demand delegation from the customer.")
    ACCESS = "access", _("The access to a scope was revoked.")
    DELEGATION = "delegation", _("The delegation was ended.")
    CUSTOMER = "customer", _("The onbehalfof customer was removed or replaced.")
    RIGHT = "right", _("The person ceased to represent the organisation.")
    POWER = "power", _("The power of attorney was withdrawn.")
    SYSTEM_USER = "system_user", _("The system user was deleted, or its organisation was suspended.")
    LISTING = "listing", _("The integration was taken off the system.")
    CONSENT = "consent", _("The consent was withdrawn, or the organisation that gave it was suspended.")

    def of(self, *parts: object) -> str:
        """Names one such thing. Tokens and the database hold these names, so the recipe never changes."""
        text = "\n".join([self.value, *map(str, parts)])
        return urlsafe_b64encode(hashlib.sha256(text.encode()).digest())[:GROUND_LENGTH].decode()


def withdraw(grounds: Iterable[str]) -> None:
    """Ends every token that rests on one of them. Call it inside registry_write()."""
    mark = 0
    for batch in batched(iter(set(grounds)), ASKED_AT_ONCE):
        mark = mark or _next_mark()
        rows = [Withdrawal(ground=ground, mark=mark) for ground in batch]
        Withdrawal.objects.bulk_create(rows, update_conflicts=True, update_fields=["mark"], unique_fields=["ground"])


def _next_mark() -> int:
    # Not just a count: after a restore, it must pass the marks of tokens issued since the backup.
    mark = max(Deployment.objects.values_list("mark", flat=True).get() + 1, time.time_ns() // 1000)
    Deployment.objects.update(mark=mark)
    return mark


def withdrawn_since(mark: int, grounds: Collection[str]) -> set[str]:
    later = Withdrawal.objects.filter(mark__gt=mark).values_list("ground", flat=True)
    return {ground for batch in batched(iter(grounds), ASKED_AT_ONCE) for ground in later.filter(ground__in=batch)}
