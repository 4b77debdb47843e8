"""The registry as the issuers read it: cached in each process, for one revision at a time.

A new revision starts with what the writes since the last one have left untouched.

Nothing read here may be acted on until the revision is known to be current. `current()` asks the database;
the token endpoint starts from `cached()` and lets the statement that records the grant ask instead.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, TypeVar

from clients.models import BlockedKey, TrustedCA
from issuers.cache import certificates, loading
from issuers.cache.bounded import keep
from issuers.cache.loading import Packed, Registration, SharedScopes, load_registrations, pack, unpack
from issuers.keys.signing import Keyring
from issuers.models import SigningKey
from organisations.deployment import revision_mark_and_trail
from organisations.footprints import Footprint, tables_of
from portner.base.values import MAX_NAME, is_printable

__all__ = ["Registration", "Registry", "cached", "current"]

T = TypeVar("T")

MAX_CACHED_CLIENTS = 6000
MAX_CACHED_SCOPES = 12_000
MAX_REMEMBERED = 20_000
MAX_UNPACKED = 200  # These keep what they have looked up since, such as a parsed certificate.

last_keyrings: dict[str, Keyring] = {}  # Of any revision. Only for publishing while the database is away.


class Registry:
    def __init__(self, revision: str, mark: int = 0) -> None:
        self.revision, self.mark = revision, mark
        self._registrations: dict[str, Packed] = {}
        self._unpacked: dict[str, Registration] = {}
        self._just_missed: set[str] = set()
        self._scopes: SharedScopes = {}
        self._keyrings: dict[str, Keyring] = {}
        self.certificates = certificates.Certificates()
        self._remembered: dict[tuple[Callable[..., Any], tuple[str, ...]], Any] = {}

    def registration(self, client_id: str) -> Registration | None:
        """Of an active or an inactive client. Only the last misses are kept, so strangers cannot fill the cache."""
        if client_id in self._just_missed:
            return None
        if found := self._unpacked.get(client_id):
            return found
        if packed := self._registrations.get(client_id):
            if len(self._unpacked) >= MAX_UNPACKED:  # Finding the oldest would cost nearly as much as unpacking.
                self._unpacked = {}
            found = self._unpacked[client_id] = unpack(packed)
            return found
        return self._read([client_id]).get(client_id)

    def load(self, client_ids: Iterable[str]) -> None:
        """Reads those that are not cached, in one go."""
        if wanted := {one for one in client_ids if one not in self._registrations}:
            self._just_missed = wanted - self._read(wanted).keys()

    def _read(self, client_ids: Iterable[str]) -> dict[str, Registration]:
        missing = [one for one in client_ids if len(one) <= MAX_NAME and is_printable(one)]
        if not missing:
            return {}
        if len(self._scopes) > MAX_CACHED_SCOPES:
            self._scopes = {}
        found = load_registrations(missing, self._scopes)
        keep(self._registrations, {client_id: pack(one) for client_id, one in found.items()}, MAX_CACHED_CLIENTS)
        keep(self._unpacked, found, MAX_UNPACKED)
        return found

    def remember(self, load: Callable[..., T | None], *key: str) -> T | None:
        """`load(*key)`, asked once for each revision, or less often if it declares what it `reads`.

        A miss is not kept, so that guesses cannot fill the cache.
        """
        if (found := self._remembered.get((load, key))) is None and (found := load(*key)) is not None:
            keep(self._remembered, {(load, key): found}, MAX_REMEMBERED)
        return found

    def keyring(self, issuer: str) -> Keyring:
        if issuer not in self._keyrings:
            self._keyrings[issuer] = last_keyrings[issuer] = Keyring(issuer)
        return self._keyrings[issuer]

    @cached_property
    def blocked_keys(self) -> frozenset[str]:
        return BlockedKey.thumbprints()

    @property
    def authorities(self) -> list[TrustedCA]:
        return self.certificates.authorities

    def inherit(self, older: "Registry", footprint: Footprint) -> None:
        """Copies, since a thread that still works with the older one may yet add what it read before the write."""
        if not footprint.sweeps(loading.TABLES):
            scopes = footprint.ids("scope")
            self._registrations = loading.untouched(older._registrations, footprint)
            self._scopes = {held: scope for held, scope in older._scopes.copy().items() if held[0] not in scopes}
        if not footprint.touches(tables_of(SigningKey)):
            self._keyrings = older._keyrings.copy()
        if not footprint.touches(tables_of(BlockedKey)) and "blocked_keys" in vars(older):
            self.blocked_keys = older.blocked_keys
        if not footprint.touches(certificates.TABLES):
            self.certificates = older.certificates
        whole = {load for load, tables in loading.TABLES_READ_BY.items() if not footprint.touches(tables)}
        self._remembered.update((key, one) for key, one in older._remembered.copy().items() if key[0] in whole)


_latest: Registry | None = None


def current() -> Registry:
    global _latest
    older = _latest
    revision, mark, trail = revision_mark_and_trail(older.revision if older else "")
    if older and older.revision == revision:
        return older
    registry = Registry(revision, mark)
    if older:
        registry.inherit(older, Footprint.between(trail, older.revision, revision))
    _latest = registry
    return registry


def cached() -> Registry:
    return _latest or current()
