"""What will stop working, said before it does."""

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clients.models import Client, ClientKey
from scopes.models import Delegation, Grant, Scope


def _tokens_live_on() -> str:
    return _("Self-contained tokens that are already issued work until they expire. Reference tokens stop at once.")


def of_deactivating_client(client: Client) -> list[str]:
    stops = _("Nobody can log in through it.") if client.combination.is_login else _("It gets no more tokens.")
    return [stops, _tokens_live_on(), _("Its settings and keys are kept, and you can reactivate it.")]


def of_removing_key(key: ClientKey) -> list[str]:
    lines = [_("Requests signed with this key are refused at once.")]
    others = list(key.client.keys.exclude(pk=key.pk))
    if not others:
        lines.append(_("It is the last key. Any valid business certificate of the organisation then works instead."))
    elif all(other.expired for other in others):
        lines.append(_("The other keys have expired, so the integration gets no tokens until you add one."))
    return lines


def of_deactivating_scope(scope: Scope) -> list[str]:
    count = scope.grants.filter(state=Grant.State.APPROVED).count()
    granted = ngettext("%(count)d organisation has access.", "%(count)d organisations have access.", count)
    kept = _("The grants are kept, and work again if you reactivate the scope.")
    return [_("Nobody gets tokens with this scope."), f"{granted % {'count': count}} {kept}", _tokens_live_on()]


def of_revoking(grant: Grant) -> list[str]:
    if grant.scope.accessible_for_all:
        return [_("The scope is open to all, so they go on getting tokens until you change that.")]
    return [_("Their integrations, and their suppliers', get no more tokens with this scope."), _tokens_live_on()]


def of_ending_delegation(delegation: Delegation) -> list[str]:
    return [_("The supplier gets no more tokens with this scope on your behalf."), _tokens_live_on()]
