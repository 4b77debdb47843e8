import io
import os
from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.db import connection

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
_site = get_wsgi_application()

from portal import background  # noqa: E402  (These need Django set up.)
from portal.startup import check_ready_to_serve  # noqa: E402

check_ready_to_serve()
connection.close()
background.start()


def application(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
    # Django reads a body without Content-Length as empty, and Java's HTTP clients send such bodies.
    if not environ.get("CONTENT_LENGTH") and environ["REQUEST_METHOD"] in ("POST", "PUT"):
        body = environ["wsgi.input"].read(settings.DATA_UPLOAD_MAX_MEMORY_SIZE + 1)
        environ["wsgi.input"], environ["CONTENT_LENGTH"] = io.BytesIO(body), str(len(body))
    if settings.PORTNER_BASE_URL.startswith("https:"):
        # TLS ends at the proxy. The setting says so; a forwarded header could be anybody's.
        environ["wsgi.url_scheme"] = "https"
    return _site(environ, start_response)
