"""An upgrade reads .env rightly, and must not switch database or key by doing so."""

import os
from pathlib import Path
from unittest import mock

import pytest
from django.core.exceptions import ImproperlyConfigured

from issuers.models import SigningKey
from portal import configuration
from portal.database import startup
from portal.environment.earlier import EarlierReading
from portal.environment.variables import Variables
from portner.base.encryption import seal_private_key
from tests.support.grants import private_key
from tests.support.servers import Site

pytestmark = pytest.mark.once


@pytest.fixture
def start(tmp_path, monkeypatch, settings):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    (tmp_path / "data/secret_key").write_text("generated")

    def run(text, **inherited):
        Path(".env").write_text(text)
        with mock.patch.dict(os.environ, inherited, clear=True):
            variables = Variables(Path(".env"))
            key, url, folder = map(variables.text, ("SECRET_KEY", "DATABASE_URL", "PORTNER_DATA_DIR"))
            settings.SECRET_KEY = key or "generated"
            settings.PORTNER_EARLIER_READING = earlier = EarlierReading(variables)
            earlier.check_same_database(configuration.database(url, Path(folder or "data").resolve()))
            startup.before_migrating(plan=["a migration"])

    return run


@pytest.mark.django_db
def test_a_misread_key_is_told_what_to_write_and_that_opens_the_database(start, settings):
    for text, inherited, used, advice, mended in (
        ("SECRET_KEY = hush", {}, "generated", "data/secret_key", "SECRET_KEY=generated"),
        ("SECRET_KEY=$hush", {}, "generated", "remove SECRET_KEY", ""),
        ("", {"SECRET_KEY": "$hush"}, "generated", "did not read SECRET_KEY.", ""),
        ("SECRET_KEY=hush # note", {}, "hush # note", "single quotes", "SECRET_KEY='hush # note'"),
        ("SECRET_KEY='hush' ", {}, "'hush' ", "single quotes", "SECRET_KEY=''hush' '"),
        ('SECRET_KEY="hush\\x"', {}, "hushx", "remove each backslash", "SECRET_KEY='hushx'"),
        ("SECRET_KEY=hush\nSECRET_KEY = new", {}, "hush", "remove line 2", "SECRET_KEY=hush"),
    ):
        settings.SECRET_KEY = used
        assert SigningKey.objects.update(sealed_key=seal_private_key(private_key()))
        with pytest.raises(ImproperlyConfigured, match=advice) as stop:
            start(text, **inherited)
        assert "hush" not in str(stop.value)
        start(mended)
        assert used == settings.SECRET_KEY


@pytest.mark.django_db
def test_a_database_that_the_release_used_is_not_left_unseen(start, caplog):
    start("DATABASE_URL = sqlite:///new.db\nPORTNER_CONTACT = hush")  # Nothing is stored, so nothing is left.
    assert "PORTNER_CONTACT on line 2" in caplog.text and "hush" not in caplog.text
    for file in "data/portner.sqlite3", "here # note/portner.sqlite3":
        Path(file).parent.mkdir(exist_ok=True)
        Path(file).touch()
    for text, place in {
        "DATABASE_URL = postgres://u:hush@127.0.0.1/a": "data/portner.sqlite3",
        "PORTNER_DATA_DIR=here # note": "here # note/portner.sqlite3",
        "DATABASE_URL=postgres://u:hush@127.0.0.1/a\n DATABASE_URL=postgres://u:hush@127.0.0.1/b": "line 1 names",
    }.items():
        with pytest.raises(ImproperlyConfigured, match=place) as stop:
            start(text)
        assert "hush" not in str(stop.value)
    start("DATABASE_URL='sqlite:///new.db'")
    start("PORTNER_DATA_DIR = data")


def test_the_command_reads_a_file_from_powershell_and_stops_at_a_bad_line(tmp_path):
    site = Site(tmp_path)
    (tmp_path / ".env").write_text('$env:PORTNER_DATA_DIR = "blå"\r\n', "utf-16")
    assert ".env" not in site.run("export").stderr and (tmp_path / "blå/secret_key").exists()
    (tmp_path / ".env").write_text("SECRET_KEY: hush")
    refused = site.run("export", check=False)
    assert refused.stderr.startswith("Error: Line 1 of .env") and "hush" not in refused.stderr
    assert not (tmp_path / "data").exists()
