"""The first page, and an organisation's overview and history."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from clients.models import Client
from organisations.history import history_of
from organisations.models import Membership
from portal.context import last_used
from portal.demo.cast import ROLES
from portal.links import org_url
from portal.pages.access import member_view
from portal.pages.shapes import history_listing
from scopes.models import Grant


def home(request: HttpRequest) -> HttpResponse:
    if member := last_used(request):
        return redirect(org_url(member, "overview"))
    return render(request, "home.html", {"roles": ROLES})


@member_view()
def overview(request: HttpRequest, member: Membership) -> HttpResponse:
    organisation = member.organisation
    context = {
        "integration_count": Client.objects.visible_to(organisation.orgno).filter(active=True).count(),
        "api_count": organisation.scopes.filter(active=True).count(),
        "access_count": organisation.grants.filter(state=Grant.State.APPROVED, scope__active=True).count(),
    }
    return render(request, "overview.html", context)


@member_view()
def history(request: HttpRequest, member: Membership) -> HttpResponse:
    return render(request, "organisation_history.html", history_listing(request, history_of(member.organisation)))
