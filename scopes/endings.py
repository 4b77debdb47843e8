"""Writes down the retirements and the ends of access whose time has come.

The issuers never wait for this: they compare the dates with the clock. All else that reads or changes the registry
settles first, and so sees a deactivated scope or a revoked grant, and needs no rule of its own about dates.
"""

from collections import defaultdict
from copy import copy

from django.db import connection
from django.db.models import F

from organisations import history
from organisations.actors import SYSTEM
from organisations.deployment import registry_write
from organisations.models import Event, HistoryEntry
from organisations.withdrawals import withdraw
from portner.base.batches import ASKED_AT_ONCE, batched
from scopes import dates, grounds
from scopes.models import Grant, Scope
from scopes.telling import losses

# Asked before every page. Building it with the ORM would take far longer than running it.
_ANY_DUE = """
    SELECT 1 FROM scopes_scope WHERE active AND retires_at <= %s
    UNION ALL SELECT 1 FROM scopes_grant WHERE state = 'APPROVED' AND ends_at <= %s LIMIT 1
"""


def settle() -> None:
    """One query, and no lock, unless something is due."""
    with connection.cursor() as cursor:
        cursor.execute(_ANY_DUE, 2 * [connection.ops.adapt_datetimefield_value(dates.now())])
        is_due = cursor.fetchone()
    if is_due:
        _carry_out()


@registry_write()
def _carry_out() -> None:
    now = dates.now()
    scopes = Scope.objects.filter(active=True, retires_at__lte=now)
    grants = Grant.objects.filter(state=Grant.State.APPROVED, ends_at__lte=now)
    by_scope = defaultdict(list)
    for grant in grants.order_by("ends_at", "id"):
        by_scope[grant.scope_id].append(grant)
    for pk, scope in Scope.objects.in_bulk(by_scope).items():
        _end(scope, by_scope[pk])
    for scope in scopes:
        _retire(scope)


def _end(scope: Scope, grants: list[Grant]) -> None:
    for batch in batched(iter(grants), ASKED_AT_ONCE):
        Grant.objects.filter(pk__in=[grant.pk for grant in batch]).update(
            state=Grant.State.DENIED, answer=F("end_reason"), last_updated=F("ends_at")
        )
    HistoryEntry.objects.bulk_create(_record_of(scope, grant) for grant in grants)
    if not scope.accessible_for_all:
        withdraw(grounds.access_to(scope, [grant.consumer_id for grant in grants]))
    losses.access_lost(scope, grants)


def _record_of(scope: Scope, grant: Grant) -> HistoryEntry:
    after = {"state": Grant.State.DENIED, "ends_at": dates.as_text(grant.ends_at), "message": grant.end_reason}
    return history.entry(SYSTEM, scope, Event.ACCESS_REVOKED, {"state": grant.state}, after, grant.consumer_id)


def _retire(scope: Scope) -> None:
    old, scope.active = copy(scope), False
    after = {"active": False, "retires_at": dates.as_text(scope.retires_at)}
    history.record(SYSTEM, scope, Event.DEACTIVATED, {"active": True}, after)
    scope.save()
    withdraw(grounds.lost(old, scope))
    losses.scope_changed(old, scope)
