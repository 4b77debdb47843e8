"""Which pages may read the login issuers' replies.

No cookie authorises these endpoints, so allowing credentials gives a page nothing more. Many libraries always send
them, and a browser then hides any reply that does not allow it.
"""

import re
from functools import lru_cache, wraps
from typing import Any

from django.db import Error as DatabaseError
from django.http import HttpRequest, HttpResponse
from django.utils.cache import patch_vary_headers

from clients.combinations import ApplicationType
from clients.models import Client
from issuers.cache import published, registry
from issuers.login.redirects import allows_origin, origin_of
from portner.base.handlers import View

_USUAL_HEADERS = ("authorization", "content-type")


@lru_cache(4)
def _origins(issuer: str, revision: str) -> frozenset[str]:
    browsers = Client.objects.filter(application_type=ApplicationType.BROWSER, active=True)
    return frozenset(
        origin_of(uri) for one in browsers if one.combination.issuer == issuer for uri in one.redirect_uris
    )


def _current_origins(issuer: str) -> frozenset[str]:
    return _origins(issuer, registry.current().revision)


def _allow(response: HttpResponse, origin: str | None) -> HttpResponse:
    if origin:
        response["Access-Control-Allow-Origin"] = origin
        response["Access-Control-Allow-Credentials"] = "true"
        response["Access-Control-Expose-Headers"] = "WWW-Authenticate, X-Trace-Id"
    patch_vary_headers(response, ["Origin"])
    return response


def for_client(request: HttpRequest, response: HttpResponse, client: Client | None) -> HttpResponse:
    origin = request.META.get("HTTP_ORIGIN", "")
    return _allow(response, origin if origin and client and allows_origin(client, origin) else None)


def for_any_client(request: HttpRequest, response: HttpResponse, issuer: str) -> HttpResponse:
    """For a reply that concerns no client: the origin of any browser client of the issuer passes."""
    origin = request.headers.get("Origin", "")
    return _allow(response, origin if origin and origin in _current_origins(issuer) else None)


def preflight(request: HttpRequest, issuer: str) -> HttpResponse:
    """It names no client. The real request is held to its own client's origins."""
    return for_any_client(request, permitting(request, "GET, POST"), issuer)


def permitting(request: HttpRequest, methods: str) -> HttpResponse:
    """The answer to a preflight, less the origin."""
    # Libraries add headers of their own, for tracing and the like.
    asked = request.headers.get("Access-Control-Request-Headers", "")
    others = [name for name in re.findall(r"[\w-]+", asked.lower(), re.ASCII)[:50] if name not in _USUAL_HEADERS]
    headers = {
        "Access-Control-Allow-Methods": methods,
        "Access-Control-Allow-Headers": ", ".join([*map(str.title, _USUAL_HEADERS), *others]),
        "Access-Control-Max-Age": "600",
    }
    return HttpResponse(status=204, headers=headers)


def document(view: View, issuer: str) -> View:
    """Any page may read a public document, but a browser does not take that `*` for a request with credentials."""

    @wraps(view)
    def wrapper(request: HttpRequest, **kwargs: Any) -> HttpResponse:
        if request.method == "OPTIONS":
            return preflight(request, issuer)
        response, origin = view(request, **kwargs), request.headers.get("Origin", "")
        try:
            known = origin and origin in published.deadline.run(lambda: _current_origins(issuer))
        except DatabaseError:
            known = False
        return _allow(response, origin if known else None)

    return wrapper
