"""Notes each loss for those whom it hits, in the write that causes it, and takes the notice back when it is undone."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db.models import QuerySet

from organisations.actors import Actor
from portner.base.batches import ASKED_AT_ONCE, batched
from scopes import dates
from scopes.models import Delegation, Grant, Notice, Scope, Visibility
from scopes.telling import audiences
from scopes.telling.audiences import Reader

Kind, Role = Notice.Kind, Notice.Role

DAYS_AHEAD = (1, 7, 30)
_OF_ACCESS = (Kind.REVOKED, Kind.ENDING, Kind.ENDED, Kind.END_CALLED_OFF, Kind.CLOSED)
_OF_RETIREMENT = (Kind.DEACTIVATED, Kind.RETIRING, Kind.RETIRED, Kind.RETIREMENT_CALLED_OFF)


def days_ahead(date: datetime | None) -> int | None:
    """The nearest reminder that is due."""
    left = date - dates.now() if date else timedelta.max
    return next((days for days in DAYS_AHEAD if left <= timedelta(days=days)), None)


def notice(scope: Scope, kind: str, reader: Reader, **facts: Any) -> Notice:
    parties = {"organisation_id": reader.organisation, "role": reader.role, "party_id": reader.party}
    if reader.role != Role.ITSELF:  # The reason is between the provider and its consumer.
        facts = {"date": facts.get("date")}
    ahead = days_ahead(facts.get("date"))
    return Notice(scope=scope, kind=kind, noted=dates.now(), days_ahead=ahead, **parties, **facts)


def store(notices: Iterable[Notice]) -> None:
    """Each takes the place of an earlier one about the same thing."""
    Notice.objects.bulk_create(
        notices,
        batch_size=500,
        update_conflicts=True,
        unique_fields=["scope", "party", "kind", "role", "organisation"],
        update_fields=["date", "reason", "successor", "values", "noted", "days_ahead", "pending"],
    )


def about_access(scope: Scope, kind: str, grants: Sequence[Grant]) -> list[Notice]:
    if scope.accessible_for_all:  # Then no grant is needed, and nothing is lost with one.
        return []
    facts = {grant.consumer_id: {"date": grant.ends_at, "reason": grant.end_reason} for grant in grants}
    return [notice(scope, kind, reader, **facts[reader.party]) for reader in audiences.of_access(scope, facts)]


def about_retirement(scope: Scope, kind: str, readers: Iterable[Reader]) -> list[Notice]:
    date = None if kind == Kind.DEACTIVATED else scope.retires_at
    facts = {"date": date, "reason": scope.retirement_reason, "successor": scope.successor}
    return [notice(scope, kind, reader, **facts) for reader in readers]


def access_lost(scope: Scope, grants: Sequence[Grant]) -> None:
    """By their date if they have one, and otherwise by revocation."""
    if not scope.accessible_for_all:
        outdated = scope.notices.exclude(kind=Kind.DELEGATION_ENDED)
        if scope.visibility == Visibility.PUBLIC:  # What holds for the scope itself still holds if access comes back.
            outdated = outdated.filter(kind__in=(*_OF_ACCESS, Kind.RETIRING, Kind.RETIREMENT_CALLED_OFF))
        _forget(outdated, [grant.consumer_id for grant in grants])
        store(about_access(scope, Kind.ENDED if grants[0].ends_at else Kind.REVOKED, grants))


def access_given(scope: Scope, orgnos: Collection[str]) -> None:
    _forget(scope.notices.filter(kind__in=_OF_ACCESS), orgnos)


def end_changed(grant: Grant) -> None:
    about_it = grant.scope.notices.filter(party=grant.consumer_id)
    if grant.ends_at:
        about_it.filter(kind=Kind.END_CALLED_OFF).delete()
        store(about_access(grant.scope, Kind.ENDING, [grant]))
    else:
        _call_off(about_it.filter(kind=Kind.ENDING), Kind.END_CALLED_OFF)


def scope_changed(old: Scope, new: Scope, reason: str = "") -> None:
    _retirement_changed(old, new)
    if new.accessible_for_all and not old.accessible_for_all:
        new.notices.filter(kind__in=_OF_ACCESS).delete()
    if lowered := [kind for kind, _values in _raised(new, old)]:
        _lowered(new, lowered)
    for kind, values in _raised(old, new):
        store([notice(new, kind, reader, reason=reason, values=values) for reader in _hit_by(kind, old)])


def _retirement_changed(old: Scope, new: Scope) -> None:
    before, after = ((one.active, one.retires_at, one.successor, one.retirement_reason) for one in (old, new))
    if before == after:
        return
    if new.active and not new.retires_at:
        new.notices.filter(kind__in=_OF_RETIREMENT).exclude(kind=Kind.RETIRING).delete()
        _call_off(new.notices.filter(kind=Kind.RETIRING), Kind.RETIREMENT_CALLED_OFF)
        return
    kind = Kind.RETIRING if new.active else Kind.RETIRED if dates.has_passed(new.retires_at) else Kind.DEACTIVATED
    new.notices.filter(kind__in=_OF_RETIREMENT).exclude(kind=kind).delete()
    store(about_retirement(new, kind, audiences.of_scope(old)))


def _raised(old: Scope, new: Scope) -> Iterator[tuple[str, list[str]]]:
    """Each demand that is higher, with what is still allowed."""
    for kind, field in (Kind.TYPES, "allowed_integration_types"), (Kind.AMRS, "allowed_client_amr"):
        before, after = getattr(old, field), getattr(new, field)
        if after and (not before or set(before) - set(after)):
            yield kind, after
    for kind, is_raised in (
        (Kind.LEVEL, len(new.admitted_levels) < len(old.admitted_levels)),
        (Kind.CONSENT, new.requires_user_consent > old.requires_user_consent),
        (Kind.FRESH_LOGIN, new.requires_user_authentication > old.requires_user_authentication),
        (Kind.CLOSED, old.accessible_for_all > new.accessible_for_all),
        (Kind.UNDELEGABLE, old.delegation_source and not new.delegation_source),
        (Kind.DELEGATION_DEMANDED, new.delegation_source and not old.delegation_source),
    ):
        if is_raised:
            yield kind, []


def _lowered(scope: Scope, kinds: list[str]) -> None:
    # A list that is longer than it was can still be shorter than it once was.
    for kind, allowed in (Kind.TYPES, scope.allowed_integration_types), (Kind.AMRS, scope.allowed_client_amr):
        if kind in kinds and allowed:
            kinds.remove(kind)
            scope.notices.filter(kind=kind, role=Role.ITSELF).update(values=allowed)
    scope.notices.filter(kind__in=kinds).delete()


def _hit_by(kind: str, old: Scope) -> set[Reader]:
    if kind == Kind.CLOSED:
        return audiences.of_access(old, audiences.with_access(old) - audiences.granted(old))
    if kind == Kind.UNDELEGABLE:
        pairs = audiences.delegations(old, audiences.with_access(old))
        return {audiences.itself(orgno) for pair in pairs for orgno in pair}
    if kind == Kind.DELEGATION_DEMANDED:
        consumers = audiences.with_access(old)
        customers = audiences.customers(old, consumers)
        naming = set(old.clients.filter(active=True, onbehalfof__isnull=False).values_list("organisation", flat=True))
        suppliers = {reader.party for reader in customers} | (naming & consumers)
        return customers | {audiences.itself(orgno) for orgno in suppliers}
    return audiences.of_scope(old)


def delegation_changed(actor: Actor, delegation: Delegation) -> None:
    scope, consumer, supplier = delegation.scope, delegation.consumer_id, delegation.supplier_id
    about_it = scope.notices.filter(party=consumer)
    of_supplier = about_it.filter(role=Role.SUPPLIER, organisation=supplier)
    own = about_it.filter(role=Role.ITSELF, kind=Kind.DELEGATION_ENDED)
    ended = {one for values in own.values_list("values", flat=True) for one in values}
    if delegation.active:
        of_supplier.filter(kind=Kind.DELEGATION_ENDED).delete()
        if not (own.update(values=sorted(ended - {supplier})) and ended - {supplier}):
            own.delete()
        return
    of_supplier.delete()
    notices = [notice(scope, Kind.DELEGATION_ENDED, Reader(supplier, Role.SUPPLIER, consumer))]
    if actor.orgno != consumer:
        notices.append(
            notice(scope, Kind.DELEGATION_ENDED, audiences.itself(consumer), values=sorted({*ended, supplier}))
        )
    store(notices)


def _call_off(planned: QuerySet[Notice], kind: str) -> None:
    planned.filter(mailed=None, pending=True).delete()  # They have not heard of it yet.
    planned.update(kind=kind, date=None, reason="", successor="", days_ahead=None, noted=dates.now(), pending=True)


def _forget(notices: QuerySet[Notice], parties: Collection[str]) -> None:
    for batch in batched(iter(parties), ASKED_AT_ONCE):
        notices.filter(party__in=batch).delete()
