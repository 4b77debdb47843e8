"""A backup made while serving, and the databases of earlier releases, open whole."""

import gzip
import json
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
import requests

from tests.operations.running import BASE_URL, DECLARATION, ask, signed
from tests.support import postgres
from tests.support.grants import code_of
from tests.support.servers import Site

RELEASES = sorted(Path(__file__).with_name("releases").glob("*/facts.json"))


def postgres_tool(name, *arguments, **options):
    subprocess.run([postgres.binaries() / name, *arguments], check=True, capture_output=True, **options)


def test_a_backup_restores_the_registry_the_signing_key_and_the_used_grants(tmp_path_factory):
    old, new = (Site(tmp_path_factory.mktemp("site"), PORTNER_BASE_URL=BASE_URL) for _ in range(2))
    old.apply(DECLARATION)
    (new.folder / "data").mkdir()
    shutil.copy(old.folder / "data/secret_key", new.folder / "data")
    with old.serving():
        assert code_of(ask(old, used := signed())) == "ok"
        keys = requests.get(f"{old.url}/maskinporten/jwk").json()
        if postgres.WANTED:
            postgres_tool("pg_dump", "--format=custom", f"--file={old.folder}/backup.dump", old.env["DATABASE_URL"])
            postgres_tool("pg_restore", "--no-owner", f"--dbname={new.env['DATABASE_URL']}", old.folder / "backup.dump")
        else:
            source, copy = (sqlite3.connect(site.folder / "data/portner.sqlite3") for site in (old, new))
            with closing(source), closing(copy):
                source.backup(copy)  # What the sqlite3 command's .backup calls.
    with new.serving():
        assert (code_of(ask(new)), code_of(ask(new, used))) == ("ok", "MP-012")
        assert requests.get(f"{new.url}/maskinporten/jwk").json() == keys


@pytest.mark.parametrize("facts_file", RELEASES, ids=lambda path: path.parent.name)
def test_an_earlier_releases_database_opens_with_its_clients_keys_secrets_and_history(tmp_path, facts_file):
    facts = json.loads(facts_file.read_text())
    site = Site(tmp_path, SECRET_KEY=facts["secret_key"])
    dump = gzip.decompress(facts_file.with_name(f"{'postgresql' if postgres.WANTED else 'sqlite'}.sql.gz").read_bytes())
    if postgres.WANTED:
        postgres_tool("psql", "--set=ON_ERROR_STOP=1", site.env["DATABASE_URL"], input=dump)
    else:
        (tmp_path / "data").mkdir()
        with closing(sqlite3.connect(tmp_path / "data/portner.sqlite3")) as database:
            database.executescript(dump.decode())

    script = Path(__file__).with_name("releases") / "observe.py"
    observed = json.loads(site.run("shell", "-v", "0", "-c", script.read_text()).stdout)
    expected = facts["postgresql" if postgres.WANTED else "sqlite"]
    assert {name: observed[name] for name in expected} == expected
    assert observed["secret works"] and observed["password works"] and len(observed["history"]) > 20
