from django.apps import AppConfig


class LoginConfig(AppConfig):
    name = "issuers.login"

    def ready(self) -> None:
        from issuers.codes import CODES
        from issuers.login.mistakes import LOGIN_CODES, LOGIN_MISTAKES
        from issuers.mistakes import MISTAKES

        CODES.update(LOGIN_CODES)
        MISTAKES.update(LOGIN_MISTAKES)
