"""Reads clients' registrations with two statements that are compiled once.

Building the ORM's queries anew costs several tokens' worth of time, and with many clients most requests miss the cache.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from django.db import connection
from django.db.models import F, Model, OuterRef, QuerySet

from clients.models import Client, ClientKey
from clients.scope_rules import standing_rule
from issuers.statements import execute_prepared
from scopes.models import Scope


def _columns(model: type[Model]) -> list[str]:
    # What is left out here is deferred, and still readable.
    return [
        f.attname
        for f in model._meta.concrete_fields
        if f.name not in ("created", "last_updated", "folded", "searchable")
    ]


_CLIENT, _KEY, _SCOPE = _columns(Client), _columns(ClientKey), _columns(Scope)

# Many clients hold the same scopes, and share one object for each scope and standing.
SharedScopes = dict[tuple[int, str], Scope]


@dataclass(frozen=True)
class Registration:
    client: Client
    keys: dict[str, ClientKey] = field(default_factory=dict)
    scopes: dict[str, Any] = field(default_factory=dict)  # Scopes by name, each with its `standing`.


class _Compiled:
    """A query whose last parameters are a list of client ids."""

    def __init__(self, queryset: QuerySet[Any], stand_ins: list[str]) -> None:
        self.compiler = queryset.order_by().query.get_compiler(connection=connection)
        self.sql, params = self.compiler.as_sql()
        assert list(params[-len(stand_ins) :]) == stand_ins  # noqa: S101
        self.params = params[: -len(stand_ins)]
        self.converters = self.compiler.get_converters([column for column, _sql, _alias in self.compiler.select])

    def rows(self, client_ids: Sequence[str]) -> list[Any]:
        return execute_prepared(self.sql, [*self.params, *client_ids]).fetchall()

    def converted(self, row: Any) -> Any:
        return next(self.compiler.apply_converters([row], self.converters))


def _stand_ins(count: int) -> list[str]:
    return [f"client {number}" for number in range(count)]


@cache
def _clients_with_keys(count: int) -> _Compiled:
    clients = Client.objects.filter(client_id__in=_stand_ins(count))
    return _Compiled(clients.values_list(*_CLIENT, *(f"keys__{column}" for column in _KEY)), _stand_ins(count))


@cache
def _scopes_with_standing(integration_type: str, by_supplier: bool, count: int) -> _Compiled:
    scopes = Scope.objects.filter(clients__client_id__in=_stand_ins(count))
    scopes = scopes.annotate(
        holder=F("clients__client_id"), manager=F(f"clients__{'supplier' if by_supplier else 'organisation'}")
    )
    standing = standing_rule(integration_type, OuterRef("manager"), by_supplier=by_supplier)
    return _Compiled(scopes.annotate(standing=standing).values_list(*_SCOPE, "holder", "standing"), _stand_ins(count))


def load_registrations(client_ids: Sequence[str], shared: SharedScopes) -> dict[str, Registration]:
    found: dict[str, Registration] = {}
    query, split = _clients_with_keys(len(client_ids)), len(_CLIENT)
    for row in map(query.converted, query.rows(client_ids)):
        client = Client.from_db("default", _CLIENT, row[:split])
        registration = found.setdefault(client.client_id, Registration(client))
        if row[split] is not None:
            key = ClientKey.from_db("default", _KEY, row[split:])
            registration.keys[key.kid] = key

    alike = defaultdict(list)
    for client_id, registration in found.items():
        alike[registration.client.integration_type, bool(registration.client.supplier_id)].append(client_id)
    for kind, ids in alike.items():
        query = _scopes_with_standing(*kind, len(ids))
        for row in sorted(query.rows(ids), key=lambda row: row[0]):
            holder, standing = row[-2:]
            if (scope := shared.get((row[0], standing))) is None:
                scope = shared[row[0], standing] = Scope.from_db("default", _SCOPE, query.converted(row)[:-2])
                scope.standing = standing  # type: ignore[attr-defined]
            found[holder].scopes[scope.name] = scope
    return found
