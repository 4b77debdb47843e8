import pytest

from organisations.mail import send_pending
from scopes.models import Grant, Prefix, PrefixRequest, Scope
from scopes.services import update_scope
from tests.support.cast import CONSUMER, PROVIDER, STAFF, STRANGER, make_scope
from tests.support.pages import errors_of, text_of


def ask_for(world, scope, reason="Vi trenger\nadresser <b>nå</b>"):
    return world.stranger.post(f"/org/{STRANGER}/accesses/ask/{scope.pk}/", {"reason": reason})


def answer(world, decision, message=""):
    url = f"/org/{PROVIDER}/apis/requests/{Grant.objects.get(consumer=STRANGER).pk}/"
    return world.provider.post(url, {"decision": decision, "message": message})


@pytest.fixture
def next_mail(mailoutbox):
    def take():
        assert send_pending() == 1
        return mailoutbox.pop()

    return take


def test_a_request_reaches_the_provider_and_the_approval_the_consumer(world, next_mail):
    ask_for(world, world.scope)
    mail = next_mail()
    assert mail.to == ["provider@portner.example"] and "> adresser <b>nå</b>" in mail.body
    assert "&lt;b&gt;nå" in world.provider.get(mail.body.split()[-1]).text
    assert "Den fremmede asks for access to etat:adresse" in text_of(world.provider.get(f"/org/{PROVIDER}/"))
    assert "You have asked Etaten for etat:adresse" in text_of(world.stranger.get(f"/org/{STRANGER}/"))

    new, form = (
        f"/org/{STRANGER}/new-integration/maskinporten/",
        {"integration_type": "maskinporten", "client_name": "X"},
    )
    assert errors_of(world.stranger.post(new, form | {"scopes": "etat:adresse"})) == {"scopes": ["scope_no_access"]}
    answer(world, "approve", "Velkommen")
    mail = next_mail()
    assert mail.to == ["stranger@portner.example"] and "is approved" in mail.subject and "> Velkommen" in mail.body
    assert world.stranger.post(new, form | {"scopes": "etat:adresse"}).status_code == 302


@pytest.mark.parametrize("change", [{"active": False}, {"visibility": "PRIVATE"}], ids=["deactivated", "private"])
def test_the_overview_stops_waiting_for_a_scope_that_has_left_the_catalogue(world, change):
    ask_for(world, world.scope)
    update_scope(STAFF, scope=world.scope, fields=change)
    assert "etat:adresse" not in text_of(world.stranger.get(f"/org/{STRANGER}/"))


def test_a_decline_needs_a_message_and_the_consumer_may_ask_again(world, next_mail):
    ask_for(world, world.scope)
    next_mail()
    assert errors_of(ask_for(world, world.scope)) == {"__all__": ["exists"]}
    assert errors_of(answer(world, "decline")) == {"message": ["required"]}
    answer(world, "decline", "Mangler hjemmel")
    assert "is declined" in next_mail().subject
    page = text_of(world.stranger.get(f"/org/{STRANGER}/accesses/?state=all"))
    assert "Mangler hjemmel" in page and "Declined" in page
    assert ask_for(world, world.scope).status_code == 302


def test_a_late_answer_does_not_undo_a_colleagues(world):
    ask_for(world, world.scope)
    answer(world, "approve")
    assert errors_of(answer(world, "decline", "Nei")) == {"__all__": ["answered"]}
    assert errors_of(ask_for(world, world.scope)) == {"__all__": ["not_requestable"]}
    assert Grant.objects.get(consumer=STRANGER).state == "APPROVED"


def test_only_a_public_scope_can_be_asked_for_and_only_its_provider_answers(world):
    assert ask_for(world, make_scope("etat:hemmelig", visibility="PRIVATE")).status_code == 404
    ask_for(world, world.scope)
    own_request = f"/org/{STRANGER}/apis/requests/{Grant.objects.get(consumer=STRANGER).pk}/"
    assert world.stranger.post(own_request, {"decision": "approve"}).status_code == 404


def test_a_request_for_a_built_in_scope_goes_to_staff(world, next_mail):
    ask_for(world, Scope.objects.get(name="idporten:dcr.read"))
    mail = next_mail()
    assert mail.to == ["staff@portner.example"]
    world.staff.post(mail.body.split()[-1], {"approved": "on"})
    assert "idporten:dcr.read is approved" in next_mail().subject


@pytest.mark.parametrize(
    ("decision", "outcome", "assigned"), [("approve", "is yours", True), ("decline", "is declined", False)]
)
def test_staff_answer_a_request_for_a_prefix(world, next_mail, decision, outcome, assigned):
    url = f"/org/{CONSUMER}/apis/prefix/"
    assert errors_of(world.consumer.post(url, {"prefix": "ETAT", "reason": "Vil ha"})) == {"prefix": ["exists"]}
    world.consumer.post(url, {"prefix": "kommune", "reason": "Våre API"})
    assert errors_of(world.consumer.post(url, {"prefix": "kommune", "reason": "Igjen"})) == {"prefix": ["exists"]}

    link = next_mail().body.split()[-1]
    assert "Våre API" in world.staff.get(link).text
    world.staff.post(link, {"decision": decision, "message": "Slik ble det"})
    assert outcome in next_mail().subject
    assert Prefix.objects.filter(name="kommune", owner=CONSUMER).exists() == assigned
    assert PrefixRequest.objects.get().answer in world.staff.get(link).text
    assert world.staff.post(link, {"decision": "approve"}).status_code == 403
