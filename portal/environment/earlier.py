"""What release 0.1 made of the same variables, so that reading them rightly never switches database or key unseen."""

import io
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import environ
from django.core.exceptions import ImproperlyConfigured

from portal import configuration
from portal.environment.env_file import is_setting
from portal.environment.variables import STANDALONE, Variables

_LINE = re.compile(r"(?:export )?([A-Za-z_0-9]+)=.*")
_PLAINLY = "NAME='value', with no spaces around = and nothing after it"


class EarlierReading:
    def __init__(self, now: Variables) -> None:
        self.now = now
        values = dict(now.inherited)
        try:
            lines = now.content.decode("utf-8-sig").splitlines()
        except UnicodeDecodeError:
            lines, self.could_start = [], False
        else:
            self.could_start = b"\0" not in now.content
        # Only the lines that it took: it prints the others, secrets and all.
        taken = {number: found for number, line in enumerate(lines, 1) if (found := _LINE.fullmatch(line))}
        self.line_of = {found[1]: number for number, found in taken.items()}
        self.env = type("Env", (environ.Env,), {"ENVIRON": values})()
        self.env.read_env(io.StringIO("\n".join(found[0] for found in taken.values())))

    def value(self, name: str) -> str:
        with suppress(RecursionError):
            return str(self.env.str(name, "") if name in self.now.asked else self.env.ENVIRON.get(name, ""))
        return ""

    def differs(self, name: str) -> bool:
        return self.could_start and self.value(name) != self.now.value(name)

    def changed(self) -> list[str]:
        """Where each setting stands that has another value now."""
        names = sorted(filter(is_setting, {*self.now.lines, *self.now.inherited}))
        return [self.now.place(name) for name in names if self.differs(name)]

    def folder(self) -> Path:
        return Path(self.value("PORTNER_DATA_DIR") or "data").resolve()

    def check_same_database(self, database: dict[str, Any]) -> None:
        misread = [self.now.place(name) for name in ("DATABASE_URL", "PORTNER_DATA_DIR") if self.differs(name)]
        if not misread or STANDALONE in self.now.inherited or not (used := self._other_database(database)):
            return
        raise ImproperlyConfigured(
            f"Release 0.1 skipped or misread {' and '.join(misread)}, so what it stored is in {used}. "
            f"To keep that database, point the variable at it. To leave it, write the new value as {_PLAINLY}."
        )

    def _other_database(self, database: dict[str, Any]) -> str | None:
        try:
            earlier = configuration.database(self.value("DATABASE_URL"), self.folder())
        except ImproperlyConfigured:
            return None
        if earlier["ENGINE"] == configuration.SQLITE:
            file = Path(earlier["NAME"]).resolve()
            return f"“{file}”" if file.is_file() and file != Path(database["NAME"]).resolve() else None
        before, now = (
            [str(one.get(part, "")).strip() for part in ("NAME", "HOST", "PORT")] for one in (earlier, database)
        )
        # On one and the same line, what it misread was a note or a ${NAME}, and no server answered to that.
        line = self.now.lines.get("DATABASE_URL")
        if before == now or (line and line.line == self.line_of.get("DATABASE_URL")):
            return None
        return f"the database that line {self.line_of.get('DATABASE_URL')} names"

    def secret_key(self) -> tuple[str, str] | None:
        """The key that it used, and what to write to go on using it."""
        place, misread = self.now.place("SECRET_KEY"), self.differs("SECRET_KEY")
        if misread and (key := self.value("SECRET_KEY")):
            return key, f"Release 0.1 misread {place}, and this database has the key as it read it. {self._mend(key)}"
        file = self.folder() / "secret_key"
        with suppress(OSError, UnicodeError):
            cause = f"Release 0.1 did not read {place}. " if misread else ""
            return file.read_text().strip(), (
                f"{cause}SECRET_KEY is not the one that this database's keys were encrypted with. That one is in "
                f"{file}: write its content as the value of SECRET_KEY, or remove SECRET_KEY and keep that data folder."
                " If you are changing the key, write that content in SECRET_KEY_FALLBACKS."
            )
        return None

    def _mend(self, key: str) -> str:
        line, now = self.line_of.get("SECRET_KEY"), self.now.lines.get("SECRET_KEY")
        if not now or "SECRET_KEY" in self.now.inherited or key != self.env.ENVIRON["SECRET_KEY"]:
            return "Write the value of the variable that is named after the $ in its place."
        if line != now.line:
            return f"Keep line {line}, and remove line {now.line}."
        written = self.now.content.decode("utf-8-sig").splitlines()[now.line - 1].partition("=")[2]
        if written == key:
            return "Put single quotes around all that follows the =, with its spaces, quotes and any # note."
        return (
            "Change the first and last quote on the line to single ones, and remove each backslash "
            "that is not before n, r or t (of two in a row, keep one)."
        )
