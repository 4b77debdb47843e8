"""A small registry on a real server, and ways to talk to it."""

import requests

from tests.support.cast import CONSUMER, PROVIDER
from tests.support.grants import JWT_BEARER, grant, public_jwk

BASE_URL = "http://portner.test"  # What every node calls itself, whatever its port.
ISSUER = f"{BASE_URL}/maskinporten/"


def _client(client_id, scope):
    keys = {"keys": [public_jwk(f"{client_id}-1")]}
    return {
        "client_id": client_id,
        "client_name": client_id,
        "integration_type": "maskinporten",
        "scopes": [scope],
        "jwks": keys,
    }


DECLARATION = {
    "organisations": [
        {
            "orgno": PROVIDER,
            "prefixes": ["etat"],
            "scopes": [{"prefix": "etat", "subscope": "adresse", "description": "Adresser", "consumers": [CONSUMER]}],
            "operator_scopes": ["idporten:scopes.write"],
            "clients": [_client("admin", "idporten:scopes.write")],
        },
        {"orgno": CONSUMER, "clients": [_client("fagsystem", "etat:adresse")]},
    ]
}


def signed(*arguments, **claims):
    return grant(*arguments, aud=ISSUER, **claims)


def ask(site, assertion=None, **options):
    form = {"grant_type": JWT_BEARER, "assertion": assertion or signed()}
    return requests.post(f"{site.url}/maskinporten/token", form, timeout=20, **options)


def admin_session(site):
    session = requests.Session()
    session.headers["Authorization"] = (
        "Bearer " + ask(site, signed("admin", "idporten:scopes.write")).json()["access_token"]
    )
    return session
