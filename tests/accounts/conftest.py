from datetime import timedelta

import pytest
from django.utils import timezone

from organisations.mail import send_pending
from organisations.models import OutgoingMail


@pytest.fixture
def new_mail(mailoutbox):
    """Gives the mail that has been queued since it was last called."""

    def deliver():
        mailoutbox.clear()
        OutgoingMail.objects.update(next_attempt=timezone.now())  # Its default is out of `clock`'s reach.
        send_pending()
        return list(mailoutbox)

    return deliver


class Clock:
    """Stands still until it is moved."""

    def __init__(self):
        self.time = timezone.now()

    def move(self, **span):
        self.time += timedelta(**span)


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(timezone, "now", lambda: clock.time)
    monkeypatch.setattr("axes.handlers.proxy.now", lambda: clock.time)
    return clock
