import sqlite3
from contextlib import closing

import pytest

from portner.base import sqlite_lock

pytestmark = pytest.mark.once

INSERT = "INSERT INTO used VALUES (?)"


@pytest.fixture
def ours_and_holder(tmp_path):
    with (
        closing(sqlite3.connect(tmp_path / "db", timeout=7, isolation_level=None)) as ours,
        closing(sqlite3.connect(tmp_path / "db", isolation_level=None)) as holder,
    ):
        holder.executescript("PRAGMA journal_mode = WAL; CREATE TABLE used (name); BEGIN IMMEDIATE")
        yield ours, holder
        assert ours.execute("PRAGMA busy_timeout").fetchone() == (7000,)


@pytest.fixture
def pauses(monkeypatch):
    """They take no time, but move the clock."""

    class Clock(list):
        sleep = list.append

        def monotonic(self):
            return sum(self)

    monkeypatch.setattr(sqlite_lock, "time", clock := Clock())
    return clock


def test_it_writes_once_when_the_lock_is_free(ours_and_holder, pauses):
    ours, holder = ours_and_holder
    pauses.sleep = lambda seconds: holder.rollback() if len(pauses) == 10 else pauses.append(seconds)
    assert sqlite_lock.execute_promptly(ours, INSERT, ["a"]).rowcount == 1
    assert holder.execute("SELECT name FROM used").fetchall() == [("a",)] and pauses == [0.001] * 10


def test_it_gives_up_after_the_connections_own_time_and_asks_less_often_by_then(ours_and_holder, pauses):
    with pytest.raises(sqlite3.OperationalError, match="locked"):
        sqlite_lock.execute_promptly(ours_and_holder[0], INSERT, ["a"])
    assert 7 <= sum(pauses) <= 7.1 and len(pauses) < 200


def test_another_error_is_not_waited_out(ours_and_holder, pauses):
    with pytest.raises(sqlite3.OperationalError, match="no such table"):
        sqlite_lock.execute_promptly(ours_and_holder[0], "SELECT * FROM nothing_here", [])
    assert not pauses
