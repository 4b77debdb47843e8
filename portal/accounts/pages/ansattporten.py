"""To Ansattporten and back."""

import logging
from collections.abc import Callable
from functools import wraps
from http import HTTPStatus
from threading import BoundedSemaphore

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from issuers.relying_party import ProviderError
from organisations.errors import RuleError
from portal.accounts import ansattporten, sessions
from portal.accounts.pages.refusing import refuses_as
from portal.pages.access import View

_PENDING = "ansattporten"
# One thread is always left: for tokens when the provider is slow, and to answer when the provider is this server.
calls = BoundedSemaphore(settings.PORTNER_THREADS - 1)
logger = logging.getLogger(__name__)


def calls_provider(view: Callable[[HttpRequest], HttpResponse]) -> View:
    @wraps(view)
    def wrapper(request: HttpRequest) -> HttpResponse:
        if not calls.acquire(blocking=False):
            message = _("Many are signing in just now. Reload the page in a moment.")
            raise RuleError("", "busy", message, HTTPStatus.TOO_MANY_REQUESTS)
        try:
            return view(request)
        except ProviderError as error:
            raise RuleError("", "provider", str(error)) from None
        finally:
            calls.release()

    return refuses_as(gettext_lazy("The sign-in did not succeed"))(wrapper)


@calls_provider
def start(request: HttpRequest) -> HttpResponse:
    """A link and not a form: the CSP's form-action would stop the redirect."""
    try:
        url, pending = ansattporten.begin()
    except ProviderError as error:
        logger.warning("Sign-in through Ansattporten could not start: %s", error)
        raise
    next_url = request.GET.get("next", "")
    is_ours = next_url.startswith("/") and url_has_allowed_host_and_scheme(next_url, allowed_hosts=None)
    request.session[_PENDING] = pending | {"next": next_url if is_ours else reverse("home")}
    return HttpResponseRedirect(url)


@calls_provider
def callback(request: HttpRequest) -> HttpResponse:
    pending = request.session.pop(_PENDING, None)
    user = ansattporten.finish(pending, request.GET)
    sessions.complete(request, user, lifetime=ansattporten.lifetime())
    return redirect(pending["next"])
