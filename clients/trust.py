"""Whether a business certificate is valid: trusted, current, not revoked and of the right organisation."""

from collections.abc import Collection, Sequence
from datetime import datetime
from itertools import pairwise

from cryptography import x509
from cryptography.x509 import verification
from django.utils import timezone
from django.utils.translation import gettext as _

from clients.certificates import BusinessCertificate, common_name, is_ca
from clients.models import TrustedCA
from organisations.deployment import is_test
from organisations.errors import RuleError
from organisations.values import moment

OTHER_ORGANISATION = "certificate_other_organisation"


def _may_sign_certificates(policy: object, certificate: object, usage: x509.KeyUsage | None) -> None:
    if usage and not usage.key_cert_sign:
        raise ValueError("this CA may not sign certificates")


# The web's profile demands a subjectAltName and key-usage bits that real business certificates lack.
_LEAF_POLICY = verification.ExtensionPolicy.permit_all()
_CA_POLICY = (
    verification.ExtensionPolicy.permit_all()
    .require_present(x509.BasicConstraints, verification.Criticality.AGNOSTIC, None)
    .may_be_present(x509.KeyUsage, verification.Criticality.AGNOSTIC, _may_sign_certificates)
)


def authorities() -> list[TrustedCA]:
    """Every CA that counts in this environment, also those that staff no longer trust."""
    return list(TrustedCA.objects.all() if is_test() else TrustedCA.objects.filter(sealed_key=""))


def check_certificate(
    chain: Sequence[x509.Certificate], orgnos: Collection[str], cas: Sequence[TrustedCA], at: datetime | None = None
) -> BusinessCertificate:
    """The leaf of `chain`, if it is a valid certificate of one of `orgnos`."""
    at = at or timezone.now()
    certificate = BusinessCertificate(chain[0])
    if at > certificate.not_after:
        message = _("The certificate expired %(time)s. Order a new one from your CA.")
        raise _refused("certificate_expired", message % {"time": moment(certificate.not_after)})
    if at < certificate.not_before:
        message = _("The certificate is not valid until %(time)s. Wait, or use the one it replaces.")
        raise _refused("certificate_not_yet_valid", message % {"time": moment(certificate.not_before)})
    _check_revocation(_path_to_trust(chain, cas, at), cas, at)
    if is_ca(certificate.leaf):
        raise _refused("certificate_is_ca", _("This is a CA's certificate. Put your organisation's own first."))
    if certificate.orgno is None:
        message = _("The certificate names no organisation number. Use a business certificate.")
        raise _refused(OTHER_ORGANISATION, message)
    if certificate.orgno not in orgnos:
        message = _("The certificate belongs to %(received)s. Use one that belongs to %(expected)s.")
        raise _refused(OTHER_ORGANISATION, message % {"received": certificate.orgno, "expected": " / ".join(orgnos)})
    return certificate


def _refused(code: str, message: str) -> RuleError:
    return RuleError("keys", code, message)


def _path_to_trust(chain: Sequence[x509.Certificate], cas: Sequence[TrustedCA], at: datetime) -> list[x509.Certificate]:
    trusted = [ca.certificate for ca in cas if ca.active]
    # An intermediate is no anchor while its issuer is listed too, so that it falls with its issuer or by its list.
    listed = {ca.certificate.subject for ca in cas}
    anchors = [c for c in trusted if c.issuer == c.subject or c.issuer not in listed]
    try:
        builder = verification.PolicyBuilder().store(verification.Store(anchors)).time(at)
        verifier = builder.extension_policies(ca_policy=_CA_POLICY, ee_policy=_LEAF_POLICY).build_client_verifier()
        return verifier.verify(chain[0], [*trusted, *chain[1:]]).chain
    except (verification.VerificationError, ValueError):  # ValueError: no CA is trusted at all.
        message = _(
            "The certificate is issued by “%(issuer)s”, and does not chain to a CA that is trusted and valid here. "
            "Include the intermediate certificate, or ask the operator to add the CA."
        )
        raise _refused("certificate_untrusted", message % {"issuer": common_name(chain[0].issuer)}) from None


def _check_revocation(path: list[x509.Certificate], cas: Sequence[TrustedCA], at: datetime) -> None:
    for certificate, issuer in pairwise(path):
        # By name and key: a client could otherwise dodge a CA's list by sending a reissued copy of the CA.
        for ca in cas:
            if ca.certificate.subject == issuer.subject and ca.certificate.public_key() == issuer.public_key():
                _check_with(ca, certificate, at)


def _check_with(ca: TrustedCA, certificate: x509.Certificate, at: datetime) -> None:
    facts = {"ca": ca.name, "name": common_name(certificate.subject)}
    if not ca.active:
        message = _("The operator no longer trusts “%(ca)s”. Use a certificate from another CA.")
        raise _refused("certificate_untrusted", message % facts)
    if not (ca.crl_url or ca.crl_expires):
        return
    if ca.revoked.filter(serial=f"{certificate.serial_number:x}").exists():
        raise _refused("certificate_revoked", _("“%(ca)s” has revoked “%(name)s”. Order a new certificate.") % facts)
    if not ca.crl_expires or ca.crl_expires < at:
        message = _(
            "There is no current revocation list from “%(ca)s”, so its certificates are refused. Tell the operator."
        )
        raise _refused("revocation_list_stale", message % facts)
