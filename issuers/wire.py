"""What the issuers' endpoints for programs have in common."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.conf import settings
from django.core.exceptions import BadRequest, SuspiciousOperation
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import translation
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe

from issuers import registry
from issuers.mistakes import Refusal

FORM = "application/x-www-form-urlencoded"
JWKS_CACHE_SECONDS = 300

View = Callable[..., HttpResponse]


def machine_endpoint(view: View) -> View:
    """No cookie authorises these, so they need no CSRF token. They answer in English and are never cached."""

    @wraps(view)
    def wrapper(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        with translation.override("en"):
            response = view(request, *args, **kwargs)
        response["Cache-Control"] = "no-store"
        response["Pragma"] = "no-cache"
        return response

    return csrf_exempt(wrapper)


def form_parameters(request: HttpRequest, *, query_too: bool = False) -> dict[str, str]:
    """The parameters of a POST, none of which may be repeated (RFC 6749 section 3.2)."""
    if request.method != "POST":
        raise Refusal("not_a_form", received=request.method)
    try:
        sources = [request.POST if request.content_type == FORM else None, request.GET if query_too else None]
    except SuspiciousOperation:
        raise Refusal("too_large", expected=settings.DATA_UPLOAD_MAX_MEMORY_SIZE) from None
    except BadRequest:
        raise Refusal("not_a_form", received=request.headers.get("Content-Type")) from None
    parameters: dict[str, str] = {}
    for name, values in (pair for source in sources if source for pair in source.lists()):
        if len(values) > 1 or parameters.setdefault(name, values[0]) != values[0]:
            raise Refusal("repeated_parameter", received=name[:40])
    if not parameters and request.content_type != FORM:
        raise Refusal("not_a_form", received=request.content_type or "empty")
    return parameters


def public_document(content: dict[str, Any]) -> JsonResponse:
    headers = {"Cache-Control": f"public, max-age={JWKS_CACHE_SECONDS}", "Access-Control-Allow-Origin": "*"}
    return JsonResponse(content, headers=headers)


@require_safe
def jwks(request: HttpRequest, issuer: str) -> JsonResponse:
    return public_document(registry.current().keyring(issuer).jwks())
