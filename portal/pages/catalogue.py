"""The open catalogue of public APIs."""

from functools import lru_cache

from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from organisations.deployment import scope_revision
from organisations.search import SearchIndex
from portal.context import last_used
from portal.pages.shapes import Filter, list_context, search_text
from scopes.models import IntegrationType, Scope, admits

ACCESS = Filter(
    "access",
    _("Access"),
    {
        "": (_("All"), Q()),
        "open": (_("Open to all"), Q(accessible_for_all=True)),
        "granted": (_("By grant"), Q(accessible_for_all=False)),
        "delegable": (_("Delegable"), ~Q(delegation_source="")),
    },
)
TYPE = Filter(
    "type",
    _("Integration type"),
    {"": (_("All"), Q())} | {value: (label, admits(value)) for value, label in IntegrationType.choices},
)


@lru_cache(maxsize=2)
def _index(revision: str, access: str, integration_type: str) -> SearchIndex:
    """Kept until a scope changes: the database would read every scope for each search, and again to count."""
    chosen = ACCESS.options[access][1] & TYPE.options[integration_type][1]
    # openid and its kin have no prefix, and are no APIs.
    scopes = Scope.objects.public().filter(chosen, name__contains=":")
    return SearchIndex(scopes.values_list("pk", "searchable").iterator())


def index(request: HttpRequest) -> HttpResponse:
    found = _index(scope_revision(), ACCESS.chosen(request), TYPE.chosen(request)).search(search_text(request))
    context = list_context(request, found, ACCESS, TYPE)
    page = context["page"]
    page.object_list = Scope.objects.public().filter(pk__in=list(page)).select_related("owner")
    return render(request, "catalogue/list.html", context)


def detail(request: HttpRequest, scope_id: int) -> HttpResponse:
    scope = get_object_or_404(Scope.objects.public().select_related("owner"), pk=scope_id)
    member = last_used(request)
    grant = scope.grants.filter(consumer=member.organisation_id).first() if member else None
    return render(request, "catalogue/detail.html", {"scope": scope, "grant": grant, "member": member})
