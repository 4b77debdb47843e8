"""The entry point of `portner demo`, and the only place that turns one-click sign-in on."""

from django.conf import settings

from portal.wsgi import application

settings.PORTNER_DEMO = True

__all__ = ["application"]
