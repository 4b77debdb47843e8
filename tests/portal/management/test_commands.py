"""The `portner` command itself, as a process."""

import base64
import html
import re
import shlex
import stat
import subprocess
import sys
import tomllib
from pathlib import Path
from urllib.parse import urlencode

import jwt
import pytest
import requests
import yaml

from tests.support import postgres
from tests.support.grants import FORM, JWT_BEARER, code_of, grant, private_key, private_pem, public_pem
from tests.support.servers import Site


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("demo")).serving("demo") as site:
        yield site


def one_line_error(result):
    assert result.returncode != 0 and result.stdout == ""
    [line] = result.stderr.splitlines()
    return line


def claims_in(token):
    return jwt.decode(token.strip(), options={"verify_signature": False})


def demo_session(site, role):
    session = requests.Session()
    session.get(f"{site.url}/sign-in/")
    form = {"role": role, "csrfmiddlewaretoken": session.cookies["portner_csrf"]}
    return session, session.post(f"{site.url}/sign-in/demo/", form)


def test_the_token_command_that_the_demo_prints_works(demo):
    printed = re.search(r"^  portner (token .*)$", demo.log.read_text(), re.MULTILINE)[1]
    assert claims_in(demo.run(*shlex.split(printed)).stdout)["scope"] == "fjord:kaiplass.read"
    refused = demo.run(*shlex.split(printed), "--scope", "fjord:annet", check=False)
    assert "MP-200: The scope 'fjord:annet' is not on the integration" in one_line_error(refused)


@pytest.mark.once
@pytest.mark.parametrize(
    ("role", "page", "files"),
    [
        ("consumer", "889640782/integrations/solvik-fagsystem/", {"key.pem": "solvik-fagsystem.pem"}),
        (
            "provider",
            "312000008/integrations/fjord-selvbetjening/",
            {n: f"fjordetaten/{n}" for n in ("key.pem", "cert.pem")},
        ),
    ],
)
def test_the_examples_on_an_integrations_page_run_as_they_are(demo, tmp_path, role, page, files):
    for name, source in files.items():
        (tmp_path / name).write_bytes((demo.folder / "data/demo" / source).read_bytes())
    text = demo_session(demo, role)[0].get(f"{demo.url}/org/{page}").text
    shell, python = (html.unescape(code) for code in re.findall(r"<pre><code>(.*?)</code>", text, re.DOTALL))

    env = {"PATH": str(Path(sys.executable).parent)}
    assert claims_in(subprocess.check_output(shell, shell=True, cwd=tmp_path, env=env, text=True))["client_id"] in page
    assert "'access_token'" in subprocess.check_output([sys.executable, "-c", python], cwd=tmp_path, text=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(files), "the client left a data folder"


def test_a_certificate_from_the_test_ca_gets_a_token(demo):
    said = demo.run("certificate", "312 000 008", "--out", "certs", "--password", "pw").stdout
    assert "keystore.p12" in said and "changeit" not in said
    assert stat.S_IMODE((demo.folder / "certs/key.pem").stat().st_mode) == 0o600
    token = ["token", "--client-id", "fjord-selvbetjening", "--scope", "idporten:dcr.read", "--key", "certs/cert.p12"]
    assert claims_in(demo.run(*token, "--password", "pw").stdout)["client_amr"] == "CForESeal"
    assert "--password" in one_line_error(demo.run(*token, check=False))
    (demo.folder / "certs/secret").write_bytes(base64.encodebytes((demo.folder / "certs/keystore.p12").read_bytes()))
    assert claims_in(demo.run(*token[:-1], "certs/secret", "--password", "pw").stdout)["client_amr"] == "CForESeal"


def test_a_grant_in_a_chunked_body_or_a_query_string_is_read_and_stays_out_of_the_log(demo):
    key = (demo.folder / "data/demo/fjordetaten/key.pem").read_text()
    form = {"grant_type": JWT_BEARER, "assertion": grant("nobody", key=key)}
    url = f"{demo.url}/maskinporten/token"
    chunked = requests.post(url, iter([urlencode(form).encode()]), headers={"Content-Type": FORM})
    assert code_of(chunked) == code_of(requests.post(url, params=form)) == "MP-100"
    assert form["assertion"][-30:] not in demo.log.read_text()


def test_exporting_applying_to_an_empty_database_and_exporting_again_gives_the_same_text(demo, site):
    exported = demo.run("export").stdout
    assert "lost_scopes" in exported and "onbehalfof" in exported
    (site.folder / "export.yaml").write_text(exported)
    site.run("apply", "export.yaml")
    assert site.run("export").stdout == exported


@pytest.mark.once
def test_serve_offers_no_one_click_sign_in_even_on_the_demos_data(demo):
    assert demo_session(demo, "staff")[1].url == f"{demo.url}/admin/"
    assert stat.S_IMODE((demo.folder / "data/secret_key").stat().st_mode) == 0o600
    with Site(demo.folder, PORTNER_DEMO="1").serving() as served:
        assert demo_session(served, "staff")[1].status_code == 404


@pytest.mark.once
@pytest.mark.parametrize(
    ("arguments", "env", "words"),
    [
        (["serve", "--port", "{free}"], {"PORTNER_ENVIRONMENT": "production"}, "belongs to the test environment"),
        (["serve", "--port", "{free}"], {"SECRET_KEY": "another key " * 5}, "SECRET_KEY is not the one"),
        (["serve", "--port", "{taken}"], {}, "Address already in use"),
        (["serve", "--port", "http"], {}, "give a port from 1 to 65535"),
        (["export"], {"PORTNER_BASE_URL": "portner.example"}, "PORTNER_BASE_URL must be"),
        (["export"], {"DATABASE_URL": "postgres://portner@127.0.0.1:{free}/x"}, "Connection refused"),
        (["export"], {"EMAIL_URL": "smtp://127.0.0.1:abc"}, "EMAIL_URL is malformed"),
        (["apply", "missing.yaml"], {}, "Cannot read missing.yaml"),
        (["certificate", "123", "--out", "x"], {}, "is not an organisation number"),
        (["token", "--client-id=a", "--scope=b", "--key=public.pem"], {}, "holds no private RSA key"),
        (
            ["token", "--client-id=a", "--scope=b", "--key=key.pem", "--issuer=http://127.0.0.1:{free}"],
            {},
            "Nothing answers",
        ),
    ],
    ids=range(11),
)
def test_bad_input_gives_one_line_and_no_traceback(demo, arguments, env, words):
    (demo.folder / "key.pem").write_text(private_pem(private_key()))
    (demo.folder / "public.pem").write_text(public_pem(private_key()))
    ports = {"free": postgres.free_port(), "taken": demo.port}
    env = {name: value.format(**ports) for name, value in env.items()}
    assert words in one_line_error(demo.run(*(a.format(**ports) for a in arguments), check=False, **env))


@pytest.mark.once
def test_a_new_database_is_production_and_stays_so(tmp_path):
    site = Site(tmp_path, PORTNER_ENVIRONMENT="", PORTNER_BASE_URL="http://portner.example")
    assert "Production needs https" in one_line_error(site.run("serve", "--port", site.port, check=False))
    assert "belongs to the production environment" in one_line_error(site.run("demo", "--port", site.port, check=False))
    assert "only in the test environment" in one_line_error(
        site.run("certificate", "991825827", "--out", "x", check=False)
    )


@pytest.mark.once
def test_a_refused_or_dry_run_does_not_decide_a_new_databases_environment(tmp_path):
    site = Site(tmp_path, PORTNER_ENVIRONMENT="")
    (tmp_path / "empty.yaml").write_text("organisations: []")
    assert site.run("certificate", "991825827", "--out", "x", check=False).returncode == 1
    site.run("apply", "empty.yaml", "--dry-run")
    site.run("certificate", "991825827", "--out", "x", PORTNER_ENVIRONMENT="test")
    assert (tmp_path / "x/cert.pem").exists()


@pytest.mark.once
def test_output_that_cannot_hold_a_name_escapes_it_and_an_export_still_reads_back(tmp_path):
    site = Site(tmp_path, PYTHONIOENCODING="ascii")
    applied = site.apply({"organisations": [{"orgno": "310000019", "name": "Kárášjoga gielda"}]})
    assert r'"K\u00e1r\u00e1\u0161joga gielda"' in applied.stdout
    assert yaml.safe_load(site.run("export").stdout)["organisations"][0]["name"] == "Kárášjoga gielda"


@pytest.mark.once
def test_the_version_is_portners_and_leaves_no_data_folder(tmp_path):
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    assert Site(tmp_path).run("--version").stdout == f"{project['version']}\n"
    assert not (tmp_path / "data").exists()


@pytest.mark.once
def test_help_says_what_each_command_does(tmp_path):
    assert re.search(r"^  copy_database +Copies everything", Site(tmp_path).run("--help").stdout, re.MULTILINE)
    assert "PGPASSWORD" in Site(tmp_path).run("copy_database", "--help").stdout
    assert not (tmp_path / "data").exists()


@pytest.mark.once
def test_a_database_that_takes_no_writes_is_not_blamed_on_its_address(tmp_path):
    code = "from django.db import connection; c = connection.cursor(); c.execute('PRAGMA max_page_count = 1')"
    result = Site(tmp_path, DATABASE_URL="").run("shell", "-c", f"{code}; c.execute('CREATE TABLE a (b)')", check=False)
    assert "disk is full. See that its disk has room" in result.stderr


@pytest.mark.once
def test_a_command_in_the_wrong_folder_does_not_pass_for_done(tmp_path):
    site = Site(tmp_path)
    for words in ["housekeeping", "--replace-signing-keys"], ["rotate_secret_key"], ["block_key", "A" * 43]:
        said = one_line_error(site.run(*words, check=False, SECRET_KEY_FALLBACKS="an earlier key"))
        assert "This database is empty" in said and "PORTNER_DATA_DIR" in said
    assert "this database is empty" in site.run("export").stderr


def test_production_settings_on_the_demos_data_are_told_so_before_anything_about_the_key(demo):
    refused = demo.run("export", check=False, PORTNER_ENVIRONMENT="production", SECRET_KEY="abcdefgh" * 8)
    assert "belongs to the test environment" in one_line_error(refused)
