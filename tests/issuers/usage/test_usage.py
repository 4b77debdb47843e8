from datetime import timedelta
from unittest import mock

import pytest
from django.db import OperationalError, connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from clients.keys import add_keys, replace_keys
from clients.models import Client
from clients.services import update_client
from issuers.cache import loading
from issuers.checks import replay
from issuers.models import DailyUse
from issuers.usage import counting, statistics
from scopes.models import Scope
from tests.support import pki
from tests.support.cast import CONSUMER, PROVIDER, STAFF, make_scope
from tests.support.grants import ask, code_of, grant, private_key, public_jwk
from tests.support.pages import text_of

CLIENT = f"/org/{CONSUMER}/integrations/fagsystem/"


@pytest.fixture
def used(world):
    make_scope("etat:annet", consumers=[CONSUMER])
    update_client(STAFF, client=world.client, fields={"scopes": ["etat:adresse", "etat:annet"]})
    for scope in "etat:adresse", "etat:adresse etat:annet", "etat:annet":
        assert code_of(ask(grant(scope=scope))) == "ok"
        counting.flush()


def test_a_token_costs_one_statement(world):
    ask(grant())
    spending = mock.patch.object(replay, "execute_prepared", wraps=replay.execute_prepared)
    reading = mock.patch.object(loading, "execute_prepared", wraps=loading.execute_prepared)
    with CaptureQueriesContext(connection) as queries, spending as spent, reading as read:
        assert code_of(ask(grant())) == "ok"
    # Prepared statements go past the cursor that Django records.
    assert (spent.call_count, read.call_count, len(queries)) == (1, 0, 0)


def test_the_consumer_sees_its_tokens_and_the_provider_its_consumers(world, used):
    assert "Tokens to your integrations 3 tokens in 30 days" in text_of(world.consumer.get(f"/org/{CONSUMER}/"))
    for url in f"/org/{PROVIDER}/", f"/org/{PROVIDER}/apis/{world.scope.pk}/use/":
        page = text_of(world.provider.get(url))
        assert "Kommunen" in page and "fagsystem" not in page.lower()
    assert f"Kommunen {CONSUMER} 2 " in page
    assert "Kommunen" in world.provider.get(url, {"q": "komm", "when": "recent"}).text


def test_what_will_stop_is_shown_with_its_last_use(world, used):
    scope = f"/org/{PROVIDER}/apis/{world.scope.pk}/"
    for url in f"{scope}deactivate/", f"{scope}access/{CONSUMER}/revoke/":
        page = text_of(world.provider.get(url))
        assert "2 tokens in the last 30 days" in page and "Kommunen" in page and "fagsystem" not in page.lower()
    assert "3 tokens in the last 30 days" in text_of(world.consumer.get(f"{CLIENT}deactivate/"))
    assert "Last used" in text_of(world.consumer.get(f"{CLIENT}keys/{world.client.keys.get().pk}/remove/"))


def test_a_renewed_key_keeps_its_last_use_and_a_new_key_under_its_kid_does_not(world, used):
    replace_keys(STAFF, client=world.client, jwks=[public_jwk("fagsystem-1")])
    assert "Last used" in world.consumer.get(CLIENT).text
    replace_keys(STAFF, client=world.client, jwks=[public_jwk("fagsystem-1", private_key("other"))])
    assert "Never used" in world.consumer.get(CLIENT).text


def test_tokens_with_overlapping_scopes_are_summed_in_one_flush(world):
    one, other = Scope(name="etat:en"), Scope(name="etat:to")
    for scopes in [one], [one, other], [other, one], []:
        counting.count_token(world.client, CONSUMER, scopes)
    counting.flush()
    assert dict(DailyUse.objects.values_list("scope", "tokens")) == {"": 4, "etat:en": 3, "etat:to": 2}


def test_only_many_different_counts_ask_for_an_early_flush(world):
    counting.full.clear()
    for _ in range(10_000):
        counting.count_token(world.client, CONSUMER, [])
    assert not counting.full.is_set()
    for consumer in range(10_000):
        counting.count_token(world.client, str(consumer), [])
    assert counting.full.is_set()


def test_the_counts_are_no_part_of_a_statements_text_which_the_driver_would_keep(world):
    for consumer in range(100):
        counting.count_token(world.client, str(consumer), [])
    with CaptureQueriesContext(connection) as statements:
        counting.flush()
    assert DailyUse.objects.count() == 100 and all(len(one["sql"]) < 1000 for one in statements)


def test_counts_wait_for_a_database_that_is_down(world):
    ask(grant())
    with mock.patch.object(counting, "_upsert", side_effect=OperationalError), pytest.raises(OperationalError):
        counting.flush()
    ask(grant())
    counting.flush()
    assert DailyUse.objects.get(scope="").tokens == 2


def test_more_counts_than_one_statement_takes_are_all_saved_with_their_time(world):
    scopes = [Scope(name=f'etat:blåbær/"{number}') for number in range(2500)]
    for _ in range(2):
        counting.count_token(world.client, CONSUMER, scopes)
        counting.flush()
    recent = DailyUse.objects.filter(last_used__range=(timezone.now() - timedelta(minutes=5), timezone.now()))
    assert dict(recent.values_list("scope", "tokens")) == dict.fromkeys(["", *(scope.name for scope in scopes)], 2)


def test_the_overview_shows_what_expires_and_what_fails(world):
    assert "No key, certificate or secret expires" in world.consumer.get(f"/org/{CONSUMER}/").text
    add_keys(STAFF, client=world.client, jwks=[public_jwk("snart", exp=pki.days(9).timestamp())])
    for _ in range(2):
        ask(grant(aud="x"))
    page = text_of(world.consumer.get(f"/org/{CONSUMER}/"))
    assert "Fagsystem The key snart Expires" in page and "Fagsystem MP-110 aud is 'x'. Refused 2 times" in page


def test_an_organisations_own_counts_are_found_by_its_clients(world, used):
    counted = statistics.rows_of(Client.objects.managed_by(CONSUMER)).filter(day__gte=timezone.localdate())
    assert [row.tokens for row in counted] == [3]
    assert "use_of_scope" not in counted.explain() or connection.vendor == "postgresql"  # It plans by statistics.
