"""Refresh, lifetimes, the properties of scopes, and looking up and revoking tokens."""

from datetime import timedelta
from urllib.parse import quote_plus, urlencode

import pytest
from django.test import Client as Browser
from django.utils import timezone

from clients.onbehalfof import add_onbehalfof
from clients.secrets import rotate_secret
from organisations.deployment import registry_write
from scopes.access import revoke_access
from scopes.services import update_scope
from tests.issuers.login.flow import PID, SECRET, App, error_of, page_of, query_of
from tests.support.cast import CONSUMER, PROVIDER, STAFF, make_scope
from tests.support.concurrency import at_once
from tests.support.grants import FORM, ask, grant, tokeninfo
from tests.support.pages import text_of

BOTH = "openid etat:data"


def api_app(method="client_secret_post", **properties):
    scope = make_scope("etat:data", consumers=[CONSUMER], **properties)
    app = App("api", "api_klient", method, scopes=BOTH.split())
    app.scope = scope
    return app


def test_a_wrong_or_expired_secret_is_refused_and_an_old_one_works_through_the_overlap(parties):
    app = App(method="client_secret_basic")
    reply = app.call("revoke", token="x", secret="wrong")
    assert (reply.status_code, reply["WWW-Authenticate"]) == (401, 'Basic realm="idporten"')
    assert app.call("revoke", token="x", secret=quote_plus(SECRET)).status_code == 200
    new = rotate_secret(STAFF, client=app.client, overlap_seconds=60)
    assert [app.call("revoke", token="x", secret=one).status_code for one in (SECRET, new)] == [200, 200]
    with registry_write():
        app.client.secrets.update(expires=timezone.now() - timedelta(seconds=1))
    assert "expired" in app.call("revoke", token="x", secret=new).json()["error_description"]


@pytest.mark.once
def test_muddled_credentials_are_refused_by_name(parties):
    app = App(method="client_secret_basic")
    assert "more than one way" in app.call("token", client_secret=SECRET).json()["error_description"]
    assert "credentials are those of 'app'" in app.call("token", client_id="other").json()["error_description"]
    assert "does not say which client" in app.call("token", "none", client_id=None, x="y").json()["error_description"]
    malformed = app.call("token", "none", headers={"Authorization": "Basic ø"})
    assert "header is malformed" in malformed.json()["error_description"]


def test_a_client_assertion_works_once_and_must_name_this_issuer(parties):
    app = App(method="private_key_jwt")

    def call(assertion):
        return error_of(app.call("revoke", token="x", client_assertion=assertion))

    assertion = grant("app", None, sub="app", aud=f"{app.issuer}/token")
    assert [call(assertion), call(assertion), app.last_refusal()] == ["ok", "invalid_client", "replay"]
    assert call(grant("app", None, sub="app", aud="http://testserver/ansattporten")) == "invalid_client"
    assert call(grant("app", None, sub="other", aud=app.issuer)) == "invalid_client"


def test_only_a_client_that_is_registered_for_refresh_gets_and_uses_it(app):
    tokens = app.tokens()
    app.change(grant_types=["authorization_code"])
    assert error_of(app.refresh(tokens)) == "unauthorized_client"
    assert "refresh_token" not in app.tokens()


@pytest.mark.parametrize("reuse", ["ONETIME", "REUSE"])
def test_refresh_tokens_idle_out_and_end_with_the_authorization(app, wait, reuse):
    app.change(refresh_token_usage=reuse, refresh_token_lifetime=200, authorization_lifetime=350)
    first, idle = app.tokens(), app.tokens()
    wait(150)
    second = app.refresh(first).json()
    assert (second["refresh_token"] == first["refresh_token"]) == (reuse == "REUSE")
    wait(150)
    assert (error_of(app.refresh(idle)), app.last_refusal()) == ("invalid_grant", "refresh_token_idle")
    last = app.refresh(second).json()
    assert (last["expires_in"], last["refresh_token_expires_in"]) == (50, 50)
    wait(50)
    assert (error_of(app.refresh(last)), app.last_refusal()) == ("invalid_grant", "authorization_ended")


def test_the_lowest_cap_of_the_scopes_wins_over_the_clients_lifetimes(parties, wait):
    app = api_app(at_max_age=30, authorization_max_lifetime=100)
    app.change(access_token_lifetime=500)
    assert app.tokens()["expires_in"] == 500
    tokens = app.tokens(scope=BOTH)
    assert (tokens["expires_in"], tokens["refresh_token_expires_in"]) == (30, 100)
    wait(31)
    assert app.look_up(tokens) == {"active": False}
    wait(70)
    assert error_of(app.refresh(tokens, scope="openid")) == "invalid_grant"


def test_a_refresh_may_narrow_the_scope_and_rechecks_access(parties):
    app = api_app()
    assert error_of(app.refresh(app.tokens(), scope=BOTH)) == "invalid_scope"
    narrow = app.refresh(app.tokens(scope=BOTH), scope="openid").json()
    wide = app.refresh(narrow).json()
    assert (narrow["scope"], wide["scope"]) == ("openid", BOTH)
    revoke_access(STAFF, scope=app.scope, consumer_orgno=CONSUMER)
    assert (error_of(app.refresh(wide)), app.last_refusal()) == ("invalid_scope", "no_access")
    assert app.look_up(wide) == {"active": False}
    assert query_of(app.authorize(scope=BOTH))["error"] == "invalid_scope"


@pytest.mark.once
def test_without_openid_there_is_no_id_token_and_no_userinfo(parties):
    app = api_app()
    tokens = app.tokens(scope="etat:data")
    assert "id_token" not in tokens
    assert app.userinfo(tokens["access_token"]).status_code == 403


def test_an_opaque_scope_or_client_gives_a_reference(parties):
    app = api_app(token_type="OPAQUE")
    by_scope = app.tokens(scope=BOTH)
    app.change(token_reference="OPAQUE")
    for tokens in by_scope, app.tokens():
        assert "." not in tokens["access_token"]
        assert app.look_up(tokens)["pid"] == app.userinfo(tokens["access_token"]).json()["pid"] == PID


def test_a_pseudonymous_scope_keeps_the_number_from_all_but_its_owner_also_after_narrowing(parties):
    app = api_app(requires_pseudonymous_tokens=True)
    tokens = app.tokens(scope=BOTH)
    narrowed = app.refresh(tokens, scope="openid").json()
    seen = [app.claims(tokens["id_token"]), app.look_up(tokens), app.userinfo(tokens["access_token"]).json()]
    assert PID not in repr([*seen, app.claims(tokens["access_token"]), app.claims(narrowed["access_token"])])
    assert App("provider", orgno=PROVIDER).look_up(tokens)["pid"] == PID


@pytest.mark.once
def test_no_pid_removes_the_number(parties):
    app = App(scopes=["no_pid"])
    tokens = app.tokens(scope="openid no_pid")
    assert PID not in repr([app.claims(tokens["id_token"]), app.claims(tokens["access_token"])])


@pytest.mark.once
def test_an_enforced_audience_wins_over_resource(parties):
    app = api_app(enforced_aud_for_access_token="https://api.etat.example")
    tokens = app.tokens(scope=BOTH, resource="https://other.example")
    assert app.claims(tokens["access_token"])["aud"] == "https://api.etat.example"


@pytest.mark.once
def test_consent_is_asked_every_time_and_may_be_refused(parties):
    app = api_app(requires_user_consent=True, description="Your <boats>")
    response = app.log_in(scope=BOTH)
    assert "Your &lt;boats&gt;" in response.text
    assert page_of(app.answer(consent="no")) == "consent"
    assert app.tokens(app.answer(consent="yes"))["scope"] == BOTH
    assert query_of(app.authorize(scope=BOTH, prompt="none"))["error"] == "consent_required"
    assert page_of(app.authorize(scope=BOTH)) == "consent"
    assert query_of(app.answer(cancel="yes"))["error"] == "access_denied"
    assert "Login with OpenID Connect" in text_of(app.authorize(prompt="consent"))


@pytest.mark.once
def test_consent_cannot_be_given_before_login(parties):
    app = api_app(requires_user_consent=True)
    app.authorize(scope=BOTH)
    assert page_of(app.answer(consent="yes")) == "testid"
    assert page_of(app.answer(pid=PID, consent="yes")) == "consent"


@pytest.mark.once
def test_a_scope_can_demand_a_fresh_login(parties):
    app = api_app(requires_user_authentication=True)
    app.log_in()
    assert [page_of(app.authorize()), page_of(app.authorize(scope=BOTH))] == ["client", "testid"]


@pytest.mark.once
def test_a_scope_can_raise_the_level(parties):
    app = api_app(minimum_acr="high")
    app.log_in()
    assert page_of(app.authorize(scope=BOTH, acr_values="idporten-loa-substantial")) == "testid"
    assert app.identity(app.answer(pid=PID))["acr"] == "idporten-loa-high"


@pytest.mark.parametrize("demand", [{"minimum_acr": "high"}, {"requires_user_consent": True}])
def test_a_demand_that_is_added_later_stops_the_refresh(parties, demand):
    app = api_app()
    tokens = app.tokens(scope=BOTH)
    update_scope(STAFF, scope=app.scope, fields=demand)
    assert (error_of(app.refresh(tokens)), app.last_refusal()) == ("invalid_grant", "demands_raised")


@pytest.mark.once
def test_a_scope_can_demand_a_way_of_client_authentication(parties):
    app = api_app(allowed_client_amr=["QCForESeal"])
    assert query_of(app.authorize(scope=BOTH))["error"] == "invalid_scope"
    keyed = App("keyed", "api_klient", "private_key_jwt", scopes=BOTH.split())
    code = keyed.code(scope=BOTH)
    assert (error_of(keyed.redeem(code)), keyed.last_refusal()) == ("invalid_scope", "amr_not_admitted")
    update_scope(STAFF, scope=app.scope, fields={"allowed_client_amr": ["private_key_jwt"]})
    assert error_of(keyed.redeem(code)) == "ok"


def test_tokeninfo_answers_the_holder_but_not_a_stranger_or_a_public_client(app):
    tokens = app.tokens()
    assert app.look_up(tokens)["active"] is True
    assert app.look_up({"access_token": tokens["id_token"]}) == {"active": False}
    assert App("stranger", orgno=PROVIDER).look_up(tokens) == {"active": False}
    assert App("spa", method="none").look_up(tokens)["error"] == "invalid_client"


def test_a_client_revokes_its_own_tokens_only(app):
    first = app.tokens()
    second, other = app.refresh(first).json(), App("other")
    for token in "access_token", "refresh_token":
        assert other.call("revoke", token=second[token]).status_code == 200
    app.call("revoke", token=first["access_token"])
    assert [app.look_up(first)["active"], app.look_up(second)["active"]] == [False, True]
    app.call("revoke", token=second["refresh_token"])
    assert (error_of(app.refresh(second)), app.last_refusal()) == ("invalid_grant", "authorization_revoked")
    assert app.userinfo(second["access_token"])["WWW-Authenticate"] == 'Bearer error="invalid_token"'


def test_a_client_code_or_token_of_one_issuer_is_useless_at_another(world):
    staff_app, app = App("staff-app", "ansattporten"), App(method="private_key_jwt")
    tokens, code = staff_app.tokens(), staff_app.code()
    assert error_of(app.redeem(code)) == error_of(app.refresh(tokens)) == "invalid_grant"
    assert app.look_up(tokens) == tokeninfo(tokens["access_token"]).json() == {"active": False}
    for token in tokens["access_token"], ask(grant()).json()["access_token"]:
        assert app.userinfo(token).status_code == 401
    assert ask(grant("app", "openid")).status_code == 400
    app.browser.cookies["portner_idporten"] = staff_app.browser.cookies["portner_ansattporten"].value
    assert page_of(app.authorize()) == "testid"
    assert page_of(app.browser.get(app.step.replace("idporten", "ansattporten"))) == "ended"
    staff_app.at("idporten")
    assert error_of(staff_app.redeem(code)) == "invalid_client"
    assert "Use it at its own issuer" in text_of(staff_app.authorize())


def test_cors_is_answered_for_a_browser_clients_own_origins_only(parties):
    spa = App("spa", method="none", redirect_uris=["https://app.example/callback", "https://Two.example:443/"])
    web = App("web", redirect_uris=["https://web.example/"])

    def allowed(response):
        return response.get("Access-Control-Allow-Origin")

    def preflight(path, origin):
        return allowed(Browser().options(path, headers={"Origin": origin}))

    origin = {"Origin": "https://two.example"}
    reply = spa.redeem(spa.code(), headers=origin)
    assert allowed(reply) == allowed(spa.redeem("wrong", headers=origin)) == "https://two.example"
    assert allowed(spa.userinfo(reply.json()["access_token"], **origin)) == "https://two.example"
    assert preflight("/idporten/token", "https://two.example") == "https://two.example"
    assert preflight("/ansattporten/token", "https://two.example") is None
    assert preflight("/idporten/token", "https://web.example") is None
    assert allowed(spa.redeem("x", headers={"Origin": "https://web.example"})) is None
    assert allowed(web.redeem("x", headers={"Origin": "https://web.example"})) is None


def test_simultaneous_uses_of_one_code_refresh_token_or_login_give_one_success(committed_world):
    app = App()
    for _ in range(3):
        code, tokens = app.code(), app.tokens()
        for call in (lambda code=code: app.redeem(code), lambda tokens=tokens: app.refresh(tokens)):
            replies = sorted(at_once(call, call, call), key=error_of)
            assert [error_of(reply) for reply in replies] == ["invalid_grant", "invalid_grant", "ok"]
            assert app.look_up(replies[-1].json()) == {"active": False}
    app.authorize(prompt="consent")
    cookies = {"Cookie": "; ".join(f"{name}={one.value}" for name, one in app.browser.cookies.items())}

    def consent():
        return Browser().post(app.step, {"consent": "yes"}, headers=cookies).status_code

    assert sorted(at_once(consent, consent)) == [303, 400]


def test_onbehalfof_is_no_way_around_delegation(parties):
    app = api_app(delegation_source="altinn")
    add_onbehalfof(STAFF, client=app.client, value="kunde", fields={"name": "Kunden", "orgno": PROVIDER})
    assert query_of(app.authorize(scope=BOTH, onbehalfof="kunde"))["error"] == "invalid_scope"
    assert app.last_refusal() == "delegable_with_onbehalfof"
    assert error_of(app.call("par", **app.parameters(scope=BOTH, onbehalfof="kunde"))) == "invalid_scope"
    assert "supplier" not in app.identity(scope=BOTH)


@pytest.mark.once
def test_a_code_from_a_node_with_a_newer_secret_key_gives_503_and_is_not_used_up(parties, settings, client):
    app, ours = App(), settings.SECRET_KEY
    app.tokens()  # This node has opened its signing keys.
    settings.SECRET_KEY, settings.SECRET_KEY_FALLBACKS = "the next key", [ours]
    code = app.code()
    settings.SECRET_KEY, settings.SECRET_KEY_FALLBACKS = ours, []
    client.raise_request_exception = False
    form = {"grant_type": "authorization_code", "code": code, "client_id": "app", "client_secret": SECRET}
    reply = client.post("/idporten/token", urlencode(form), content_type=FORM)
    assert reply.status_code == 503 and "SECRET_KEY does not open" in reply.json()["error_description"]
    settings.SECRET_KEY_FALLBACKS = ["the next key"]
    assert app.redeem(code).status_code == 200
