"""The open catalogue of public APIs."""

from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from portal.context import last_used
from portal.pages.shapes import Filter, listing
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


def index(request: HttpRequest) -> HttpResponse:
    # openid and its kin have no prefix, and are no APIs. Asking for `builtin` first spares most rows the LIKE.
    scopes = Scope.objects.public().filter(Q(builtin=False) | Q(name__contains=":")).prefetch_related("owner")
    return render(request, "catalogue/list.html", listing(request, scopes, ["searchable"], ACCESS, TYPE, large=True))


def detail(request: HttpRequest, scope_id: int) -> HttpResponse:
    scope = get_object_or_404(Scope.objects.public().select_related("owner"), pk=scope_id)
    member = last_used(request)
    grant = scope.grants.filter(consumer=member.organisation_id).first() if member else None
    return render(request, "catalogue/detail.html", {"scope": scope, "grant": grant, "member": member})
