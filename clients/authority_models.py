"""The CAs that business certificates may chain to, and what they have revoked."""

from functools import cached_property

from cryptography import x509
from django.db import models
from django.utils.translation import gettext_lazy as _

from organisations.models import Timestamped
from portner.base.values import MAX_NAME, MAX_URI


class TrustedCA(Timestamped):
    """A root or an intermediate that business certificates may chain to."""

    name = models.CharField(_("name"), max_length=MAX_NAME)
    fingerprint = models.CharField(_("SHA-256 fingerprint"), max_length=64, unique=True)
    pem = models.TextField(_("certificate"))
    active = models.BooleanField(_("trusted"), default=True)
    # Only the built-in test CA has its private key here.
    sealed_key = models.TextField(blank=True)
    crl_url = models.CharField(_("revocation list URL"), max_length=MAX_URI, blank=True)
    crl_issued = models.DateTimeField(_("list issued"), null=True)
    crl_expires = models.DateTimeField(_("list valid until"), null=True)
    # What each stored list covers and when it holds, by its part. See revocation_lists.py.
    lists = models.JSONField(default=dict, editable=False)
    crl_error = models.TextField(_("last failure to fetch the list"), blank=True)

    # Not stored: by serial number, the entries of its lists that have been read ahead.
    looked_up: dict[str, list[tuple[str, bool]]] | None = None

    class Meta:
        ordering = ["name"]
        verbose_name = _("trusted CA")
        verbose_name_plural = _("trusted CAs")

    def __str__(self) -> str:
        return self.name

    @cached_property
    def certificate(self) -> x509.Certificate:
        return x509.load_pem_x509_certificate(self.pem.encode())


class RevokedCertificate(models.Model):
    authority = models.ForeignKey(TrustedCA, models.PROTECT, related_name="revoked")
    serial = models.CharField(max_length=128)  # Hexadecimal: serial numbers outgrow every integer column.
    part = models.CharField(max_length=16, default="")  # Which of the CA's lists has it.
    # False for a hold, which a later list can lift, and where the reason was not kept.
    final = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["authority", "serial", "part"], name="one_revocation_a_list")]

    def __str__(self) -> str:
        return self.serial
