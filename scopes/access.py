"""Providers grant and revoke access to their scopes."""

from http import HTTPStatus

from django.utils.translation import gettext as _

from organisations import history
from organisations.actors import Actor
from organisations.deployment import registry_write
from organisations.errors import RuleError
from organisations.models import Event
from organisations.numbers import parse_orgno
from organisations.services import organisation_for
from scopes.models import Grant, Scope
from scopes.services import require_manager


@registry_write()
def grant_access(actor: Actor, *, scope: Scope, consumer_orgno: str) -> Grant:
    """Granting twice is harmless, and granting after a revocation approves the same row."""
    require_manager(actor, scope)
    consumer = organisation_for(consumer_orgno, "consumer_orgno")
    grant = scope.grants.filter(consumer=consumer).first() or Grant(scope=scope, consumer=consumer)
    return _set_state(actor, grant, Grant.State.APPROVED, Event.ACCESS_GRANTED)


@registry_write()
def revoke_access(actor: Actor, *, scope: Scope, consumer_orgno: str) -> Grant:
    require_manager(actor, scope)
    orgno = parse_orgno(consumer_orgno, "consumer_orgno")
    grant = scope.grants.filter(consumer=orgno).first()
    if grant is None:
        message = _("%(orgno)s has never had access to %(scope)s, so there is nothing to revoke.")
        raise RuleError("consumer_orgno", "unknown", message % {"orgno": orgno, "scope": scope}, HTTPStatus.NOT_FOUND)
    return _set_state(actor, grant, Grant.State.DENIED, Event.ACCESS_REVOKED)


def _set_state(actor: Actor, grant: Grant, state: Grant.State, event: Event) -> Grant:
    if history.record(actor, grant.scope, event, {"state": grant.state}, {"state": state}, grant.consumer_id):
        grant.state = state
        grant.save()
    return grant
