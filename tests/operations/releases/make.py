"""`python -m tests.operations.releases.make VERSION` saves this release's demo as dumps that later ones must open."""

import gzip
import json
import re
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import postgres
from tests.support.servers import Site

HERE = Path(__file__).parent
CREDENTIALS = {
    "orgno": "889640782",
    "members": [{"email": "konsument@solvik.example", "password": "an earlier password"}],
    "clients": [{"client_id": "solvik-minside", "client_secret": "a secret from an earlier release"}],
}


def dump(site):
    if not site.env["DATABASE_URL"]:
        return "\n".join(sqlite3.connect(site.folder / "data/portner.sqlite3").iterdump())
    text = subprocess.check_output([postgres.binaries() / "pg_dump", "--no-owner", site.env["DATABASE_URL"]], text=True)
    return re.sub(r"(?m)^\\(un)?restrict .*$", "", text)  # An older psql does not know these.


release = HERE / sys.argv[1]
release.mkdir()
facts = {"secret_key": "this key protects nothing but the made-up data in these dumps"}
for name, url in ("sqlite", ""), ("postgresql", postgres.Cluster().url):
    with tempfile.TemporaryDirectory() as folder:
        site = Site(Path(folder), DATABASE_URL=url, SECRET_KEY=facts["secret_key"])
        with site.serving("demo"):
            site.apply({"organisations": [CREDENTIALS]})
        facts[name] = json.loads(site.run("shell", "-v", "0", "-c", (HERE / "observe.py").read_text()).stdout)
        (release / f"{name}.sql.gz").write_bytes(gzip.compress(dump(site).encode(), mtime=0))
(release / "facts.json").write_text(json.dumps(facts, ensure_ascii=False) + "\n")
