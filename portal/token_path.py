"""Maskinporten's token endpoint without Django's request handling, which would cost more than all its checks."""

import json
import logging
from http import HTTPStatus
from typing import Any

from django.conf import settings
from django.db import connection

from issuers.maskinporten.tokens import Reply, answer
from issuers.statements import UNAVAILABLE
from organisations.tracing import begin_trace

PATH = "/maskinporten/token"
Headers = list[tuple[str, str]]

logger = logging.getLogger(__name__)


def json_reply(status: int, content: dict[str, Any], *more: tuple[str, str]) -> tuple[str, Headers, bytes]:
    body = json.dumps(content).encode()
    headers = [
        ("Content-Type", "application/json"),
        ("Content-Length", str(len(body))),
        ("Cache-Control", "no-store"),
        ("Pragma", "no-cache"),
        ("X-Content-Type-Options", "nosniff"),
    ]
    return f"{status} {HTTPStatus(status).phrase}", [*headers, *more], body


def token(environ: dict[str, Any]) -> tuple[str, Headers, bytes]:
    trace_id = begin_trace()
    try:
        status, content = _answer(environ)
    except Exception as error:
        connection.close()
        if isinstance(error, UNAVAILABLE):
            logger.error("The database does not answer: %s", error)
            status, name, text = (
                503,
                "temporarily_unavailable",
                "The database does not answer. Try again with a new grant.",
            )
        else:
            logger.exception("The token endpoint failed")
            status, name, text = 500, "server_error", "The fault is ours."
        content = {"error": name, "error_description": f"{text} (trace_id: {trace_id})"}
    return json_reply(status, content, ("X-Trace-Id", trace_id))


def _answer(environ: dict[str, Any]) -> Reply:
    body = environ["wsgi.input"].read(settings.DATA_UPLOAD_MAX_MEMORY_SIZE + 1)
    return answer(environ["REQUEST_METHOD"], environ.get("CONTENT_TYPE", ""), body, environ.get("QUERY_STRING", ""))
