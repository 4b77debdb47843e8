"""How the services of clients read and write, whether for one client or for hundreds. No rule is here."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property, partial
from types import NoneType
from typing import Any, Self, TypeVar

from django.db.models import F, Model

from clients.models import BlockedKey, Client, ClientKey, ClientSecret, Stop, TrustedCA
from clients.scope_rules import addable_among, named_with_standing
from clients.trust import authorities
from organisations import history
from organisations.actors import Actor
from organisations.footprints import concerning
from organisations.models import Event, HistoryEntry, Organisation
from organisations.services import organisation_for
from portner.base.ahead import ReadAhead
from portner.base.numbers import parse_orgno
from portner.base.values import is_printable
from scopes.models import Scope

M = TypeVar("M", bound=Model)

_Holding = Client.scopes.through


class Batch:
    """Reads each thing once, and holds new rows back until its block ends. What it answers includes those rows.

    It lives inside one registry_write(), in which nothing else may change clients, scopes or access meanwhile.
    """

    def __init__(self) -> None:
        self.organisations: ReadAhead[Organisation | None] = ReadAhead(Organisation.objects.in_bulk, NoneType)
        self.kid_holders: ReadAhead[str | None] = ReadAhead(_kid_holders, NoneType)  # Each a client id.
        # These five by client id.
        self.clients: ReadAhead[Client | None] = ReadAhead(_clients, NoneType)
        self.scopes: ReadAhead[list[Scope]] = ReadAhead(_held_scopes, list)
        self.keys: ReadAhead[list[ClientKey]] = ReadAhead(partial(_rows, ClientKey), list)
        self.secrets: ReadAhead[list[ClientSecret]] = ReadAhead(partial(_rows, ClientSecret), list)
        self.stops: ReadAhead[list[Stop]] = ReadAhead(partial(_rows, Stop), list)
        self._named: ReadAhead[list[str]] = ReadAhead(self._read_named, list)  # Client ids, by _name_key.
        self._saved: dict[str, set[str]] = defaultdict(set)  # Likewise, of those saved here.
        self._expected_scopes: dict[str, set[str]] = defaultdict(set)  # By manager.
        self._addable: dict[tuple[str, bool], dict[tuple[str, str], Any]] = {}  # By kind of client.
        self._new: dict[type[Model], list[Any]] = defaultdict(list)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error is None:
            self.flush()

    def expect_clients(self, client_ids: list[str]) -> None:
        for part in self.clients, self.scopes, self.keys, self.secrets, self.stops:
            part.expect(client_ids)

    def expect_name(self, orgno: str, name: str) -> None:
        self._named.expect([_name_key(orgno, name)])

    def expect_scopes(self, manager: str, names: Iterable[str]) -> None:
        if is_printable(manager):
            self._expected_scopes[manager].update(filter(is_printable, names))

    @cached_property
    def authorities(self) -> list[TrustedCA]:
        return authorities()

    @cached_property
    def blocked(self) -> frozenset[str]:
        return BlockedKey.thumbprints()

    def organisation(self, orgno: str, field: str) -> Organisation:
        orgno = parse_orgno(orgno, field)
        found = self.organisations[orgno] = self.organisations[orgno] or organisation_for(orgno)
        return found

    def current(self, client: Client) -> Client:
        if found := self.clients[client.client_id]:
            return found
        raise Client.DoesNotExist

    def named(self, orgno: str, name: str) -> list[Client]:
        """The organisation's clients that have this name now."""
        ids = {*self._named[_name_key(orgno, name)], *self._saved[_name_key(orgno, name)]}
        return [client for client_id in ids if (client := self.clients[client_id]) and client.client_name == name]

    def with_standing(self, client: Client, names: list[str]) -> list[Any]:
        """Those of the named scopes that exist."""
        kind = client.integration_type, bool(client.supplier_id)
        if kind not in self._addable:
            usual = {*client.combination.required_scopes, *client.combination.default_scopes}
            pairs = [(manager, name) for manager, own in self._expected_scopes.items() for name in own | usual]
            self._addable[kind] = addable_among(pairs, kind[0], by_supplier=kind[1])
        found = [self._addable[kind].get((client.manager_orgno, name)) for name in names]
        return found if all(found) else list(named_with_standing(client, names))

    def record(
        self,
        actor: Actor,
        client: Client,
        event: Event,
        before: history.Snapshot,
        after: history.Snapshot,
        detail: str = "",
    ) -> bool:
        """As history.record."""
        if changed := bool(history.differences(before, after)):
            self._save(history.entry(actor, client, event, before, after, detail))
        return changed

    def save_client(self, client: Client, scopes: list[Scope]) -> None:
        name = client.client_id
        self._save(client)
        if client.pk:
            _hold([(client, scopes)])
        else:
            self.keys[name], self.secrets[name], self.stops[name] = [], [], []
        self.clients[name], self.scopes[name] = client, scopes
        self._saved[_name_key(client.organisation_id, client.client_name)].add(name)

    def save_key(self, client: Client, key: ClientKey) -> None:
        self._save(key)
        name = self.kid_holders[key.kid] = client.client_id
        self.keys[name] = [*(other for other in self.keys[name] if other.kid != key.kid), key]

    def delete_key(self, client: Client, key: ClientKey) -> None:
        self._delete(key, self.keys[client.client_id])
        self.kid_holders[key.kid] = None

    def add_secret(self, client: Client, secret: ClientSecret) -> None:
        self.secrets[client.client_id].insert(0, secret)  # The newest first, as when they are read.
        self._save(secret)

    def delete_secret(self, client: Client, secret: ClientSecret) -> None:
        self._delete(secret, self.secrets[client.client_id])

    def stored(self, row: M) -> M:
        """The same row, now with its primary key."""
        if row.pk is None:
            self.flush()
        return row

    def flush(self) -> None:
        """Also for whoever is about to read or write past the batch."""
        new, self._new = self._new, defaultdict(list)
        _insert(new[Client])
        _hold([(client, self.scopes[client.client_id]) for client in new[Client]])
        for model in ClientKey, ClientSecret, HistoryEntry:
            _insert(new[model])

    def _read_named(self, keys: list[str]) -> dict[str, list[str]]:
        orgnos, names = zip(*(key.split(" ", 1) for key in keys), strict=True)
        clients = Client.objects.filter(organisation__in=set(orgnos), client_name__in=set(names))
        found = defaultdict(list)
        for orgno, name, client_id in clients.values_list("organisation", "client_name", "client_id"):
            found[_name_key(orgno, name)].append(client_id)
        self.expect_clients([client_id for key in keys for client_id in found[key]])
        return found

    def _save(self, row: Model) -> None:
        if row.pk is None:
            self._new[type(row)].append(row)
        else:
            row.save()

    def _delete(self, row: M, among: list[M]) -> None:
        among.remove(row)
        if row.pk is None:
            self._new[type(row)].remove(row)
        else:
            row.delete()


def _insert(rows: list[Model]) -> None:
    if len(rows) == 1:
        rows[0].save()  # Which tells the caches whom it concerns, so that they keep all others.
    elif rows:
        type(rows[0])._default_manager.bulk_create(rows)


def _hold(holdings: list[tuple[Client, list[Scope]]]) -> None:
    """Gives one client its scopes, or any number of new ones theirs."""
    if len(holdings) == 1:
        [(client, scopes)] = holdings
        with concerning(client.concern, [_Holding]):
            client.scopes.set(scopes)
    else:
        _insert([_Holding(client_id=client.pk, scope_id=scope.pk) for client, scopes in holdings for scope in scopes])


def _name_key(orgno: str, name: str) -> str:
    return f"{orgno} {name}"


def _clients(client_ids: list[str]) -> dict[str, Client]:
    return {client.client_id: client for client in Client.objects.filter(client_id__in=client_ids).order_by()}


def _rows(model: type[Any], client_ids: list[str]) -> dict[str, list[Any]]:
    found = defaultdict(list)
    for row in model.objects.filter(client__client_id__in=client_ids).annotate(holder=F("client__client_id")):
        found[row.holder].append(row)
    return found


def _held_scopes(client_ids: list[str]) -> dict[str, list[Scope]]:
    """Clients share their scopes, so each is read once."""
    holdings = list(_Holding.objects.filter(client__client_id__in=client_ids).values_list("client__client_id", "scope"))
    scopes = Scope.objects.in_bulk({scope for _client_id, scope in holdings})
    found = defaultdict(list)
    for client_id, scope in holdings:
        found[client_id].append(scopes[scope])
    return found


def _kid_holders(kids: list[str]) -> dict[str, str]:
    return dict(ClientKey.objects.filter(kid__in=kids).values_list("kid", "client__client_id"))
