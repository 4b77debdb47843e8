from django.contrib import admin
from django.http import HttpRequest

from organisations.service_admin import staff_actor
from portal.accounts import two_step
from portal.accounts.models import Authenticator


@admin.register(Authenticator)
class AuthenticatorAdmin(admin.ModelAdmin[Authenticator]):
    """Staff see who has an app, and delete one that is lost. They never see a key or a code."""

    fields = list_display = ("user", "created")
    list_select_related = ["user"]
    search_fields = ["user__email", "user__name"]
    ordering = ["user"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Authenticator | None = None) -> bool:
        return False

    def delete_model(self, request: HttpRequest, obj: Authenticator) -> None:
        two_step.reset(staff_actor(request), email=obj.user.email)
