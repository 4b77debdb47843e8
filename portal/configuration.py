"""Turns environment variables into settings, and says what is wrong with one that makes no sense."""

import json
import os
import re
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

from portal.database.sqlite_files import PrivateConnection

SQLITE = "django.db.backends.sqlite3"
# tcp_user_timeout counts only while something is unacknowledged. Without the probes, a host that vanishes after it has
# taken a query would be waited for until the system's own, two hours later.
_LOST_HOST = {"tcp_user_timeout": 5000, "keepalives_idle": 3, "keepalives_interval": 1, "keepalives_count": 3}
_HOST_AND_PORT = re.compile(r"(?:([\w-]+(?:\.[\w-]+)*)\.?|\[([0-9a-f:.]+)\])(?::([0-9]{1,5}))?", re.ASCII)


def environment(text: str) -> str:
    name = text.strip().lower()
    if name not in ("", "test", "production"):
        raise ImproperlyConfigured(f"PORTNER_ENVIRONMENT is {text!r}. Set it to test or production.")
    return name


def switch(variable: str, text: str) -> bool:
    """A misspelt yes must not pass for no."""
    word = text.strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0", ""):
        raise ImproperlyConfigured(f"{variable} is {text!r}. Set it to true or false.")
    return word in ("true", "yes", "on", "1")


def _host_name(text: str) -> str:
    """As a request's Host header has it, from a name, a name and port, or a URL. Empty if it is none of them."""
    with suppress(ValueError):
        host = urlsplit(text if "://" in text else f"//{text}").hostname or ""
        if ":" in host:
            return f"[{host}]"
        name = host.strip(".").encode("idna").decode()
        if re.fullmatch(r"[\w.-]+|\*", name):
            return f".{name}" if host.startswith(".") else name
    return ""


def allowed_hosts(url: str, others: list[str]) -> list[str]:
    """An entry that is no host name matches nothing, and the reply to a request for it names the setting."""
    return [_host_name(entry.strip()) or entry for entry in (url, "127.0.0.1", "localhost", "[::1]", *others)]


def hosts_and_ports(variable: str, text: str) -> list[tuple[str, int]]:
    """Each is named in full, and without a port means https's: a pattern would open more than the operator sees."""
    found = []
    for entry in text.replace(",", " ").split():
        named = _HOST_AND_PORT.fullmatch(entry.lower())
        if not named or not 0 < (port := int(named[3] or 443)) < 65536:
            raise ImproperlyConfigured(
                f"{variable} has {entry!r}. Write each as a host or host:port, like app.internal:8443, with no scheme, "
                "path or wildcard."
            )
        found.append((named[1] or named[2], port))
    return found


def base_url(text: str, variable: str = "PORTNER_BASE_URL") -> str:
    url = text.strip().rstrip("/")
    with suppress(ValueError):
        parts = urlsplit(url)
        origin_only = url == f"{parts.scheme}://{parts.netloc}" and "@" not in url
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and origin_only and _host_name(url):
            return url
    raise ImproperlyConfigured(f"{variable} must be a scheme and a host with no path, like https://portner.example.no.")


def page_url(variable: str, text: str) -> str:
    url = text.strip()
    if url and not re.fullmatch(r"https?://[^\s/]\S{0,2000}", url):
        raise ImproperlyConfigured(f"{variable} must be the whole address of a page, like https://example.no/vilkaar.")
    return url


def transport(url: str) -> dict[str, Any]:
    """Django's settings that follow from the address in the browser."""
    https = url.startswith("https:")
    secure = ["SESSION_COOKIE_SECURE", "CSRF_COOKIE_SECURE", "LANGUAGE_COOKIE_SECURE"]
    return {
        "CSRF_TRUSTED_ORIGINS": [url],
        "SECURE_HSTS_SECONDS": 365 * 24 * 3600 if https else 0,
        **dict.fromkeys([*secure, "SECURE_HSTS_INCLUDE_SUBDOMAINS", "SECURE_SSL_REDIRECT"], https),
    }


def pairs(variable: str, entries: list[str]) -> dict[str, str]:
    if not all("=" in entry for entry in entries):
        raise ImproperlyConfigured(f"Write {variable} as name=value pairs with commas between them.")
    return {name.strip(): value.strip() for name, value in (entry.split("=", 1) for entry in entries)}


def openid_provider(prefix: str) -> dict[str, str]:
    """The variables that begin with the prefix, by the rest of their names: issuer, client_id and so on."""
    found = {
        name.removeprefix(f"{prefix}_").lower(): value.strip()
        for name, value in os.environ.items()
        if name.startswith(f"{prefix}_") and value.strip()
    }
    if found and not {"issuer", "client_id"} <= set(found):
        raise ImproperlyConfigured(f"Set both {prefix}_ISSUER and {prefix}_CLIENT_ID, or no {prefix}_ variable.")
    return found


def stored_secret_key(folder: Path) -> str:
    path = folder / "secret_key"
    if not path.exists():
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Written whole (mode 600) and then linked, so that processes starting together agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=folder) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            os.fsync(draft.fileno())
            os.link(draft.name, path)
    return path.read_text().strip()


def fallback_keys(text: str) -> list[str]:
    """With commas between them, or as a JSON list, for a key that has a comma or ends in a space."""
    if not text.lstrip().startswith("["):
        return [key.strip() for key in text.split(",") if key.strip()]
    with suppress(ValueError):
        keys: list[str] = json.loads(text)
        if all(key and isinstance(key, str) for key in keys):
            return keys
    raise ImproperlyConfigured('SECRET_KEY_FALLBACKS starts with [ but is no JSON list of keys. Write ["one", "two"].')


def mail(url: str) -> dict[str, Any]:
    try:
        return dict(environ.Env.email_url_config(url or "consolemail://"))
    except (ValueError, ImproperlyConfigured):  # Its own message may repeat the password.
        raise ImproperlyConfigured("EMAIL_URL is malformed. Write smtp+tls://user:password@host:587.") from None


def database(url: str, folder: Path) -> dict[str, Any]:
    if url and not url.startswith(("sqlite:", "postgres:", "postgresql:", "psql:", "pgsql:")):
        raise ImproperlyConfigured("DATABASE_URL must start with postgres:// or sqlite://.")
    try:
        config: dict[str, Any] = (
            environ.Env.db_url_config(url) if url else {"ENGINE": SQLITE, "NAME": str(folder / "portner.sqlite3")}
        )
    except ValueError:
        raise ImproperlyConfigured(
            "DATABASE_URL is malformed. Write postgres://user:password@host:5432/name."
        ) from None
    if config["ENGINE"] == SQLITE:
        # Tokens wait for each checkpoint, and under load the default makes several a second. This is 20 MB.
        pragmas = "PRAGMA journal_mode=WAL;PRAGMA wal_autocheckpoint=5000"
        # IMMEDIATE: a transaction that starts by reading would otherwise fail, not wait, when it comes to write.
        options = {"transaction_mode": "IMMEDIATE", "timeout": 20, "init_command": pragmas}
        return config | {"CONN_MAX_AGE": None, "OPTIONS": options | {"factory": PrivateConnection}}
    # Each thread keeps its connection. A pool would make requests wait out its timeout while the database is down.
    options = {"connect_timeout": 2, "prepare_threshold": 5, **_LOST_HOST, **config.get("OPTIONS", {})}
    return config | {
        "ENGINE": "portal.database.postgres",
        "CONN_MAX_AGE": None,
        "CONN_HEALTH_CHECKS": True,
        "OPTIONS": options,
    }
