"""Addresses of an organisation's pages. A client has one under each organisation that can see it."""

from django.urls import reverse

from clients.models import Client
from organisations.models import Membership
from scopes.models import Scope


def org_url(member: Membership, name: str, *args: object) -> str:
    return reverse(name, args=[member.organisation_id, *args])


def client_url(member: Membership, client: Client, name: str = "integration") -> str:
    return org_url(member, name, client.client_id)


def scope_url(scope: Scope, name: str = "api") -> str:
    return reverse(name, args=[scope.owner_id, scope.pk])
