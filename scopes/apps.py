from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ScopesConfig(AppConfig):
    name = "scopes"
    verbose_name = _("APIs")
