"""Deletes what logins leave behind."""

import time

from issuers.login.models import Authorization, PendingLogin, PushedRequest, Session


def purge() -> int:
    """The number of rows deleted. Refresh tokens go with their authorization, once its last token has expired."""
    now = time.time()
    kinds = (PushedRequest, PendingLogin, Session, Authorization)
    return sum(kind.objects.filter(expires__lte=now).delete()[0] for kind in kinds)
