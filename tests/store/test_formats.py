import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from gateway.model.errors import RunError
from gateway.store import formats
from gateway.store.history import read_table
from gateway.store.selection import Selection
from gateway.store.store import Store
from tests.snapshots import snapshot
from tests.store.make_fixture import FIXTURES, make_state
from tests.store.samples import SAVED, SAVED_BY_FORMAT, site

NEWEST = formats.newest_format()


def query(path, sql):
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
        return database.execute(sql).fetchall()


@pytest.mark.parametrize("number", range(1, NEWEST + 1))
def test_a_sample_of_each_format_opens_with_nothing_lost(tmp_path, number):
    shutil.copy(FIXTURES / f"format-{number}.db", tmp_path / "state.db")
    with closing(Store(site(tmp_path))) as store:
        assert store.saved == SAVED_BY_FORMAT[number]
        assert store.recent_events == snapshot().events
    assert [row["life_left_h"] for row in read_table(tmp_path, "rounds")] == [2400]
    assert [row["node"] for row in read_table(tmp_path, "charge")] == ["n1", "n2"]


@pytest.mark.parametrize("number", range(5, NEWEST + 1))
def test_a_sample_with_runs_keeps_them(tmp_path, number):
    shutil.copy(FIXTURES / f"format-{number}.db", tmp_path / "state.db")
    Store(site(tmp_path)).close()
    assert [row["covered_share"] for row in read_table(tmp_path, "coverage")] == [0.8]
    assert [row["takers"] for row in read_table(tmp_path, "handovers")] == [["n1"]]
    assert [row["mv"] for row in read_table(tmp_path, "readings")] == [2950]


@pytest.mark.parametrize("number", range(1, 5))
def test_an_old_state_is_read_as_it_is_and_keeps_runs_once_it_is_migrated(tmp_path, number):
    path = Path(shutil.copy(FIXTURES / f"format-{number}.db", tmp_path / "state.db"))
    before = path.read_bytes()
    assert len(list(read_table(tmp_path, "charge", Selection(nodes={"n2"})))) == 1
    with pytest.raises(RunError, match="kept no gaps; restart the gateway"):
        next(read_table(tmp_path, "gaps"))
    assert path.read_bytes() == before
    make_state(tmp_path)
    assert [row["length_s"] for row in read_table(tmp_path, "gaps")] == [100, 100]


def test_the_tables_do_not_change_without_a_new_format(tmp_path):
    tables = "SELECT sql FROM sqlite_master ORDER BY name"
    assert query(make_state(tmp_path), tables) == query(FIXTURES / f"format-{NEWEST}.db", tables)


def test_an_upgrade_keeps_a_copy_for_the_earlier_release(tmp_path, monkeypatch):
    path = make_state(tmp_path)
    monkeypatch.setattr(formats, "STEPS", [*formats.STEPS, "ALTER TABLE nodes ADD colour TEXT"])
    with closing(Store(site(tmp_path))) as store:
        assert store.saved == SAVED
        store.record(SAVED, snapshot(), 0)
    assert query(path, "SELECT count(colour) FROM nodes") == [(0,)]
    assert query(path, "PRAGMA user_version") == [(NEWEST + 1,)]
    monkeypatch.undo()
    (tmp_path / f"state.db.format-{NEWEST}").rename(path)
    with closing(Store(site(tmp_path))) as store:
        assert store.saved == SAVED


def test_a_failed_upgrade_changes_nothing(tmp_path, monkeypatch):
    path = make_state(tmp_path)
    before = path.read_bytes()
    monkeypatch.setattr(formats, "STEPS", [*formats.STEPS, "DELETE FROM nodes", "DROP TABLE none"])
    with pytest.raises(RunError, match="it is unchanged"):
        Store(site(tmp_path))
    assert path.read_bytes() == before
    monkeypatch.undo()
    with closing(Store(site(tmp_path))) as store:  # nor is a change waiting in the log
        assert store.saved == SAVED


def test_a_newer_file_is_refused_untouched(tmp_path):
    path = make_state(tmp_path)
    with closing(sqlite3.connect(path)) as database:
        database.execute(f"PRAGMA user_version = {NEWEST + 1}")
    before = path.read_bytes(), path.stat().st_mtime_ns
    with pytest.raises(RunError, match=f"format {NEWEST + 1}, from a newer motegate"):
        Store(site(tmp_path))
    with pytest.raises(RunError, match="from a newer motegate"):
        next(read_table(tmp_path, "events"))
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before
