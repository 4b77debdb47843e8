"""Maskinporten's token endpoint without Django's request handling, which would cost more than all its checks.

The requests that wait go to a thread together: handing over each by itself costs a third of the rate.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.db import connection

from issuers.maskinporten.tokens import Reply, TokenRequest, judge_all
from portal.serving import gateway, metrics
from portal.serving.batches import GATHER_SECONDS, MAX_BATCH, Batches
from portal.serving.lanes import Lanes
from portner._moved import released_logger
from portner.base import outages
from portner.base.tracing import begin_trace, trace_id

__all__ = ["GATHER_SECONDS", "MAX_BATCH", "PATH", "answer", "expect"]

PATH = "/maskinporten/token"

logger = released_logger(__name__)


@dataclass
class _Waiting:
    request: TokenRequest
    environ: Callable[[], gateway.Environ]
    since: float


def expect(protocol: Any) -> None:
    _batches.expect(protocol)


async def answer(scope: Any, protocol: Any, body: bytes, environ: Callable[[], gateway.Environ]) -> None:
    request = (scope.method, scope.headers.get("content-type") or "", body, scope.query_string)
    protocol.response_bytes(*await _batches.run(_Waiting(request, environ, time.perf_counter()), protocol))


def _replies(batch: list[_Waiting]) -> list[gateway.JsonReply]:
    try:
        finishers = judge_all([waiting.request for waiting in batch])
    except Exception as error:
        finishers = [lambda error=error: _failed(error)] * len(batch)  # type: ignore[misc]
    return [_reply(waiting, finish) for waiting, finish in zip(batch, finishers, strict=True)]


def _reply(waiting: _Waiting, finish: Callable[[], Reply]) -> gateway.JsonReply:
    begin_trace()
    caller = gateway.begin_call(waiting.environ)
    try:
        status, content = finish()
    except Exception as error:
        status, content = _failed(error)
    reply = gateway.too_many_failures() if caller.over_limit else gateway.json_reply(status, content)
    metrics.observe(PATH, str(reply[0]), time.perf_counter() - waiting.since)
    return reply


def _failed(error: Exception) -> Reply:
    connection.close()
    if cause := outages.cause_of(error):
        logger.error("%s %s", outages.as_sentence(cause), error)
        status, name, text = 503, "temporarily_unavailable", f"{outages.as_sentence(cause)} Try again with a new grant."
    else:
        logger.error("The token endpoint failed", exc_info=error)
        status, name, text = 500, "server_error", "The fault is ours."
    return status, {"error": name, "error_description": f"{text} (trace_id: {trace_id()})"}


_batches = Batches(Lanes("tokens", regular=1, spare=3), _replies, lambda waiting: gateway.too_late(PATH, waiting.since))
