"""Error pages, and the pages that an error_uri leads to."""

import sys
from http import HTTPStatus

from django.core.exceptions import DisallowedHost
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.translation import gettext as _

from clients.authorities import MAX_LIST_BYTES
from clients.combinations import GrantType, Issuer
from clients.jwk import ALGORITHMS
from issuers.addresses import is_issuer_path, issuer_url
from issuers.checks.assertions import LEEWAY, MAX_LIFETIME
from issuers.errors.codes import CODES
from issuers.errors.mistakes import MISTAKES
from portal.wire.directions import directions
from portal.wire.errors import error_reply, is_api
from portal.wire.problems import is_altinn_path
from portner.base import outages
from portner.base.errors import RuleError
from portner.base.tracing import trace_id
from portner.base.urls import browser_url

_API_CODES = {
    400: "bad_request",
    403: "forbidden",
    404: "unknown_route",
    413: "too_large",
    500: "server_error",
    503: "unavailable",
}


def _is_for_a_program(request: HttpRequest, *, for_issuer: bool = False) -> bool:
    return (for_issuer or is_issuer_path(request.path)) and "text/html" not in request.headers.get("Accept", "")


def _error(
    request: HttpRequest, status: int, title: str, message: str, *, bare: bool = False, for_issuer: bool = False
) -> HttpResponse:
    if is_api(request):
        return error_reply(request, RuleError("", _API_CODES[status], message, HTTPStatus(status)))
    if _is_for_a_program(request, for_issuer=for_issuer):
        error = {500: "server_error", 503: "temporarily_unavailable"}.get(status, "invalid_request")
        return JsonResponse({"error": error, "error_description": f"{message} (trace_id: {trace_id()})"}, status=status)
    context = {"title": title, "message": message, "trace_id": trace_id(), "layout": "layout/page.html"}
    if bare:  # The frame reads the database and the session, which may be what failed.
        return HttpResponse(render_to_string("parts/error.html", context), status=status)
    return render(request, "parts/error.html", context, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    message = _("The request could not be read. Go back and try again.")
    if isinstance(exception, DisallowedHost):
        message = _("This Portner answers at %(url)s. To use another host name, add it to PORTNER_ALLOWED_HOSTS.")
        message %= {"url": browser_url()}
    elif is_api(request):
        message = "The request could not be read. Look for control characters in its path, and for a huge query."
    return _error(request, 400, _("Bad request"), message, bare=True)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _error(request, 403, _("You may not do this"), str(exception) or _("Ask an admin for the right."))


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    message = _("The form is too old, or your browser blocks cookies. Go back, reload the page and try again.")
    return _error(request, 403, _("Nothing was saved"), message)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    # Bokmål is the default for people. A program that names no language gets the issuers' English.
    is_program = "Accept-Language" not in request.headers and "text/html" not in request.headers.get("Accept", "")
    with translation.override("en" if is_program else translation.get_language()):
        way = directions(request.path)
    if way:
        return _error(request, 404, _("Page not found"), way, for_issuer=True)
    message = _("There is no such page, or it belongs to an organisation that you are not a member of.")
    if is_altinn_path(request.path_info):
        message = "There is no such route. Portner's docs/altinn.md lists the parts of Altinn that it has."
    elif request.path_info.startswith("/krr/"):
        message = "There is no such route. In test, /krr/rest has POST /v2/personer, and GET and PATCH /v1/person."
    elif is_api(request):
        message = "There is no such route. /api/v1/docs lists them."
    return _error(request, 404, _("Page not found"), message)


def too_large(request: HttpRequest) -> HttpResponse:
    return _error(request, 413, _("Nothing was saved"), _("A request can be at most 1 MB. Send less at a time."))


def list_too_large(request: HttpRequest, length: int) -> HttpResponse:
    message = _("Only staff can send more than 1 MB here. Sign in, and upload the revocation list again.")
    if length > MAX_LIST_BYTES:
        message = _("A revocation list can be at most %(limit)d MB. Check that you chose the right file.")
        message %= {"limit": MAX_LIST_BYTES // 1_000_000}
    return _error(request, 413, _("Nothing was saved"), message)


def server_error(request: HttpRequest) -> HttpResponse:
    with translation.override("en" if _is_for_a_program(request) else translation.get_language()):
        return _our_fault(request)


def _our_fault(request: HttpRequest) -> HttpResponse:
    if cause := outages.cause_of(sys.exception()):
        message = _("Portner cannot use its database. Try again in a moment.")
        if _is_for_a_program(request):
            message = f"{outages.as_sentence(cause)} Try again in a moment."
        return _error(request, 503, _("Portner is unavailable"), message, bare=True)
    message = _("The fault is ours. Try again, and give the operator the trace id if it goes on.")
    return _error(request, 500, _("Something went wrong"), message, bare=True)


class _Blanks(dict[str, str]):
    def __missing__(self, key: str) -> str:
        return "…"


def _standing_facts(mistake: str) -> dict[str, str]:
    """Those that are the same in every case."""
    expected = {
        **dict.fromkeys(["aud_without_slash", "aud_is_token_url", "wrong_aud"], issuer_url(Issuer.MASKINPORTEN)),
        **dict.fromkeys(["client_credentials", "wrong_grant_type"], GrantType.JWT_BEARER),
        "no_assertion": "assertion",
        "bad_algorithm": ", ".join(ALGORITHMS),
        "too_long_lived": MAX_LIFETIME,
    }
    return {"leeway": str(LEEWAY), "expected": str(expected.get(mistake, "…"))}


def codes(request: HttpRequest) -> HttpResponse:
    return render(request, "parts/error_codes.html", {"codes": CODES})


def code(request: HttpRequest, name: str) -> HttpResponse:
    if name not in CODES:
        raise Http404
    causes = []
    for mistake_name, mistake in MISTAKES.items():
        if mistake.code == name:
            blanks = _Blanks(_standing_facts(mistake_name), reason=str(CODES[name].summary))
            causes.append((str(mistake.cause) % blanks, str(mistake.mend) % blanks))
    return render(request, "parts/error_code.html", {"name": name, "code": CODES[name], "causes": causes})
