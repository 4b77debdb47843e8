import json
from unittest import mock

import pytest
from django.contrib import admin
from django.test import Client as Browser

from clients.models import Client
from organisations.history import history_of
from organisations.models import Membership, Organisation, User
from portal.models import FailedSignIn
from scopes.models import Grant, Prefix, Scope
from tests.support.cast import CONSUMER, PROVIDER, STRANGER, make_client
from tests.support.grants import ask, code_of, grant, private_key, private_pem, public_jwk
from tests.support.pages import errors_of, text_of


def test_only_staff_get_in_and_only_through_the_portals_sign_in(world):
    assert Browser().get("/admin/", follow=True).redirect_chain[-1][0] == "/sign-in/?next=/admin/"
    assert world.consumer.get("/admin/scopes/prefix/", follow=True).status_code == 403


def test_every_list_opens_and_nothing_can_be_deleted(world):
    make_client("punkt", integration_type="eformidling")
    for model in admin.site._registry:
        page = f"/admin/{model._meta.app_label}/{model._meta.model_name}/"
        listed = world.staff.get(page, {"q": "a"})
        assert listed.status_code == 200, page
        assert "delete_selected" not in listed.text
        assert world.staff.post(f"{page}1/delete/", {"post": "yes"}).status_code in (302, 403)
        assert not admin.site._registry[model].has_delete_permission(listed.wsgi_request), page


def test_staff_lift_a_lockout(world):
    def sign_in():
        return Browser().post("/sign-in/", {"username": "consumer@portner.example", "password": "wrong"}).status_code

    assert [sign_in() for _ in range(6)][-1] == 429
    chosen = {"action": "lift", "_selected_action": FailedSignIn.objects.get().pk}
    assert "They can try again" in world.staff.post("/admin/portal/failedsignin/", chosen, follow=True).text
    assert sign_in() == 200


def test_staff_register_an_organisation_that_was_only_a_number(world):
    add = "/admin/organisations/organisation/add/"
    world.provider.post(f"/org/{PROVIDER}/apis/{world.scope.pk}/access/new/", {"consumer_orgno": "889640782"})
    assert world.staff.post(add, {"orgno": "889 640 782", "name": "Ny"}).status_code == 302
    entry = history_of(Organisation.objects.get(name="Ny")).get()
    assert (entry.actor_name, entry.channel, entry.event) == ("staff@portner.example", "admin", "created")
    assert errors_of(world.staff.post(add, {"orgno": "889640782", "name": "Igjen"})) == {"orgno": ["exists"]}
    assert errors_of(world.staff.post(add, {"orgno": "889640783", "name": "Feil"})) == {"orgno": ["orgno_check_digit"]}


def test_a_prefix_has_one_owner_for_ever(world):
    form = {"name": "difi", "owner": PROVIDER, "active": "on"}
    assert world.staff.post("/admin/scopes/prefix/add/", form).status_code == 302
    for name, code in ("DIFI", "exists"), ("a:b", "illegal_character"):
        assert errors_of(world.staff.post("/admin/scopes/prefix/add/", form | {"name": name})) == {"name": [code]}

    page = f"/admin/scopes/prefix/{Prefix.objects.get(name='difi').pk}/"
    world.staff.post(f"{page}change/", {"name": "annet", "owner": STRANGER})
    assert Prefix.objects.filter(name="difi", owner=PROVIDER, active=False).exists()
    assert "Prefix assigned difi" in text_of(world.staff.get(f"{page}history/"))
    reply = world.provider.post(f"/org/{PROVIDER}/apis/new/", {"prefix": "difi", "subscope": "a", "description": "A"})
    assert errors_of(reply) == {"prefix": ["prefix_not_owned"]}


@pytest.mark.parametrize(
    ("fields", "errors"),
    [
        ({"rights": ["supplier"]}, {"rights": ["supplier_needs_integrations"]}),
        ({"email": "not an address"}, {"email": ["email_malformed"]}),
        ({"email": "Consumer@portner.example"}, {"email": ["exists"]}),
        ({"password": "kort"}, {"password": ["weak_password"]}),
    ],
)
def test_a_refused_member_is_not_half_saved(world, fields, errors):
    before = Membership.objects.count()
    form = {"organisation": CONSUMER, "email": "ny@portner.example"} | fields
    with mock.patch("organisations.members.is_test", return_value=False):
        assert errors_of(world.staff.post("/admin/organisations/membership/add/", form)) == errors
    assert Membership.objects.count() == before


def test_a_member_that_staff_add_can_sign_in_until_removed(world):
    form = {
        "organisation": CONSUMER,
        "email": "Ny@Portner.example",
        "rights": ["integrations"],
        "password": "et langt passord",
    }
    world.staff.post("/admin/organisations/membership/add/", form)
    browser = Browser()
    browser.post("/sign-in/", {"username": "ny@portner.example", "password": "et langt passord"})
    assert browser.get(f"/org/{CONSUMER}/new-integration/").status_code == 200

    world.staff.post(f"/admin/organisations/membership/{Membership.objects.latest('id').pk}/change/", {})
    assert browser.get(f"/org/{CONSUMER}/").status_code == 404


def test_staff_grant_and_revoke_a_built_in_scope_under_either_spelling(world):
    scope = Scope.objects.get(name="idporten:dcr/onbehalfof:write")
    world.staff.post(
        "/admin/scopes/builtingrant/add/", {"scope": scope.pk, "consumer_orgno": CONSUMER, "approved": "on"}
    )
    make_client("admin", scopes=["idporten:dcr/onbehalfof.write"])
    assert [code_of(ask(grant("admin", name))) for name in (scope.name, "idporten:dcr/onbehalfof.write")] == ["ok"] * 2

    world.staff.post(f"/admin/scopes/builtingrant/{Grant.objects.get(scope=scope).pk}/change/", {})
    assert code_of(ask(grant("admin", scope.name))) == "MP-250"


def test_staff_set_up_eformidling_under_the_same_rules(world):
    add = "/admin/clients/eformidlingclient/add/"
    form = {"organisation": CONSUMER, "client_name": "Punkt", "access_token_lifetime": 120, "active": "on"}
    assert errors_of(world.staff.post(add, form | {"scope_names": "openid"})) == {
        "scope_names": ["scope_type_not_admitted"]
    }
    refused = world.staff.post(add, form | {"new_key": private_pem(private_key())})
    assert errors_of(refused) == {"new_key": ["private_key"]} and "BEGIN PRIVATE" not in refused.text
    assert not Client.objects.filter(client_name="Punkt").exists()

    world.staff.post(add, form | {"scope_names": "etat:adresse", "new_key": json.dumps(public_jwk("punkt"))})
    client = Client.objects.get(client_name="Punkt", integration_type="eformidling")
    assert code_of(ask(grant(client.client_id, header={"kid": "punkt"}))) == "ok"
    assert {entry.channel for entry in history_of(client)} == {"admin"}
    world.staff.post(f"/admin/clients/eformidlingclient/{client.pk}/change/", form | {"remove_keys": "punkt"})
    assert not client.keys.exists()


def test_making_somebody_staff_is_in_the_history(world):
    user = User.objects.get(email="reader@portner.example")
    world.staff.post(f"/admin/organisations/user/{user.pk}/change/", {"is_active": "on", "is_staff": "on"})
    assert history_of(user).get().changes == [{"field": "is_staff", "before": False, "after": True}]
