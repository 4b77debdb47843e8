"""Reads one client's registration with two statements that are compiled once.

Building the ORM's queries anew costs several tokens' worth of time, and with many clients most requests miss the cache.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

from django.db import connection
from django.db.models import Model, QuerySet

from clients.models import Client, ClientKey
from clients.scope_rules import with_standing
from issuers.statements import execute_prepared
from organisations.values import is_printable
from scopes.models import Scope

# Stand in for the values while a query is compiled.
_CLIENT_ID, _ORGNO, _CLIENT_PK = "<client id>", "<orgno>", 2**31 - 7


def _columns(model: type[Model]) -> list[str]:
    return [field.attname for field in model._meta.concrete_fields]


_CLIENT, _KEY, _SCOPE = _columns(Client), _columns(ClientKey), _columns(Scope)


@dataclass(frozen=True)
class Registration:
    client: Client
    keys: dict[str, ClientKey]
    scopes: dict[str, Any]  # Scopes by name, each with its `standing`.


class _Compiled:
    def __init__(self, queryset: QuerySet[Any]) -> None:
        self.compiler = queryset.query.get_compiler(connection=connection)
        self.sql, self.params = self.compiler.as_sql()
        self.converters = self.compiler.get_converters([column for column, _sql, _alias in self.compiler.select])

    def rows(self, values: dict[Any, Any]) -> list[Any]:
        params = [values.get(param, param) if isinstance(param, str | int) else param for param in self.params]
        return list(self.compiler.apply_converters(execute_prepared(self.sql, params).fetchall(), self.converters))


@cache
def _client_with_keys() -> _Compiled:
    clients = Client.objects.filter(client_id=_CLIENT_ID).order_by()
    return _Compiled(clients.values_list(*_CLIENT, *(f"keys__{column}" for column in _KEY)))


@cache
def _scopes_with_standing(integration_type: str, by_supplier: bool) -> _Compiled:
    like = Client(
        integration_type=integration_type, organisation_id=_ORGNO, supplier_id=_ORGNO if by_supplier else None
    )
    scopes = with_standing(Scope.objects.filter(clients=_CLIENT_PK).order_by(), like)
    return _Compiled(scopes.values_list(*_SCOPE, "standing"))


def load_registration(client_id: str) -> Registration | None:
    rows = _client_with_keys().rows({_CLIENT_ID: client_id}) if is_printable(client_id) else []
    if not rows:
        return None
    split = len(_CLIENT)
    client = Client.from_db("default", _CLIENT, rows[0][:split])
    keys = [ClientKey.from_db("default", _KEY, row[split:]) for row in rows if row[split] is not None]
    scopes = []
    query = _scopes_with_standing(client.integration_type, bool(client.supplier_id))
    for *values, standing in query.rows({_CLIENT_PK: client.pk, _ORGNO: client.manager_orgno}):
        scope: Any = Scope.from_db("default", _SCOPE, values)
        scope.standing = standing
        scopes.append(scope)
    return Registration(
        client, {key.kid: key for key in sorted(keys, key=str)}, {s.name: s for s in sorted(scopes, key=str)}
    )
