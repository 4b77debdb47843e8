"""The database as the token path uses it: outside Django's request cycle, with a few prepared statements."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from django.db import connection
from django.db.backends.base.base import BaseDatabaseWrapper

from issuers.django_internals import connection_has_died, driver_connection, execute_prepared
from portner.base.outages import UNAVAILABLE

__all__ = ["UNAVAILABLE", "execute_prepared", "reconnecting", "tune_connection"]

P = ParamSpec("P")
R = TypeVar("R")


def tune_connection(connection: BaseDatabaseWrapper, **kwargs: Any) -> None:
    """Our queries are short look-ups. JIT, or planning a prepared one anew, takes longer than running it."""
    # Through a pooler, the settings would go to whoever gets that server connection next.
    if connection.vendor == "postgresql" and not getattr(connection, "pooled", False):
        driver_connection(connection).execute("SET jit = off; SET plan_cache_mode = force_generic_plan")


def reconnecting(work: Callable[P, R]) -> Callable[P, R]:
    """Tries once more if the connection that the thread kept has died. Testing it first would cost a round trip."""

    @wraps(work)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        try:
            return work(*args, **kwargs)
        except UNAVAILABLE:
            if not connection_has_died():
                raise
            connection.close()
            return work(*args, **kwargs)

    return wrapper
