"""Staff manage the trusted CAs and their revocation lists."""

import time
from http import HTTPStatus

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from django.core.exceptions import ValidationError
from django.core.validators import URLValidator
from django.utils.translation import gettext as _

from clients.certificates import UNREADABLE, common_name, decode_chain, encode_chain, fingerprint, is_ca
from clients.models import RevokedCertificate, TrustedCA
from organisations import history
from organisations.actors import SYSTEM, Actor
from organisations.decoding import decode_text
from organisations.deployment import registry_write
from organisations.errors import Problems, RuleError
from organisations.models import Event
from organisations.values import MAX_URI, clean_text, moment, shown

MAX_LIST_BYTES = 20_000_000
FETCH_SECONDS = 30


def _is_der(data: bytes) -> bool:
    return data[:1] == b"\x30" and data[1:2] >= b"\x80"


def _read_ca(data: bytes) -> x509.Certificate:
    try:
        found = (
            [x509.load_der_x509_certificate(data)]
            if _is_der(data)
            else x509.load_pem_x509_certificates(decode_text(data).encode())
        )
        [certificate] = decode_chain(encode_chain(found))
    except (*UNREADABLE, RuleError):
        message = _("Give exactly one certificate, as PEM or DER. Add a root and its intermediates one at a time.")
        raise RuleError("certificate", "malformed", message) from None
    if not is_ca(certificate):
        message = _("“%(name)s” is not a CA's certificate. Add the CA that issued it: %(issuer)s.")
        names = {"name": common_name(certificate.subject), "issuer": common_name(certificate.issuer)}
        raise RuleError("certificate", "not_a_ca", message % names)
    return certificate


def _snapshot(ca: TrustedCA) -> history.Snapshot:
    return {"name": ca.name, "certificate": ca.fingerprint, "crl_url": ca.crl_url, "active": ca.active}


def _clean_url(text: str) -> str:
    problems = Problems()
    url = clean_text(problems, "crl_url", text, limit=MAX_URI)
    try:
        if url:
            URLValidator(schemes=["http", "https"])(url)
    except ValidationError:
        problems.add("crl_url", "illegal_uri", _("Give an address that starts with http:// or https://."))
    problems.raise_any()
    return url


@registry_write()
def add_authority(actor: Actor, *, certificate: bytes, crl_url: str = "", sealed_key: str = "") -> TrustedCA:
    actor.require_operator()
    parsed = _read_ca(certificate)
    ca = TrustedCA(
        name=common_name(parsed.subject),
        fingerprint=fingerprint(parsed),
        pem=parsed.public_bytes(Encoding.PEM).decode(),
        crl_url=_clean_url(crl_url),
        sealed_key=sealed_key,
    )
    if TrustedCA.objects.filter(fingerprint=ca.fingerprint).exists():
        message = _("“%(name)s” is already in the list. Change it there.")
        raise RuleError("certificate", "exists", message % {"name": ca.name}, HTTPStatus.CONFLICT)
    ca.save()
    history.record(actor, ca, Event.CREATED, {}, _snapshot(ca))
    return ca


@registry_write()
def update_authority(actor: Actor, *, ca: TrustedCA, active: bool, crl_url: str) -> TrustedCA:
    actor.require_operator()
    ca = TrustedCA.objects.get(pk=ca.pk)
    before = _snapshot(ca)
    ca.active, ca.crl_url = active, _clean_url(crl_url)
    if history.record(actor, ca, history.event_for(before, _snapshot(ca)), before, _snapshot(ca)):
        ca.save()
    return ca


def _leaves_out_much(extension: x509.ExtensionType, ca: TrustedCA) -> bool:
    if isinstance(extension, x509.IssuingDistributionPoint):
        # A root's list may well be of CAs alone, since that is all it issues.
        only_cas = extension.only_contains_ca_certs and ca.certificate.issuer != ca.certificate.subject
        return bool(
            only_cas or extension.only_some_reasons or extension.indirect_crl or extension.only_contains_attribute_certs
        )
    return isinstance(extension, x509.DeltaCRLIndicator)


def _read_list(ca: TrustedCA, data: bytes) -> x509.CertificateRevocationList:
    try:
        crl = x509.load_der_x509_crl(data) if _is_der(data) else x509.load_pem_x509_crl(decode_text(data).encode())
        signed = crl.issuer == ca.certificate.subject and crl.is_signature_valid(ca.certificate.public_key())  # type: ignore[arg-type]
        partial = any(_leaves_out_much(extension.value, ca) for extension in crl.extensions)
    except UNREADABLE:
        raise RuleError("crl", "malformed", _("This is not a revocation list. Give a CRL, as DER or PEM.")) from None
    if not signed:
        message = _("The list is not signed by “%(name)s”. Give the list that this CA itself issues.")
        raise RuleError("crl", "signature", message % {"name": ca.name})
    if partial or not crl.next_update_utc:
        raise RuleError(
            "crl", "incomplete", _("Give a full list with a nextUpdate time, not a delta list or a partial one.")
        )
    # An old list is validly signed too; replaying one must not bring a revoked certificate back.
    if ca.crl_issued and crl.last_update_utc < ca.crl_issued:
        message = _("The list is older than the stored one, which was issued %(time)s. Give the newest.")
        raise RuleError("crl", "outdated", message % {"time": moment(ca.crl_issued)})
    return crl


@registry_write()
def store_revocation_list(actor: Actor, *, ca: TrustedCA, data: bytes) -> TrustedCA:
    actor.require_operator()
    ca = TrustedCA.objects.get(pk=ca.pk)
    crl = _read_list(ca, data)
    listed = {f"{entry.serial_number:x}" for entry in crl}
    stored = set(ca.revoked.values_list("serial", flat=True))
    if any(isinstance(extension.value, x509.IssuingDistributionPoint) for extension in crl.extensions):
        listed |= stored  # It may cover only some of the CA's certificates, and says nothing of the rest.
    for serial in stored - listed:
        ca.revoked.filter(serial=serial).delete()
    RevokedCertificate.objects.bulk_create(RevokedCertificate(authority=ca, serial=s) for s in listed - stored)
    before = {"crl_expires": ca.crl_expires and moment(ca.crl_expires), "revoked": len(stored)}
    ca.crl_issued, ca.crl_expires, ca.crl_error = crl.last_update_utc, crl.next_update_utc, ""
    after = {"crl_expires": ca.crl_expires and moment(ca.crl_expires), "revoked": len(listed)}
    history.record(actor, ca, Event.CHANGED, before, after)
    ca.save()
    return ca


def _download(url: str) -> bytes:
    import requests  # Here, so that a worker that calls nobody is spared its memory.

    data, deadline = bytearray(), time.monotonic() + FETCH_SECONDS
    # No redirects: the only addresses ever fetched are those that staff typed.
    with requests.get(url, timeout=FETCH_SECONDS, stream=True, allow_redirects=False) as reply:
        if reply.status_code != HTTPStatus.OK:
            raise OSError(f"The server answered {reply.status_code}.")
        for chunk in reply.iter_content(65536):
            data += chunk
            if len(data) > MAX_LIST_BYTES or time.monotonic() > deadline:
                raise OSError("The list is too large or comes too slowly.")
    return bytes(data)


def fetch_revocation_list(ca: TrustedCA) -> str:
    """Returns why it failed, or "". The stored list then holds until its own time runs out."""
    try:
        store_revocation_list(SYSTEM, ca=ca, data=_download(ca.crl_url))
    except (OSError, RuleError) as error:  # Those of requests are OSErrors too.
        reason = shown(error, 500)
        TrustedCA.objects.filter(pk=ca.pk).update(crl_error=reason)
        return reason
    return ""


def refresh_revocation_lists() -> list[str]:
    """Fetches every list that has a URL, and returns the failures."""
    cas = TrustedCA.objects.filter(active=True).exclude(crl_url="")
    return [f"{ca.name}: {reason}" for ca in cas if (reason := fetch_revocation_list(ca))]
