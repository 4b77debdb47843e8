"""The least that a token can cost in Portner's web server: HTTP, one signature verified and one made."""

from typing import Any

from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.hashes import SHA256

_KEY, _SCHEME = rsa.generate_private_key(65537, 2048), (padding.PKCS1v15(), SHA256())
_PUBLIC, _SIGNATURE = _KEY.public_key(), _KEY.sign(b"grant", *_SCHEME)


async def application(scope: Any, receive: Any, send: Any) -> None:
    body = (await receive())["body"]
    _PUBLIC.verify(_SIGNATURE, b"grant", *_SCHEME)
    await send({"type": "http.response.start", "status": 200, "headers": []})
    await send({"type": "http.response.body", "body": b"access_token" + _KEY.sign(body, *_SCHEME).hex().encode()})
