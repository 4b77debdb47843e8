"""The variables that concern signing in. The settings import this, so it imports no models."""

import os

from django.core.exceptions import ImproperlyConfigured


def whole_number(variable: str, *, default: int, least: int, most: int) -> int:
    text = os.environ.get(variable, "").strip() or str(default)
    if not (text.isdecimal() and len(text) < 10 and least <= int(text) <= most):
        raise ImproperlyConfigured(f"{variable} is {text!r}. Set it to a whole number from {least} to {most}.")
    return int(text)
