"""The chores that no request does. Each is safe to repeat, and to run on two nodes at once."""

import time
from collections.abc import Callable
from datetime import timedelta

from django.utils import timezone

from clients.authorities import refresh_revocation_lists
from issuers.keys import rotation
from issuers.login import housekeeping as logins
from issuers.models import DailyUse, RefusedRequest, StoredToken, UsedGrant
from issuers.usage import statistics
from portal.accounts import housekeeping as accounts
from portal.accounts import registration_requests
from portal.chores.blocked_keys import tell_latecomers
from portal.chores.expiry_warnings import warn_of_expiry
from portal.models import Chore, ExpiryWarning
from portner._moved import released_logger
from portner.base.batches import delete_gently
from scopes.endings import settle
from scopes.models import Notice
from scopes.telling.reminders import remind

REFUSALS_KEPT = timedelta(days=30)
NOTICES_KEPT = timedelta(days=400)

logger = released_logger(__name__)


class ChoreFailed(Exception):
    pass


def purge() -> str:
    accounts.purge()
    logins.purge()
    for kind in UsedGrant, StoredToken:
        delete_gently(kind.objects.filter(expires__lt=time.time()))
    return "done"


def forget() -> str:
    now = timezone.now()
    old = (
        RefusedRequest.objects.filter(created__lt=now - REFUSALS_KEPT),
        DailyUse.objects.filter(day__lt=timezone.localdate() - timedelta(days=statistics.KEPT_DAYS)),
        ExpiryWarning.objects.filter(valid_until__lt=now),
        registration_requests.outdated(),
        Notice.objects.filter(noted__lt=now - NOTICES_KEPT).exclude(date__gt=now),
    )
    return f"{sum(map(delete_gently, old))} old rows deleted"


def reminders() -> str:
    settle()
    return f"{remind()} noted"


def revocation_lists() -> str:
    if failures := refresh_revocation_lists():
        raise ChoreFailed("; ".join(failures))
    return "up to date"


def signing_keys() -> str:
    return f"{rotation.rotate_signing_keys()} added by schedule, {rotation.retire_signing_keys()} retired"


CHORES: dict[str, tuple[timedelta, Callable[[], str]]] = {
    "purge": (timedelta(minutes=1), purge),
    "old records": (timedelta(hours=6), forget),
    "expiry warnings": (timedelta(minutes=15), lambda: f"{warn_of_expiry()} queued"),
    "blocked keys": (timedelta(minutes=1), lambda: f"{tell_latecomers()} told"),
    "reminders": (timedelta(minutes=1), reminders),
    "signing keys": (timedelta(hours=1), signing_keys),
    "revocation lists": (timedelta(minutes=30), revocation_lists),
}


def run_due_chores() -> list[str]:
    """Once per cluster. Returns the names of those that this node did."""
    now, done = timezone.now(), []
    due = dict(Chore.objects.values_list("name", "due"))
    for name, (interval, chore) in CHORES.items():
        if name not in due:
            Chore.objects.bulk_create([Chore(name=name, due=now)], ignore_conflicts=True)
        if due.get(name, now) <= now and Chore.objects.filter(name=name, due__lte=now).update(due=now + interval):
            done.append(name)
            try:
                chore()
            except ChoreFailed as failure:
                logger.error("Housekeeping, %s: %s", name, failure)
    return done
