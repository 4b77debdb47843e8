"""Tells what the operator can mend from the faults of the program. Every door answers the first kind with 503."""

from cryptography.fernet import InvalidToken
from django.db import InterfaceError, OperationalError

from portner.base.encryption import WrongSecretKey

CAUSES = {
    "waiting": "the database does not answer in time: it is locked or frozen",
    "down": "the database does not answer",
    "unwritable": "the database takes no writes: it is full or read-only",
    "secret_key": "SECRET_KEY does not open the signing keys",
}
UNAVAILABLE = (OperationalError, InterfaceError)

_BY_CODE = {
    "25006": "unwritable",  # read_only_sql_transaction, as on a standby. Django takes it for a fault of the program.
    "53100": "unwritable",  # disk_full
    "55P03": "waiting",  # lock_not_available
    "SQLITE_BUSY": "waiting",
    "SQLITE_FULL": "unwritable",
    "SQLITE_IOERR_WRITE": "unwritable",
    "SQLITE_READONLY": "unwritable",
}


def cause_of(error: BaseException | None) -> str | None:
    """A key of CAUSES, or None for a fault of the program."""
    if isinstance(error, WrongSecretKey | InvalidToken):  # Of a stored value: a cookie's is caught where it is read.
        return "secret_key"
    drivers = error and error.__cause__
    code = getattr(drivers, "sqlstate", None) or getattr(drivers, "sqlite_errorname", "")
    return _BY_CODE.get(code) or ("down" if isinstance(error, UNAVAILABLE) else None)


def as_sentence(cause: str) -> str:
    return f"{CAUSES[cause][0].upper()}{CAUSES[cause][1:]}."
