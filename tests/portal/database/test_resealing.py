import ast
import io
from pathlib import Path

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.core.management import CommandError, call_command
from django.utils.crypto import salted_hmac

from organisations.models import OutgoingMail
from portal import configuration
from portal.database import resealing, startup
from portner.base import encryption
from portner.base.encryption import LASTING_HASHES, decrypt, encrypt, keyed_hash
from tests.operations.releases.names import PACKAGES

NEW = "the new key, which is long enough"


@pytest.fixture
def letters(committed_world, settings, monkeypatch):
    """Three under the old key, which is then a fallback."""
    monkeypatch.setattr(resealing, "ROWS_AT_ONCE", 2)
    OutgoingMail.objects.all().delete()
    made = [OutgoingMail.objects.create(sealed_body=encrypt("mail", text)) for text in "abc"]
    settings.SECRET_KEY_FALLBACKS, settings.SECRET_KEY = [settings.SECRET_KEY], NEW
    return made


def rotate():
    call_command("rotate_secret_key", stdout=(said := io.StringIO()))
    return said.getvalue()


def bodies(settings):
    settings.SECRET_KEY_FALLBACKS = []
    return [decrypt("mail", one.sealed_body) for one in OutgoingMail.objects.order_by("pk")]


def test_what_a_request_writes_meanwhile_is_kept_and_a_stale_row_is_found_again(letters, settings, monkeypatch):
    def meanwhile(purpose, sealed):
        if sealed == letters[2].sealed_body:
            OutgoingMail.objects.filter(pk=letters[2].pk).update(sealed_body=encrypt("mail", "newer"))
            letters[0].save()
        return encryption.encrypt_anew(purpose, sealed)

    monkeypatch.setattr(resealing, "encrypt_anew", meanwhile)
    rotate()
    assert "encrypted anew: 0." in rotate()
    assert bodies(settings) == ["a", "b", "newer"]


def test_a_node_that_goes_on_with_the_old_key_is_told_of(letters, monkeypatch):
    def meanwhile(purpose, sealed):
        OutgoingMail.objects.filter(pk=letters[0].pk).update(sealed_body=letters[0].sealed_body)
        OutgoingMail.objects.filter(pk=letters[2].pk).update(sealed_body=letters[2].sealed_body)
        return encryption.encrypt_anew(purpose, sealed)

    monkeypatch.setattr(resealing, "encrypt_anew", meanwhile)
    with pytest.raises(CommandError, match="Restart every node"):
        rotate()


def test_a_value_that_no_key_opens_is_told_of_and_the_rest_is_done(letters, settings):
    OutgoingMail.objects.filter(pk=letters[0].pk).update(sealed_body="under a third key")
    with pytest.raises(CommandError, match="1 in organisations_outgoingmail"):
        rotate()
    letters[0].delete()
    assert bodies(settings) == ["b", "c"]


def test_it_needs_an_old_key_and_the_right_one(letters, settings):
    for fallbacks in [], [NEW]:
        settings.SECRET_KEY_FALLBACKS = fallbacks
        with pytest.raises(CommandError, match="no old key"):
            rotate()
    settings.SECRET_KEY_FALLBACKS = ["a wrong one"]
    with pytest.raises(ImproperlyConfigured, match="not the one"):
        rotate()


@pytest.mark.once
def test_a_database_that_is_new_is_not_reported_as_done(site):
    assert "database is empty" in site.run("rotate_secret_key", check=False, SECRET_KEY_FALLBACKS=NEW).stderr


@pytest.mark.once
def test_production_takes_no_weak_fallback_such_as_the_half_of_a_key(db, settings, monkeypatch):
    monkeypatch.setattr(startup, "check_environment", lambda: None)
    settings.PORTNER_ENVIRONMENT, settings.PORTNER_BASE_URL = "production", "https://portner.example"
    settings.SECRET_KEY_FALLBACKS = configuration.fallback_keys(NEW)
    with pytest.raises(ImproperlyConfigured, match="JSON list"):
        startup.check_ready_to_serve()
    settings.SECRET_KEY_FALLBACKS = configuration.fallback_keys(f'["{NEW}"]')
    startup.check_ready_to_serve()


@pytest.mark.once
def test_fallbacks_are_read_with_commas_or_as_json():
    assert [configuration.fallback_keys(text) for text in ("", "a, b,", '["a, b "]')] == [[], ["a", "b"], ["a, b "]]
    for text in "[hush", '[""]', "[1]":
        with pytest.raises(ImproperlyConfigured, match="no JSON list"):
            configuration.fallback_keys(text)


@pytest.mark.once
def test_hashes_are_those_of_djangos_salted_hmac_as_in_earlier_releases(db):
    for purpose in *LASTING_HASHES, "session":
        assert keyed_hash(purpose, "blå") == salted_hmac(f"portner.{purpose}", "blå", algorithm="sha256").hexdigest()


@pytest.mark.once
def test_every_hash_outlasts_a_change_of_key_but_those_that_are_meant_to_end():
    used = set()
    for path in (path for package in PACKAGES for path in (Path(__file__).parents[3] / package).rglob("*.py")):
        if "keyed_hash(" in (text := path.read_text()):
            nodes = list(ast.walk(ast.parse(text)))
            named = {ast.unparse(one.targets[0]): one.value for one in nodes if isinstance(one, ast.Assign)}
            calls = [one for one in nodes if isinstance(one, ast.Call) and ast.unparse(one.func) == "keyed_hash"]
            used |= {ast.literal_eval(named.get(ast.unparse(one.args[0]), one.args[0])) for one in calls}
    assert used == LASTING_HASHES | {"session", "session_epoch", "tally", "not_an_address"}
