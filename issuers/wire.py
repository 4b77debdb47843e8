"""What the issuers' endpoints for programs have in common."""

import re
from functools import wraps
from typing import Any
from urllib.parse import parse_qsl, quote_plus

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import translation
from django.views.decorators.csrf import csrf_exempt

from clients.combinations import GrantType
from issuers.addresses import endpoint
from issuers.cache import published
from issuers.errors.mistakes import Refusal
from portner.base.handlers import View
from portner.base.tracing import trace_id

FORM = "application/x-www-form-urlencoded"
MAX_PARAMETERS = 100
# Nearly every token request is exactly this, and needs no general parser.
_USUAL = re.compile(f"grant_type={quote_plus(GrantType.JWT_BEARER)}&assertion=([A-Za-z0-9_.-]{{1,64000}})".encode())
JWKS_CACHE_SECONDS = 300


def machine_endpoint(view: View) -> View:
    """No cookie authorises these, so they need no CSRF token. They answer in English and are never cached."""

    @wraps(view)
    def wrapper(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        with translation.override("en"):
            return never_cached(view(request, *args, **kwargs))

    return csrf_exempt(wrapper)


def never_cached(response: HttpResponse) -> HttpResponse:
    response["Cache-Control"] = "no-store"
    response["Pragma"] = "no-cache"
    return response


def form_parameters(request: HttpRequest) -> dict[str, str]:
    return parse_form(request.method or "", request.META.get("CONTENT_TYPE", ""), request.body)


def parse_form(method: str, content_type: str, body: bytes, query: str = "") -> dict[str, str]:
    """The parameters of a POST, none of which may be repeated (RFC 6749 section 3.2).

    Not Django's request.POST, which refuses the charset=ISO-8859-1 that Java's HTTP clients add.
    """
    if usual := method == "POST" and content_type == FORM and not query and _USUAL.fullmatch(body):
        return {"grant_type": GrantType.JWT_BEARER, "assertion": usual[1].decode()}
    media_type = content_type.partition(";")[0].strip().lower()
    if method != "POST" or (media_type != FORM and not query):
        raise Refusal("not_a_form", received=f"{method} {media_type}".strip())
    parameters: dict[str, str] = {}
    for source in filter(None, (body.decode(errors="replace") if media_type == FORM else "", query)):
        if len(source) > settings.DATA_UPLOAD_MAX_MEMORY_SIZE or source.count("&") > MAX_PARAMETERS:
            raise Refusal("too_large", expected=settings.DATA_UPLOAD_MAX_MEMORY_SIZE)
        seen = set()
        for name, value in parse_qsl(source, keep_blank_values=True):
            if name in seen or parameters.setdefault(name, value) != value:
                raise Refusal("repeated_parameter", received=name[:40])
            seen.add(name)
    return parameters


def public_document(content: dict[str, Any]) -> JsonResponse:
    headers = {"Cache-Control": f"public, max-age={JWKS_CACHE_SECONDS}", "Access-Control-Allow-Origin": "*"}
    return JsonResponse(content, headers=headers)


def read_only(view: View) -> View:
    """For an issuer's documents. Whoever posts to one has taken it for the token endpoint."""

    @wraps(view)
    def wrapper(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if request.method in ("GET", "HEAD"):
            return view(request, *args, **kwargs)
        token = endpoint(request.resolver_match.namespace if request.resolver_match else "", "token")
        text = f"This is a document, to be read with GET. Ask for tokens at {token} (trace_id: {trace_id()})"
        body = {"error": "invalid_request", "error_description": text}
        return JsonResponse(body, status=405, headers={"Allow": "GET, HEAD"})

    return csrf_exempt(wrapper)


@read_only
def jwks(request: HttpRequest, issuer: str) -> JsonResponse:
    return public_document(published.keys(issuer))
