"""What must be read back is encrypted under SECRET_KEY; what need only be recognised is hashed."""

import base64
import hashlib
import hmac
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from typing import cast

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.utils.crypto import salted_hmac

# A hash cannot be made anew without its text, so these keep their keys when SECRET_KEY changes. The others follow it,
# which ends the portal's sessions and starts the counts of failures afresh.
LASTING_HASHES = frozenset(
    {"access_token", "client_secret", "external_subject", "invitation", "linked_subject", "login", "person"}
    | {"recovery_code", "sid", "subject"}
)

_keys_under_way: list[Future[rsa.RSAPrivateKey]] = []
lasting_keys: Callable[[], Mapping[str, bytes]] = dict  # Set when Django starts, since they are in the database.


class WrongSecretKey(ImproperlyConfigured):
    pass


def secret_keys() -> list[str]:
    """The first encrypts, and any of them decrypts."""
    return [settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS]


@lru_cache(maxsize=256)
def _fernet(purpose: str, secret_key: str) -> Fernet:
    key = salted_hmac("portner.encryption", purpose, secret_key, algorithm="sha256").digest()
    return Fernet(base64.urlsafe_b64encode(key))


def _cipher(purpose: str) -> MultiFernet:
    return MultiFernet([_fernet(purpose, key) for key in secret_keys()])


def encrypt(purpose: str, text: str) -> str:
    return _cipher(purpose).encrypt(text.encode()).decode()


def decrypt(purpose: str, sealed: str, max_age: int | None = None) -> str:
    """Raises cryptography's InvalidToken for another key or purpose, or past `max_age` seconds."""
    return _cipher(purpose).decrypt(sealed.encode(), ttl=max_age).decode()


def opens(purpose: str, sealed: str, secret_key: str) -> bool:
    try:
        _fernet(purpose, secret_key).decrypt(sealed.encode())
    except InvalidToken:
        return False
    return True


def encrypt_anew(purpose: str, sealed: str) -> str:
    """Under SECRET_KEY, and as old as it was. Raises like decrypt."""
    return _cipher(purpose).rotate(sealed.encode()).decode()


def hash_key(purpose: str, secret_key: str) -> bytes:
    """The key that Django's salted_hmac would derive. It does not give the secret key away."""
    return hashlib.sha256(f"portner.{purpose}{secret_key}".encode()).digest()


def keyed_hash(purpose: str, text: str) -> str:
    """For random values only: nobody can guess those, so a slow password hash would add nothing."""
    key = lasting_keys()[purpose] if purpose in LASTING_HASHES else hash_key(purpose, settings.SECRET_KEY)
    return hmac.digest(key, text.encode(errors="replace"), "sha256").hex()


def person_digest(pid: str) -> str:
    return keyed_hash("person", pid)


def _generate_key() -> rsa.RSAPrivateKey:
    return rsa.generate_private_key(public_exponent=65537, key_size=2048)


def new_private_key() -> rsa.RSAPrivateKey:
    return _keys_under_way.pop(0).result() if _keys_under_way else _generate_key()


@contextmanager
def keys_made_ahead(count: int) -> Iterator[None]:
    """For a command that will need them: they are made on another core meanwhile."""
    maker = ThreadPoolExecutor(1)
    _keys_under_way.extend(maker.submit(_generate_key) for _ in range(count))
    try:
        yield
    finally:
        _keys_under_way.clear()  # Workers forked later would each hand out the same ones.
        maker.shutdown(cancel_futures=True)


def private_pem(key: rsa.RSAPrivateKey) -> bytes:
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def seal_private_key(key: rsa.RSAPrivateKey) -> str:
    return encrypt("private_key", private_pem(key).decode())


def decrypt_key(purpose: str, sealed: str) -> str:
    """For what nothing works without."""
    try:
        return decrypt(purpose, sealed)
    except InvalidToken:
        raise WrongSecretKey(
            "SECRET_KEY is not the one that this database's keys were encrypted with. "
            "Give every node the original key, or restore the data folder's secret_key file. "
            "To change the key, keep the old one in SECRET_KEY_FALLBACKS until portner rotate_secret_key has finished."
        ) from None


def open_private_key(sealed: str) -> rsa.RSAPrivateKey:
    pem = decrypt_key("private_key", sealed)
    # The key is our own and its encryption is authenticated, so the slow primality test can be skipped.
    key = serialization.load_pem_private_key(pem.encode(), None, unsafe_skip_rsa_key_validation=True)
    return cast(rsa.RSAPrivateKey, key)
