from django.apps import AppConfig
from django.core.exceptions import ImproperlyConfigured


class LoginConfig(AppConfig):
    name = "issuers.login"

    def ready(self) -> None:
        from issuers.codes import CODES
        from issuers.login.mistakes import LOGIN_CODES, LOGIN_MISTAKES
        from issuers.mistakes import MISTAKES

        if taken := [name for name, one in LOGIN_MISTAKES.items() if MISTAKES.get(name, one) is not one]:
            raise ImproperlyConfigured(f"Two mistakes share a name: {', '.join(taken)}.")
        CODES.update(LOGIN_CODES)
        MISTAKES.update(LOGIN_MISTAKES)
