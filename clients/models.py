from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, Self

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey, RSAPublicNumbers
from django.db import models
from django.db.models import F, Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from joserfc.jwk import thumbprint as rfc7638
from jwt.utils import from_base64url_uint

from clients.authority_models import RevokedCertificate as RevokedCertificate
from clients.authority_models import TrustedCA as TrustedCA
from clients.certificates import BusinessCertificate, decode_chain
from clients.combinations import (
    COMBINATIONS,
    SECRET_METHODS,
    ApplicationType,
    AuthMethod,
    Combination,
    Pkce,
    RefreshTokenUsage,
)
from organisations.footprints import Concerns
from organisations.models import Organisation, Timestamped
from organisations.withdrawals import Ground
from portner.base.values import MAX_NAME, MAX_URI, is_printable
from scopes.models import Delegation, IntegrationType, Scope, TokenType

MAX_KEYS = 5
THUMBPRINT_LENGTH = 43  # SHA-256 in base64url (RFC 7638).
EXPIRES_SOON = timedelta(days=60)


def managed_by(orgno: str) -> Q:
    return Q(organisation=orgno, supplier=None) | Q(supplier=orgno)


class ClientQuerySet(models.QuerySet["Client"]):
    def visible_to(self, orgno: str) -> Self:
        """Its own, those it runs for customers, and those that suppliers run in its name."""
        return self.filter(Q(organisation=orgno) | Q(supplier=orgno))

    def managed_by(self, orgno: str) -> Self:
        return self.filter(managed_by(orgno))

    def with_id(self, client_id: str) -> Self:
        return self.filter(client_id=client_id) if is_printable(client_id) else self.none()


def _legal_combination() -> Q:
    rows = (
        Q(integration_type=str(name), application_type=str(kind), token_endpoint_auth_method__in=list(map(str, ways)))
        for name, combination in COMBINATIONS.items()
        for kind, ways in combination.methods.items()
    )
    return Q(*rows, _connector=Q.OR)


class Client(Concerns, Timestamped):
    """An integration. Field names are those of the wire."""

    client_id = models.CharField(_("client id"), max_length=MAX_NAME, unique=True)
    organisation = models.ForeignKey(
        Organisation, models.PROTECT, verbose_name=_("organisation"), related_name="clients"
    )
    supplier = models.ForeignKey(
        Organisation, models.PROTECT, verbose_name=_("supplier"), null=True, related_name="supplied_clients"
    )
    integration_type = models.CharField(_("integration type"), max_length=16, choices=IntegrationType)
    active = models.BooleanField(_("active"), default=True)
    # Made through the API for Altinn Studio, which reaches no others. See studio.py.
    altinn_studio = models.BooleanField(default=False, db_default=False, editable=False)

    client_name = models.CharField(_("name"), max_length=MAX_NAME)
    description = models.TextField(_("description"), blank=True, default="")
    client_uri = models.CharField(_("home page"), max_length=MAX_URI, blank=True, default="")
    logo_uri = models.CharField(_("logo address"), max_length=MAX_URI, blank=True, default="")

    application_type = models.CharField(_("application type"), max_length=16, choices=ApplicationType)
    token_endpoint_auth_method = models.CharField(_("authentication method"), max_length=32, choices=AuthMethod)
    grant_types = models.JSONField(_("grant types"), default=list)
    scopes = models.ManyToManyField(Scope, verbose_name=_("scopes"), related_name="clients", blank=True)

    redirect_uris = models.JSONField(_("redirect URIs"), default=list, blank=True)
    post_logout_redirect_uris = models.JSONField(_("redirect URIs after logout"), default=list, blank=True)
    frontchannel_logout_uri = models.CharField(
        _("front-channel logout URI"), max_length=MAX_URI, blank=True, default=""
    )
    frontchannel_logout_session_required = models.BooleanField(_("send iss and sid at logout"), default=False)
    backchannel_logout_uri = models.CharField(
        _("back-channel logout URI"), max_length=MAX_URI, blank=True, default="", db_default=""
    )
    # As at Digdir, it follows the address.
    backchannel_logout_session_required = models.BooleanField(
        _("send sid at back-channel logout"), default=False, db_default=False
    )
    sso_disabled = models.BooleanField(_("no single sign-on"), default=False)
    code_challenge_method = models.CharField(_("PKCE"), max_length=8, choices=Pkce, default=Pkce.S256)

    access_token_lifetime = models.PositiveIntegerField(_("access token lifetime"), default=120)
    refresh_token_lifetime = models.PositiveIntegerField(_("refresh token lifetime"), default=600)
    authorization_lifetime = models.PositiveIntegerField(_("authorization lifetime"), default=7200)
    refresh_token_usage = models.CharField(
        _("a refresh token works"), max_length=8, choices=RefreshTokenUsage, default=RefreshTokenUsage.ONETIME
    )
    token_reference = models.CharField(
        _("token format"), max_length=16, choices=TokenType, default=TokenType.SELF_CONTAINED
    )

    objects = ClientQuerySet.as_manager()

    class Meta:
        ordering = ["client_name", "id"]
        indexes = [
            models.Index(fields=["client_name", "id"], condition=Q(integration_type="eformidling"), name="eformidling")
        ]
        constraints = [
            models.CheckConstraint(condition=_legal_combination(), name="legal_combination"),
            models.CheckConstraint(
                condition=Q(access_token_lifetime__gt=0, refresh_token_lifetime__gt=0, authorization_lifetime__gt=0),
                name="positive_lifetimes",
            ),
            models.CheckConstraint(condition=~Q(supplier=F("organisation")), name="supplier_is_another"),
        ]

    def __str__(self) -> str:
        return self.client_name

    @property
    def concern(self) -> tuple[str, int | None]:
        return "client", self.pk

    @property
    def history_key(self) -> str:
        return self.client_id

    @property
    def history_owner(self) -> str:
        return self.organisation_id

    @property
    def combination(self) -> Combination:
        return COMBINATIONS[self.integration_type]

    @property
    def is_told_sid(self) -> bool:
        return self.frontchannel_logout_session_required or self.backchannel_logout_session_required

    @property
    def manager_orgno(self) -> str:
        """The organisation that may change the client, and whose access to scopes counts."""
        return self.supplier_id or self.organisation_id

    @property
    def certificate_orgnos(self) -> list[str]:
        """Whose business certificates speak for the client. A supplier could register any key anyway."""
        return list(dict.fromkeys([self.organisation_id, self.manager_orgno]))

    @cached_property
    def delegated_scope_ids(self) -> set[int]:
        """Of the scopes that some customer has delegated to its manager."""
        delegations = Delegation.objects.filter(supplier=self.manager_orgno, active=True)
        return set(delegations.values_list("scope", flat=True).distinct())

    @property
    def is_stopped(self) -> bool:
        """By another than its manager. Prefetch its stops."""
        return not self.active and any(stop.party != Stop.Party.MANAGER for stop in self.stops.all())

    @property
    def is_public(self) -> bool:
        return self.token_endpoint_auth_method == AuthMethod.NONE

    @property
    def uses_secret(self) -> bool:
        return self.token_endpoint_auth_method in SECRET_METHODS

    @property
    def uses_keys(self) -> bool:
        return self.token_endpoint_auth_method == AuthMethod.PRIVATE_KEY_JWT


def default_of(field: str) -> Any:
    return Client._meta.get_field(field).get_default()  # type: ignore[union-attr]


class EformidlingClient(Client):
    """The clients that staff manage."""

    class Meta:
        proxy = True
        verbose_name = _("eFormidling integration")
        verbose_name_plural = _("eFormidling integrations")


class SupervisedClient(Client):
    """Every client, as staff see it."""

    class Meta:
        proxy = True
        verbose_name = _("integration")
        verbose_name_plural = _("integrations")


class Stop(models.Model):
    """Keeps a client deactivated until the party that placed it lifts it."""

    class Party(models.TextChoices):
        CUSTOMER = "customer", _("the customer")
        STAFF = "staff", _("the operator")
        SUSPENSION = "suspension", _("the operator, along with its organisation or supplier")
        # Only beside another's: it remembers that lifting that one must not reactivate the client.
        MANAGER = "manager", _("its owner")

    client = models.ForeignKey(Client, models.PROTECT, related_name="stops", db_index=False)
    party = models.CharField(max_length=16, choices=Party)
    reason = models.TextField(blank=True)
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["client", "party"], name="one_stop_a_party")]

    def __str__(self) -> str:
        return f"{self.client_id}, {self.party}"


class Credential(models.Model):
    client_id: int

    created = models.DateTimeField(auto_now_add=True)
    expires = models.DateTimeField(db_index=True)

    class Meta:
        abstract = True

    @property
    def label(self) -> str:
        """Tells it from the client's other credentials, past and present."""
        raise NotImplementedError

    @property
    def valid_until(self) -> datetime:
        return self.expires

    @property
    def expired(self) -> bool:
        return self.valid_until <= timezone.now()

    @property
    def expires_soon(self) -> bool:
        return self.valid_until <= timezone.now() + EXPIRES_SOON


class ClientSecret(Credential):
    client = models.ForeignKey(Client, models.PROTECT, related_name="secrets")
    digest = models.CharField(max_length=64)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.label

    @property
    def label(self) -> str:
        return f"secret {self.pk}"

    @property
    def ground(self) -> str:
        return Ground.SECRET.of(self.pk)


class ThumbprintField(models.CharField[str, str]):
    """Follows the key's numbers, however the row is saved."""

    def pre_save(self, key: Any, add: bool) -> str:
        key.thumbprint = rfc7638({"e": key.e, "kty": "RSA", "n": key.n})
        return key.thumbprint


class BlockedKey(models.Model):
    """A key that has leaked. It works for no client, by itself or in a certificate."""

    thumbprint = models.CharField(primary_key=True, max_length=THUMBPRINT_LENGTH)
    reason = models.TextField()
    # The organisation that its certificate names. It is told, whether or not the key has been used.
    holder = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-created"]

    def __str__(self) -> str:
        return self.thumbprint

    @classmethod
    def thumbprints(cls) -> frozenset[str]:
        """All of them. Staff block keys one at a time, so they are few."""
        return frozenset(cls.objects.order_by().values_list("thumbprint", flat=True))


class ClientKey(Concerns, Credential):
    client = models.ForeignKey(Client, models.PROTECT, related_name="keys")
    slot = models.PositiveSmallIntegerField()  # Lets the database itself refuse a sixth key.
    kid = models.CharField(max_length=MAX_NAME, unique=True)
    alg = models.CharField(max_length=8)
    n = models.TextField()
    e = models.TextField()
    x5c = models.JSONField(default=list)
    certificate_expires = models.DateTimeField(null=True, db_index=True)
    last_updated = models.DateTimeField(null=True)  # None until it is renewed or replaced.
    thumbprint = ThumbprintField(max_length=THUMBPRINT_LENGTH, default="", db_index=True, editable=False)

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["client", "slot"], name="one_key_a_slot"),
            models.CheckConstraint(condition=Q(slot__lt=MAX_KEYS), name="at_most_five_keys"),
        ]

    def __str__(self) -> str:
        return self.kid

    @property
    def concern(self) -> tuple[str, int | None]:
        return "client", self.client_id

    @property
    def public_key(self) -> RSAPublicKey:
        # Not kept: it takes microseconds to make, and more memory than all the rest of a cached client.
        return RSAPublicNumbers(e=from_base64url_uint(self.e), n=from_base64url_uint(self.n)).public_key()

    @cached_property
    def chain(self) -> list[x509.Certificate]:
        return decode_chain(self.x5c) if self.x5c else []

    @property
    def certificate(self) -> BusinessCertificate | None:
        return BusinessCertificate(self.chain[0]) if self.x5c else None

    @property
    def valid_until(self) -> datetime:
        return min(self.expires, self.certificate_expires or self.expires)

    @property
    def label(self) -> str:
        return f"key {self.pk} {self.n[:16]}"  # A kid can pass to a new key.

    @property
    def ground(self) -> str:
        return Ground.KEY.of(self.client_id, self.kid, self.n, self.e)

    def as_jwk(self) -> dict[str, Any]:
        jwk = {"kty": "RSA", "use": "sig", "alg": self.alg, "kid": self.kid, "e": self.e, "n": self.n}
        return jwk | ({"x5c": self.x5c} if self.x5c else {}) | {"exp": int(self.expires.timestamp())}


class OnBehalfOf(Timestamped):
    """A customer that a supplier's own client may name. It never lends the customer's access."""

    client = models.ForeignKey(Client, models.PROTECT, related_name="onbehalfof")
    value = models.CharField(max_length=MAX_NAME)
    name = models.CharField(max_length=MAX_NAME)
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="named_in")
    uri = models.CharField(max_length=MAX_URI, blank=True)
    description = models.TextField(blank=True)

    class Meta:
        ordering = ["value"]
        constraints = [models.UniqueConstraint(fields=["client", "value"], name="one_onbehalfof")]

    def __str__(self) -> str:
        return self.value
