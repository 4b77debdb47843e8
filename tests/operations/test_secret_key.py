"""SECRET_KEY is changed as docs/deployment.md says."""

import re
import secrets
import signal
import sqlite3
import subprocess
from contextlib import closing

import pytest
import requests

from portal.database.resealing import sealed_columns
from portner.base.encryption import opens
from tests.operations import belongings, running
from tests.operations.test_restore import FIRST, restored
from tests.support import postgres
from tests.support.servers import Site

OLD, NEW = secrets.token_hex(32), secrets.token_hex(32)
KILLED_HALFWAY = """
import os, signal
from django.core.management import call_command
from portal.database import resealing

def encrypt_anew(purpose, sealed, real=resealing.encrypt_anew):
    return os.kill(os.getpid(), signal.SIGKILL) if purpose == "mail" else real(purpose, sealed)

resealing.encrypt_anew = encrypt_anew
call_command("rotate_secret_key")
"""


def encrypted_in(site):
    """Whatever looks encrypted, in any table."""
    if postgres.WANTED:
        dump = subprocess.check_output([postgres.binaries() / "pg_dump", site.env["DATABASE_URL"]], text=True)
    else:
        with closing(sqlite3.connect(site.folder / "data/portner.sqlite3")) as database:
            dump = "\n".join(database.iterdump())
    return set(re.findall(r"gAAAAA[\w=-]{90,}", dump))


def purposes_opened(values, key):
    purposes = {column.purpose for column in sealed_columns()}
    return [next((purpose for purpose in purposes if opens(purpose, one, key)), None) for one in values]


def test_all_that_users_hold_works_under_a_new_key_and_the_old_one_opens_nothing(tmp_path):
    site = Site(tmp_path, SECRET_KEY=OLD, PORTNER_BASE_URL=belongings.BASE_URL)
    held = belongings.made_on(site)
    before = encrypted_in(site)
    assert set(purposes_opened(before, OLD)) == {column.purpose for column in sealed_columns()}

    site.env |= {"SECRET_KEY": NEW, "SECRET_KEY_FALLBACKS": OLD}
    assert site.run("shell", "-c", KILLED_HALFWAY, check=False).returncode == -signal.SIGKILL
    assert 0 < len(encrypted_in(site) & before) < len(before)
    too_soon = site.run("serve", "--port", site.port, check=False, SECRET_KEY_FALLBACKS="")
    assert "until portner rotate_secret_key has finished" in too_soon.stderr

    with site.serving():
        result = site.run("rotate_secret_key")
        assert "Remove SECRET_KEY_FALLBACKS" in result.stdout and not result.stderr
        bearer = {"Authorization": f"Bearer {held['opaque']}"}
        assert requests.get(f"{site.url}/clients", headers=bearer, timeout=20).ok
    after = encrypted_in(site)
    assert all(purposes_opened(after, NEW)) and not any(purposes_opened(after, OLD))
    if not postgres.WANTED:
        files = b"".join(path.read_bytes() for path in (tmp_path / "data").iterdir())
        assert not any(one[:60].encode() in files for one in before)

    del site.env["SECRET_KEY_FALLBACKS"]
    with site.serving():
        belongings.all_work_at(site, held)


@pytest.mark.once
def test_a_node_that_was_left_with_the_old_key_is_not_ready_and_swapped_keys_are_pointed_out(tmp_path):
    site = Site(tmp_path, SECRET_KEY=OLD, PORTNER_BASE_URL=running.BASE_URL)
    site.apply(running.DECLARATION)
    with site.serving():
        assert "the two are swapped" in site.run("rotate_secret_key", SECRET_KEY_FALLBACKS=NEW).stdout
        result = site.run_as_on_a_terminal("rotate_secret_key", SECRET_KEY=NEW, SECRET_KEY_FALLBACKS=OLD)
        assert "swapped" not in result.stdout and "Encrypting:" in result.stderr
        ready = requests.get(f"{site.url}/readyz", timeout=20)
        assert (ready.status_code, ready.text) == (503, "SECRET_KEY does not open the signing keys\n")
        for reply in running.ask(site), requests.get(f"{site.url}/maskinporten/jwk", timeout=20):
            assert reply.status_code == 503 and "SECRET_KEY does not open" in reply.json()["error_description"]


@pytest.mark.once
def test_the_key_can_be_changed_at_the_upgrade_from_the_first_release(tmp_path):
    site = restored(tmp_path, FIRST.parent)
    site.run("rotate_secret_key", SECRET_KEY=NEW, SECRET_KEY_FALLBACKS=site.env["SECRET_KEY"])
    script = (FIRST.parents[1] / "observe.py").read_text()
    assert '"secret works": true' in site.run("shell", "-v", "0", "-c", script, SECRET_KEY=NEW).stdout


@pytest.mark.once
def test_the_key_file_is_named_for_removal_only_once_it_is_out_of_use(tmp_path):
    site, file = Site(tmp_path), tmp_path / "data/secret_key"
    site.apply({"organisations": []})
    swapped = site.run("rotate_secret_key", SECRET_KEY_FALLBACKS=NEW).stdout
    assert f"Keep {file}" in swapped and f"and {file}" not in swapped
    mistyped = site.run("rotate_secret_key", check=False, SECRET_KEY=NEW, SECRET_KEY_FALLBACKS=OLD)
    assert "write that content in SECRET_KEY_FALLBACKS" in mistyped.stderr
    done = site.run("rotate_secret_key", SECRET_KEY=NEW, SECRET_KEY_FALLBACKS=file.read_text()).stdout
    assert f"Remove SECRET_KEY_FALLBACKS and {file}," in done
