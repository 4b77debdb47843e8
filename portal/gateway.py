"""What every request passes on its way from the web server to Django, or past it to the token endpoint."""

import io
import time
from collections.abc import Callable, Iterable
from typing import Any

from django.conf import settings
from django.core.handlers.wsgi import WSGIRequest

from issuers import failures
from portal import metrics, token_path
from portal.accounts.throttle import client_address

Environ = dict[str, Any]

_PROBES = ("/healthz", "/readyz", "/metrics")
_TOO_MANY = {
    "error": "slow_down",
    "error_description": "Too many failed requests from this address. Valid ones still work.",
}


class Gateway:
    def __init__(self, site: Callable[[Any, Any], Iterable[bytes]]) -> None:
        self.site = site
        self.https = settings.PORTNER_BASE_URL.startswith("https:")

    def __call__(self, environ: Environ, start_response: Any) -> Iterable[bytes]:
        started, path = time.perf_counter(), environ["PATH_INFO"]
        caller = failures.Caller(lambda: client_address(WSGIRequest(environ)))
        failures.caller.set(caller)
        if path == token_path.PATH:
            status, headers, content = token_path.token(environ)
            body: Iterable[bytes] = [content]
        else:
            status, headers, body = self._django(environ)
        if caller.over_limit and status.startswith("4") and not path.endswith("/logout"):  # That page logs people out.
            getattr(body, "close", lambda: None)()
            status, headers, content = token_path.json_reply(
                429, _TOO_MANY, ("Retry-After", str(failures.WINDOW_SECONDS))
            )
            body = [content]
        metrics.observe(path, status[:3], time.perf_counter() - started)
        start_response(status, headers)
        return body

    def _django(self, environ: Environ) -> tuple[str, token_path.Headers, Iterable[bytes]]:
        # Django reads a body without Content-Length as empty, and Java's HTTP clients send such bodies.
        if not environ.get("CONTENT_LENGTH") and environ["REQUEST_METHOD"] in ("POST", "PUT"):
            content = environ["wsgi.input"].read(settings.DATA_UPLOAD_MAX_MEMORY_SIZE + 1)
            environ["wsgi.input"], environ["CONTENT_LENGTH"] = io.BytesIO(content), str(len(content))
        if environ["PATH_INFO"] in _PROBES:
            environ["HTTP_HOST"] = "localhost"  # They come by whatever address the node has.
        if self.https:
            # TLS ends at the proxy. The setting says so; a forwarded header could be anybody's.
            environ["wsgi.url_scheme"] = "https"
        begun: list[Any] = []
        body = self.site(environ, lambda *status_and_headers: begun.extend(status_and_headers))
        return begun[0], begun[1], body
