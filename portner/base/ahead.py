"""Looking things up one at a time, at the cost of a query for many."""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from portner.base.batches import ASKED_AT_ONCE, batched
from portner.base.values import is_printable

V = TypeVar("V")


class ReadAhead(dict[str, V]):
    """A key that is missing is read along with all that are expected. So expecting changes the cost, never the answer.

    Use only `[key]`, since `get` and `in` read nothing.
    """

    def __init__(self, read: Callable[[list[str]], Mapping[str, V]], absent: Callable[[], V]) -> None:
        self._read, self._absent = read, absent
        self._expected: set[str] = set()

    def expect(self, keys: Iterable[str]) -> None:
        self._expected.update(keys)

    def __missing__(self, key: str) -> V:
        wanted, self._expected = {key, *self._expected} - self.keys(), set()
        found: dict[str, V] = {}
        # No row has an unprintable key, and the databases fail on some.
        for some in batched(filter(is_printable, wanted), ASKED_AT_ONCE):
            found |= self._read(some)
        self.update({one: found[one] if one in found else self._absent() for one in wanted})
        return self[key]
