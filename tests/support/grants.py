"""Keys and JWT grants, made the way a client would make them."""

import json
import time
import uuid
from functools import cache
from urllib.parse import urlencode

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from django.test import Client

ISSUER = "http://testserver/maskinporten/"
JWT_BEARER = "urn:ietf:params:oauth:grant-type:jwt-bearer"
ASSERTION_TYPE = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
FORM = "application/x-www-form-urlencoded"


def private_key(name="default", bits=2048):
    """The same key for the same name, since making one is slow."""
    return _generate(name, bits)


@cache
def _generate(name, bits):
    return rsa.generate_private_key(65537, bits)


def private_pem(key, format=serialization.PrivateFormat.PKCS8):
    return key.private_bytes(serialization.Encoding.PEM, format, serialization.NoEncryption()).decode()


def public_pem(key, format=serialization.PublicFormat.SubjectPublicKeyInfo):
    return key.public_key().public_bytes(serialization.Encoding.PEM, format).decode()


def public_jwk(kid, key=None, **members):
    numbers = jwt.algorithms.RSAAlgorithm.to_jwk((key or private_key()).public_key(), as_dict=True)
    return {"kty": "RSA", "use": "sig", "alg": "RS256", "kid": kid, "n": numbers["n"], "e": numbers["e"], **members}


def grant(client_id="fagsystem", scope="etat:adresse", *, key=None, header=None, alg="RS256", **claims):
    """A valid grant, but for what is overridden. A claim set to None is left out."""
    now = int(time.time())
    valid = {"iss": client_id, "aud": ISSUER, "scope": scope, "iat": now, "exp": now + 60, "jti": str(uuid.uuid4())}
    claims = {name: value for name, value in (valid | claims).items() if value is not None}
    header = {"kid": f"{client_id}-1"} if header is None else header
    return jwt.PyJWS().encode(json.dumps(claims).encode(), key or private_key(), alg, header)


def post_form(path, **parameters):
    return Client().post(path, urlencode(parameters), content_type=FORM)


def ask(assertion):
    return post_form("/maskinporten/token", grant_type=JWT_BEARER, assertion=assertion)


def code_of(reply):
    """The MP code of a refusal, or "ok"."""
    return "ok" if reply.status_code == 200 else reply.json()["error_description"].split(":")[0]


def claims_of(reply):
    """The access token's claims, verified against the published keys."""
    assert reply.status_code == 200, reply.json()
    token = reply.json()["access_token"]
    key = jwt.PyJWKSet.from_dict(Client().get("/maskinporten/jwk").json())[jwt.get_unverified_header(token)["kid"]]
    return jwt.decode(token, key, ["RS256"], {"verify_aud": False}, issuer=ISSUER)


def tokeninfo(token, client_id="fagsystem", **claims):
    assertion = grant(client_id, None, **{"sub": client_id, **claims})
    return post_form(
        "/maskinporten/tokeninfo", token=token, client_assertion_type=ASSERTION_TYPE, client_assertion=assertion
    )
