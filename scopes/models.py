import unicodedata
from typing import Any, Self

from django.db import models, transaction
from django.db.models import Exists, F, OuterRef, Q
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from organisations.deployment import note_scope_change
from organisations.footprints import Concerns
from organisations.models import Organisation, Timestamped
from portner.base.values import MAX_NAME, MAX_URI, is_printable
from scopes import builtin_nynorsk
from scopes.notice_models import Notice as Notice

# Admits clients to the self-service API; granted by staff alone.
ADMIN_PREFIX = "idporten"
_SPELLINGS = {"idporten:dcr/onbehalfof.write": "idporten:dcr/onbehalfof:write"}


def canonical(name: str) -> str:
    name = unicodedata.normalize("NFC", name)
    return _SPELLINGS.get(name, name)


class IntegrationType(models.TextChoices):
    """Named here because a scope may admit only some. What each type allows is in clients/combinations.py."""

    IDPORTEN = "idporten", _("ID-porten")
    API_KLIENT = "api_klient", _("ID-porten API client")
    ANSATTPORTEN = "ansattporten", _("Ansattporten")
    MASKINPORTEN = "maskinporten", _("Maskinporten")
    KRR = "krr", _("Kontaktregisteret")
    EFORMIDLING = "eformidling", _("eFormidling")


class Visibility(models.TextChoices):
    PUBLIC = "PUBLIC", _("Public")
    PRIVATE = "PRIVATE", _("Private")
    INTERNAL = "INTERNAL", _("Internal")


class TokenType(models.TextChoices):
    SELF_CONTAINED = "SELF_CONTAINED", _("Self-contained (JWT)")
    OPAQUE = "OPAQUE", _("Reference (opaque)")


class Acr(models.TextChoices):
    SUBSTANTIAL = "substantial", _("Substantial")
    HIGH = "high", _("High")


LEVELS = (Acr.SUBSTANTIAL.value, Acr.HIGH.value)  # From low to high.
NO_LEVEL = "none"  # That of an e-mail user, who has proved no identity. Only a scope with no minimum_acr admits it.


def levels_from(level: str) -> tuple[str, ...]:
    """The levels that meet a demand for this one."""
    return LEVELS[LEVELS.index(level) :]


class ClientAmr(models.TextChoices):
    KEY = "private_key_jwt", _("Registered key")
    SEID1 = "virksomhetssertifikat", _("Business certificate, SEID 1")
    SEID2 = "CForESeal", _("Business certificate, SEID 2")
    QUALIFIED = "QCForESeal", _("Qualified business certificate")
    SECRET_POST = "client_secret_post", _("Secret in the request body")
    SECRET_BASIC = "client_secret_basic", _("Secret in a Basic header")
    NONE = "none", _("None (public client)")


CERTIFICATE_AMRS = (ClientAmr.SEID2, ClientAmr.QUALIFIED, ClientAmr.SEID1)


class Prefix(Timestamped):
    name = models.CharField(_("prefix"), max_length=MAX_NAME, unique=True)
    folded = models.CharField(max_length=3 * MAX_NAME, unique=True)  # SQLite cannot fold the case of æøå.
    owner = models.ForeignKey(Organisation, models.PROTECT, verbose_name=_("owner"), related_name="prefixes")
    active = models.BooleanField(_("active"), default=True)

    class Meta:
        ordering = ["name"]
        verbose_name = _("prefix")
        verbose_name_plural = _("prefixes")

    def __str__(self) -> str:
        return self.name


class PrefixRequest(Timestamped):
    class State(models.TextChoices):
        WAITING = "waiting", _("Waiting")
        APPROVED = "approved", _("Approved")
        DECLINED = "declined", _("Declined")

    organisation = models.ForeignKey(
        Organisation, models.PROTECT, verbose_name=_("organisation"), related_name="prefix_requests"
    )
    name = models.CharField(_("prefix"), max_length=MAX_NAME)
    requested_by = models.CharField(_("asked by"), max_length=2 * MAX_NAME)
    reason = models.TextField(_("reason"))
    state = models.CharField(_("state"), max_length=16, choices=State, default=State.WAITING)
    answer = models.TextField(_("answer"), blank=True)

    class Meta:
        ordering = ["-id"]
        verbose_name = _("request for a prefix")
        verbose_name_plural = _("requests for prefixes")

    def __str__(self) -> str:
        return self.name


def approved_for(orgno: str | OuterRef) -> Exists:
    return Exists(Grant.objects.filter(scope=OuterRef("pk"), consumer=orgno, state=Grant.State.APPROVED))


def open_to(orgno: str | OuterRef) -> Q:
    """The scopes that the organisation has access to."""
    return Q(accessible_for_all=True) | Q(approved_for(orgno))


def with_access() -> Q:
    """The delegations whose consumer still has access."""
    granted = Grant.objects.filter(scope=OuterRef("scope"), consumer=OuterRef("consumer"), state=Grant.State.APPROVED)
    return Q(scope__accessible_for_all=True) | Q(Exists(granted))


def delegated_to(orgno: str | OuterRef, **more: object) -> Exists:
    return Exists(Delegation.objects.filter(with_access(), scope=OuterRef("pk"), supplier=orgno, active=True, **more))


def known_to(orgno: str) -> Q:
    """The scopes whose existence the organisation may learn of."""
    return Q(visibility=Visibility.PUBLIC) | Q(owner=orgno) | Q(approved_for(orgno)) | Q(delegated_to(orgno))


def admits(integration_type: str) -> Q:
    # SQLite has no JSON containment, so this looks for the quoted name in the list's text.
    return Q(allowed_integration_types=[]) | Q(allowed_integration_types__icontains=f'"{integration_type}"')


class ScopeQuerySet(models.QuerySet["Scope"]):
    def public(self) -> Self:
        return self.filter(visibility=Visibility.PUBLIC, active=True)

    def known_to(self, orgno: str) -> Self:
        return self.filter(known_to(orgno))

    def within_reach(self, orgno: str) -> Self:
        """Decides nothing: it lets indexes narrow thousands of scopes to those that a rule could allow."""
        ids = Scope.objects.order_by().values("pk")
        granted = Grant.objects.filter(consumer=orgno).values("scope")
        others = ids.filter(accessible_for_all__in=[True]), ids.filter(delegation_source__gt="")
        return self.filter(pk__in=granted.union(*others, all=True))

    def named(self, *names: str) -> Self:
        return self.filter(name__in=[canonical(name) for name in names if is_printable(name)])


class Scope(Concerns, Timestamped):
    name = models.CharField(_("scope"), max_length=MAX_NAME, unique=True)
    folded = models.CharField(max_length=3 * MAX_NAME, unique=True)
    owner = models.ForeignKey(Organisation, models.PROTECT, verbose_name=_("owner"), related_name="scopes")
    # All that a search looks in, in one folded column: one comparison a row keeps a large catalogue quick.
    searchable = models.TextField(editable=False)
    builtin = models.BooleanField(default=False)
    active = models.BooleanField(_("active"), default=True)

    description = models.TextField(_("description"))
    long_description = models.TextField(_("long description"), blank=True)
    translations = models.JSONField(_("translations"), default=dict, blank=True)  # {"description#en": ...}
    visibility = models.CharField(_("visibility"), max_length=16, choices=Visibility, default=Visibility.PUBLIC)
    allowed_integration_types = models.JSONField(_("allowed integration types"), default=list, blank=True)
    accessible_for_all = models.BooleanField(_("open to all"), default=False)
    delegation_source = models.CharField(_("delegation source"), max_length=MAX_NAME, blank=True, default="")

    at_max_age = models.PositiveIntegerField(_("longest access token lifetime"), default=0)
    authorization_max_lifetime = models.PositiveIntegerField(_("longest authorization lifetime"), default=0)
    token_type = models.CharField(_("token format"), max_length=16, choices=TokenType, default=TokenType.SELF_CONTAINED)
    enforced_aud_for_access_token = models.CharField(_("audience (aud)"), max_length=MAX_URI, blank=True, default="")
    requires_user_consent = models.BooleanField(_("requires the user's consent"), default=False)
    requires_user_authentication = models.BooleanField(_("requires a fresh login"), default=False)
    requires_pseudonymous_tokens = models.BooleanField(_("pseudonymous tokens"), default=False)
    minimum_acr = models.CharField(_("lowest login level"), max_length=16, choices=Acr, blank=True, default="")
    allowed_client_amr = models.JSONField(_("allowed client authentication"), default=list, blank=True)

    retires_at = models.DateTimeField(_("retires"), null=True, blank=True)
    # These two hold only while it has a date or is deactivated. A scope's name never changes.
    successor = models.CharField(_("successor"), max_length=MAX_NAME, blank=True, default="")
    retirement_reason = models.TextField(_("reason"), blank=True, default="")

    objects = ScopeQuerySet.as_manager()

    class Meta:
        ordering = ["name"]
        verbose_name = _("scope")
        verbose_name_plural = _("scopes")
        indexes = [
            models.Index(fields=["accessible_for_all"], name="open_scopes"),
            models.Index(fields=["delegation_source"], name="delegable_scopes"),
            models.Index(fields=["retires_at"], condition=Q(retires_at__isnull=False), name="retiring_scopes"),
        ]
        constraints = [
            models.CheckConstraint(condition=Q(visibility__in=Visibility.values), name="scope_visibility"),
            models.CheckConstraint(condition=Q(builtin=False) | Q(delegation_source=""), name="builtin_not_delegable"),
        ]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        texts = [self.name, self.description, *self.translations.values(), self.owner.name, self.owner_id]
        self.searchable = " ".join(texts).casefold()
        with transaction.atomic(savepoint=False):
            super().save(*args, **kwargs)
            ScopeChange.note(self)

    @property
    def concern(self) -> tuple[str, int | None]:
        return "scope", self.pk

    @property
    def history_key(self) -> str:
        return self.name

    @property
    def history_owner(self) -> str:
        return self.owner_id

    @property
    def prefix(self) -> str:
        return self.name.partition(":")[0] if ":" in self.name else ""

    @property
    def subscope(self) -> str:
        return self.name.split(":", 1)[-1]

    @property
    def admitted_levels(self) -> tuple[str, ...]:
        return levels_from(self.minimum_acr or LEVELS[0])

    def admits_level(self, level: str) -> bool:
        return not self.minimum_acr or level in self.admitted_levels

    @property
    def local_description(self) -> str:
        return self._translated("description")

    @property
    def local_long_description(self) -> str:
        return self._translated("long_description")

    def _translated(self, field: str) -> str:
        language, text = get_language(), getattr(self, field)
        if language == "nn" and self.builtin:
            text = builtin_nynorsk.DESCRIPTIONS.get(text, text)
        return self.translations.get(f"{field}#{language}") or text


class ScopeChange(models.Model):
    """The latest saves of scopes, in order, so that a worker need read only those that it has not seen."""

    KEPT = 1000

    scope = models.ForeignKey(Scope, models.CASCADE, related_name="+", db_index=False)
    revision = models.CharField(max_length=32, unique=True)  # The deployment's scope_revision after this save.

    def __str__(self) -> str:
        return self.revision

    @classmethod
    def note(cls, scope: Scope) -> None:
        # Replacing the revision locks its row, so the ids are committed in their order.
        change = cls.objects.create(scope=scope, revision=note_scope_change())
        cls.objects.filter(pk__lte=change.pk - cls.KEPT).delete()

    @classmethod
    def since(cls, revision: str) -> set[int] | None:
        """The ids of the scopes saved after that revision. None if it is too old, or was rolled back."""
        seen = cls.objects.filter(revision=revision).values("pk")
        return set(cls.objects.filter(pk__gt=seen).values_list("scope", flat=True)) or None


class Grant(Concerns, Timestamped):
    """Ties a scope to a consumer organisation, never to a client."""

    class State(models.TextChoices):
        REQUESTED = "REQUESTED", _("Requested")
        APPROVED = "APPROVED", _("Approved")
        DENIED = "DENIED", _("Revoked")

    scope = models.ForeignKey(Scope, models.PROTECT, verbose_name=_("scope"), related_name="grants")
    consumer = models.ForeignKey(Organisation, models.PROTECT, verbose_name=_("consumer"), related_name="grants")
    state = models.CharField(_("state"), max_length=16, choices=State)
    # Of the latest request for it, if there has been one.
    requested_by = models.CharField(_("asked by"), max_length=2 * MAX_NAME, blank=True)
    reason = models.TextField(_("reason"), blank=True)
    answer = models.TextField(_("answer"), blank=True)
    declined = models.BooleanField(default=False)
    # What the provider's list called a consumer that has no name. It is kept here and not on the organisation, so that
    # no provider decides what others see, or makes an organisation count as registered.
    listed_name = models.CharField(_("name in the provider's list"), max_length=MAX_NAME, blank=True, default="")
    ends_at = models.DateTimeField(_("ends"), null=True, blank=True)
    end_reason = models.TextField(_("reason"), blank=True, default="")  # Why it will end, or was revoked.

    class Meta:
        verbose_name = _("access grant")
        verbose_name_plural = _("access grants")
        indexes = [
            models.Index(fields=["id"], condition=Q(state="REQUESTED"), name="waiting_requests"),
            models.Index(fields=["state", "ends_at"], condition=Q(ends_at__isnull=False), name="ending_grants"),
        ]
        constraints = [
            models.UniqueConstraint(fields=["scope", "consumer"], name="one_grant"),
            models.CheckConstraint(condition=Q(state__in=["REQUESTED", "APPROVED", "DENIED"]), name="grant_state"),
        ]

    def __str__(self) -> str:
        return f"{self.scope}, {self.consumer}"

    @property
    def concern(self) -> tuple[str, int | None]:
        return "scope", self.scope_id


class BuiltinGrant(Grant):
    """The grants that staff manage."""

    class Meta:
        proxy = True
        verbose_name = _("access to a built-in scope")
        verbose_name_plural = _("access to built-in scopes")


class Delegation(Concerns, Timestamped):
    """Lets a supplier's own Maskinporten client use a consumer's access."""

    scope = models.ForeignKey(Scope, models.PROTECT, verbose_name=_("scope"), related_name="delegations")
    consumer = models.ForeignKey(
        Organisation, models.PROTECT, verbose_name=_("consumer"), related_name="delegations_given"
    )
    supplier = models.ForeignKey(
        Organisation, models.PROTECT, verbose_name=_("supplier"), related_name="delegations_received"
    )
    active = models.BooleanField(_("active"), default=True)

    class Meta:
        verbose_name = _("delegation")
        verbose_name_plural = _("delegations")
        constraints = [
            models.UniqueConstraint(fields=["scope", "supplier", "consumer"], name="one_delegation"),
            models.CheckConstraint(condition=~Q(consumer=F("supplier")), name="delegation_to_another"),
        ]

    def __str__(self) -> str:
        return f"{self.scope}, {self.consumer}, {self.supplier}"

    @property
    def concern(self) -> tuple[str, int | None]:
        return "scope", self.scope_id


@receiver(post_save, sender=Organisation)
def _follow_the_owners_name(instance: Organisation, created: bool, **kwargs: Any) -> None:
    if created:
        return
    for scope in instance.scopes.all():
        scope.save(update_fields=["searchable"])
