"""What organisations are told when they lose access. scopes/telling/ writes and mails it."""

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from organisations.models import Organisation
from portner.base.values import MAX_NAME


class Notice(models.Model):
    """An organisation has lost something, or will. It is deleted when the loss is undone."""

    class Kind(models.TextChoices):
        REVOKED = "access_revoked"
        ENDING = "access_ending"
        ENDED = "access_ended"
        END_CALLED_OFF = "access_kept"
        DEACTIVATED = "scope_deactivated"
        RETIRING = "scope_retiring"
        RETIRED = "scope_retired"
        RETIREMENT_CALLED_OFF = "scope_kept"
        CLOSED = "scope_closed"
        TYPES = "types_narrowed"
        AMRS = "authentication_narrowed"
        LEVEL = "level_raised"
        CONSENT = "consent_demanded"
        FRESH_LOGIN = "fresh_login_demanded"
        DELEGATION_DEMANDED = "delegation_demanded"
        UNDELEGABLE = "delegation_disallowed"
        DELEGATION_ENDED = "delegation_ended"

    class Role(models.TextChoices):
        """What the organisation is to `party`, whose loss it is."""

        ITSELF = "itself"
        SUPPLIER = "supplier"  # By delegation.
        CUSTOMER = "customer"  # With an integration that `party` runs in its name. It is told nothing of the scope.

    organisation = models.ForeignKey(
        Organisation, models.PROTECT, verbose_name=_("organisation"), related_name="notices", db_index=False
    )
    scope = models.ForeignKey("Scope", models.PROTECT, verbose_name=_("scope"), related_name="notices", db_index=False)
    kind = models.CharField(max_length=32)
    role = models.CharField(max_length=16)
    party = models.ForeignKey(Organisation, models.PROTECT, related_name="+", db_index=False)
    # As they were at the time: whoever has lost a private scope may not follow it further.
    date = models.DateTimeField(null=True)
    reason = models.TextField(blank=True, default="")
    successor = models.CharField(max_length=MAX_NAME, blank=True, default="")
    values = models.JSONField(default=list)  # What a scope still allows, or the suppliers whose delegations ended.

    noted = models.DateTimeField(_("time"))
    days_ahead = models.PositiveSmallIntegerField(null=True)  # The last reminder that this one stands for.
    pending = models.BooleanField(default=True)  # It waits for its mail.
    mailed = models.DateTimeField(_("mailed"), null=True)

    class Meta:
        ordering = ["-noted", "-id"]
        verbose_name = _("notice")
        verbose_name_plural = _("notices")
        indexes = [
            models.Index(fields=["organisation", "-noted"], name="notices_of_organisation"),
            models.Index(fields=["organisation"], condition=Q(pending=True), name="pending_notices"),
        ]
        constraints = [
            models.UniqueConstraint(fields=["scope", "party", "kind", "role", "organisation"], name="one_notice")
        ]

    def __str__(self) -> str:
        return f"{self.scope}, {self.organisation}"
