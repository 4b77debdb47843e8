"""What a load balancer or an orchestrator asks a node."""

import logging
import secrets
import time

from django.db import Error as DatabaseError
from django.db import connection
from django.http import HttpRequest, HttpResponse
from prometheus_client import Counter

from clients.combinations import Issuer
from issuers.cache import registry
from issuers.cache.deadlines import Deadline, TooLate
from issuers.checks.replay import spend_name
from portner.base.encryption import WrongSecretKey
from portner.base.outages import CAUSES, cause_of

# Anyone may ask, so a write that went well stands for this long.
WRITE_HOLDS_SECONDS = 1.0

_failures = Counter("portner_not_ready", "Times that /readyz answered 503", ["cause"])
_FAILURES = {cause: _failures.labels(cause) for cause in CAUSES}  # From 0, so that the first one is a rise.
logger = logging.getLogger(__name__)
deadline = Deadline("readiness", seconds=2)
_written_at = -WRITE_HOLDS_SECONDS


def healthz(request: HttpRequest) -> HttpResponse:
    """The process answers. Restarting it would not mend a database that is down, so this does not ask."""
    return _reply("ok")


def readyz(request: HttpRequest) -> HttpResponse:
    """Does what a token needs: reads the registry, opens the signing key, and stores a used grant."""
    try:
        cause = deadline.run(_hindrance)
    except TooLate:
        cause = "waiting"
    except (DatabaseError, WrongSecretKey) as error:
        cause = cause_of(error) or "down"
    return _not_ready(cause) if cause else _reply("ok")


def _hindrance() -> str | None:
    global _written_at
    registry.current().keyring(Issuer.MASKINPORTEN)
    if time.monotonic() - _written_at >= WRITE_HOLDS_SECONDS:
        try:
            spend_name(f"readyz {secrets.token_hex()}", int(time.time()))
        except DatabaseError as error:
            logger.error("A write to the database failed: %s", error)
            connection.close_if_unusable_or_obsolete()  # No request ever ends in this thread, to do it for us.
            return cause_of(error) or "unwritable"
        _written_at = time.monotonic()
    return None


def _not_ready(cause: str) -> HttpResponse:
    _FAILURES[cause].inc()
    return _reply(CAUSES[cause], 503)


def _reply(text: str, status: int = 200) -> HttpResponse:
    return HttpResponse(f"{text}\n", content_type="text/plain", status=status)
