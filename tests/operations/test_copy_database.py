"""From SQLite to PostgreSQL."""

import sqlite3
from contextlib import closing

import psycopg
import pytest
from django.core.management import CommandError, call_command

from tests.operations import belongings
from tests.support import postgres
from tests.support.servers import Site

pytestmark = [pytest.mark.once, pytest.mark.skipif(not postgres.binaries(), reason="needs PostgreSQL")]
TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
HISTORY = "SELECT id, subject_id, event, actor_name FROM organisations_historyentry ORDER BY id"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("source"), DATABASE_URL="", PORTNER_BASE_URL=belongings.BASE_URL)
    site.held = belongings.made_on(site)
    return site


@pytest.fixture
def target():
    return postgres.new_database(postgres.shared_url()).replace("portner@", "portner:hush@")


def in_source(site, statement):
    with closing(sqlite3.connect(site.folder / "data/portner.sqlite3", isolation_level=None)) as database:
        return database.execute(statement).fetchall()


def in_target(url, statement):
    with psycopg.connect(url) as database:
        cursor = database.execute(statement)
        return cursor.description and cursor.fetchall()


def refusal(site, url, **env):
    result = site.run("copy_database", url, check=False, **env)
    assert result.returncode == 1 and "hush" not in result.stderr and "Traceback" not in result.stderr
    return result.stderr


def test_all_that_users_hold_works_on_the_copy(source, target):
    in_source(source, "UPDATE sqlite_sequence SET seq = 5000 WHERE name = 'clients_clientsecret'")  # As after deletes.
    in_source(source, r"INSERT INTO login_logo (client_id, fingerprint, png) VALUES (1, 'a\b', x'00ff5c0a')")
    result = source.run("copy_database", target)
    assert "Copied and checked" in result.stdout and "hush" not in result.stdout and not result.stderr

    tables = [name for (name,) in in_source(source, "SELECT name FROM sqlite_master WHERE type = 'table'")]
    for table in set(tables) - {"sqlite_sequence"}:
        count = f"SELECT count(*) FROM {table}"
        assert in_target(target, count) == in_source(source, count), table
    assert in_target(target, HISTORY) == in_source(source, HISTORY)
    for table, given in in_source(source, "SELECT name, seq FROM sqlite_sequence WHERE name <> 'django_migrations'"):
        assert in_target(target, f"SELECT nextval(pg_get_serial_sequence('{table}', 'id'))") == [(given + 1,)], table

    with Site(source.folder, DATABASE_URL=target, PORTNER_BASE_URL=belongings.BASE_URL).serving() as copy:
        belongings.all_work_at(copy, source.held)
    assert "Its database is PostgreSQL" in copy.log.read_text()
    assert "has tables already" in refusal(source, target)
    assert "names PostgreSQL" in refusal(source, target, DATABASE_URL=target)


def test_a_terminal_shows_the_progress(source, target):
    drawn = source.run_as_on_a_terminal("copy_database", target).stderr
    assert "Making the tables:" in drawn and "Copying:" in drawn and "Reading both back:" in drawn


def test_a_copy_that_is_interrupted_says_so_and_leaves_nothing(source, target):
    interrupt = f"""
import signal
from django.core.management import call_command
from portal.database import copying

copying._copy_sequence = lambda source, model: signal.default_int_handler(signal.SIGINT, None)
call_command("copy_database", "{target}")
"""
    result = source.run("shell", "-c", interrupt, check=False)
    assert result.returncode and "Stopped. Nothing is lost" in result.stderr
    assert in_target(target, TABLES) == []


def test_a_source_in_use_is_refused_though_it_is_idle(source, target):
    with closing(sqlite3.connect(source.folder / "data/portner.sqlite3")) as other:
        other.execute("SELECT * FROM organisations_deployment").fetchall()
        assert "Stop portner serve" in refusal(source, target)


def test_nothing_can_write_meanwhile_and_a_copy_that_differs_is_not_saved(source, target):
    spoil = f"""
import subprocess, sys
from django.core.management import call_command
from portal.database import copying

def spoil(source, model):
    if model.__name__ == "HistoryEntry":
        write = "import sqlite3; sqlite3.connect('data/portner.sqlite3', 0).execute('DELETE FROM portal_chore')"
        subprocess.run([sys.executable, "-c", write])
        copying._execute("UPDATE organisations_historyentry SET created = created + interval '1 us' WHERE id = 1")

copying._copy_sequence = spoil
call_command("copy_database", "{target}")
"""
    said = source.run("shell", "-c", spoil, check=False).stderr
    assert "database is locked" in said and "organisations_historyentry does not read back as it was" in said
    assert in_target(target, TABLES) == []


def test_a_value_that_only_sqlite_takes_is_named_and_nothing_is_saved(source, target):
    in_source(source, f"INSERT INTO portal_chore VALUES ('{'hush' * 9}', '2030-01-01')")
    try:
        assert "a value in portal_chore.name: value too long" in refusal(source, target)
    finally:
        in_source(source, "DELETE FROM portal_chore WHERE name LIKE 'hush%'")
    assert in_target(target, TABLES) == []


def test_nothing_is_left_behind_in_silence(source, target):
    in_source(source, "CREATE TABLE notes (text)")
    in_source(source, "ALTER TABLE portal_chore ADD COLUMN later")
    try:
        assert "leave behind: notes, portal_chore.later." in refusal(source, target)
    finally:
        in_source(source, "DROP TABLE notes")
        in_source(source, "ALTER TABLE portal_chore DROP COLUMN later")


def test_a_missing_source_or_target_is_named(source, target, tmp_path):
    assert "does not exist" in refusal(source, target + "x")
    assert "no database of Portner's" in refusal(source, target, PORTNER_DATA_DIR=str(tmp_path))
    assert not (tmp_path / "portner.sqlite3").exists()


@pytest.mark.parametrize(
    "words",
    [
        "portner",
        "sqlite:///other.db",
        "mysql://me:hush@127.0.0.1/portner",
        "postgres://me:hush@127.0.0.1",
        "postgres://me:hush@127.0.0.1:port/portner",
        "postgres://127.0.0.1:12/hush@127.0.0.1/portner",
        "postgres://me:a#hush@127.0.0.1/portner",
        "postgres://me:a hush@127.0.0.1/portner",
    ],
)
def test_a_bad_url_is_refused_and_not_repeated(words):
    with pytest.raises(CommandError, match="Give one URL") as refused:
        call_command("copy_database", *words.split())
    assert "hush" not in str(refused.value)
