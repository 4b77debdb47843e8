from axes.models import AccessAttempt
from django.db import models
from django.utils.translation import gettext_lazy as _

from clients.models import Client


class Chore(models.Model):
    """Whichever node moves `due` forward does the chore."""

    name = models.CharField(max_length=32, primary_key=True)
    due = models.DateTimeField()

    def __str__(self) -> str:
        return self.name


class ExpiryWarning(models.Model):
    """Inserted with its mail, so that each warning goes out once."""

    client = models.ForeignKey(Client, models.PROTECT, related_name="+")
    label = models.CharField(max_length=64)
    valid_until = models.DateTimeField()
    days = models.PositiveSmallIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["client", "label", "valid_until", "days"], name="warn_once")]

    def __str__(self) -> str:
        return f"{self.label}, {self.days} days"


class FailedSignIn(AccessAttempt):
    """django-axes' record, under a name that staff understand."""

    class Meta:
        proxy = True
        verbose_name = _("failed sign-in")
        verbose_name_plural = _("failed sign-ins")
