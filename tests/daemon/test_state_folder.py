"""The state directory is taken away under a running gateway, whose next batch is minutes off."""

import asyncio
import shutil
import signal
import sqlite3
from contextlib import closing, suppress
from unittest.mock import Mock

import pytest

from gateway.daemon.state_watch import StateWatch
from gateway.daemon.troubles import Troubles
from gateway.model.saved import Saved
from gateway.store.files import open_to_read
from gateway.store.history import read_table
from gateway.store.roster import read_roster
from tests.support import run, until


def is_saved_as_paused(state):
    with suppress(OSError, sqlite3.Error), closing(open_to_read(state / "state.db")) as database:
        return read_roster(database).paused


def inodes(state):
    return {file.name: file.stat().st_ino for file in state.iterdir()}


def paused_daemon(stand, **options):
    daemon = stand.daemon(stand.cable().table, check_in_s=60, **options).linked()
    daemon.client.pause()
    return daemon, daemon.site_file.with_name("state")


def test_whatever_is_taken_away_comes_back_and_a_second_gateway_is_refused(stand):
    daemon, state = paused_daemon(stand)
    whole = set(inodes(state))
    for mishap in (
        lambda: shutil.rmtree(state),
        lambda: state.rename(stand.folder / "moved"),
        lambda: (state.rename(stand.folder / "replaced"), state.mkdir(exist_ok=True)),
        lambda: [(state / name).unlink() for name in ("admin.sock", "holder", "state.db-wal")],
        lambda: (state / "state.db").unlink(),
    ):
        daemon.process.send_signal(signal.SIGSTOP)
        mishap()
        daemon.process.send_signal(signal.SIGCONT)
        until(lambda: (state / "state.db-wal").exists() and is_saved_as_paused(state))
        assert daemon.troubles("paused")
        until(lambda: (state / "holder").exists())
    assert (set(inodes(state)), daemon.troubles("state_unsaved")) == (whole, [])
    second = run("motegate", "run", daemon.site_file, timeout=60)
    assert (second.returncode, f"pid {daemon.process.pid}" in second.stderr) == (1, True)


@pytest.mark.parametrize("how", ["deleted", "moved"])
def test_it_stops_and_touches_nothing_if_a_second_gateway_was_quicker(stand, how):
    first, state = paused_daemon(stand)
    first.process.send_signal(signal.SIGSTOP)
    shutil.rmtree(state) if how == "deleted" else state.rename(stand.folder / "moved")
    second = stand.daemon(stand.cable().table, check_in_s=60).linked()
    second.client.save()
    before = inodes(state)
    first.process.send_signal(signal.SIGCONT)
    assert first.process.wait(30) == 1
    assert f"is in use by another gateway (pid {second.process.pid}" in first.log()
    assert (inodes(state), is_saved_as_paused(state)) == (before, False)
    assert second.troubles("paused") == []
    assert "deleted" not in second.log()


def test_a_directory_that_cannot_be_made_again_is_told_of_and_tried_until_it_can(stand):
    daemon, state = paused_daemon(stand)
    daemon.process.send_signal(signal.SIGSTOP)
    shutil.rmtree(state)
    state.touch()
    daemon.process.send_signal(signal.SIGCONT)
    daemon.says("cannot save the state")
    state.unlink()
    daemon.gets_over("state_unsaved")
    assert is_saved_as_paused(state)


@pytest.mark.parametrize("contents", [b"", b"junk" * 999], ids=["emptied", "junk"])
def test_a_database_that_is_written_over_in_place_is_saved_anew(stand, contents):
    daemon, state = paused_daemon(stand)
    until(lambda: list(read_table(state, "rounds")))  # the first batch would notice by itself
    daemon.client.save()
    (state / "state.db").write_bytes(contents)
    daemon.says("the state was damaged")
    until(lambda: is_saved_as_paused(state))
    assert run("motegate", "export", daemon.site_file, "events").returncode == 0


def test_a_database_that_another_program_only_tidies_keeps_its_history(stand):
    daemon, state = paused_daemon(stand)
    with closing(sqlite3.connect(state / "state.db")) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    daemon.client.resume()
    assert "the scheduler is paused" in run("motegate", "export", daemon.site_file, "events").stdout
    assert list(state.glob("*.damaged-*")) == []


def test_a_disk_that_stops_answering_is_a_trouble_until_it_answers(tmp_path):
    async def hang_and_answer():
        answering, troubles = asyncio.Event(), Troubles(Mock())
        store, changed = Mock(inspect=answering.wait, trouble=""), asyncio.Queue()
        troubles.subscribe(lambda: changed.put_nowait(troubles.current()))
        watch = StateWatch(tmp_path, store, Mock(), Saved, troubles, patience_s=0.01)
        watching = asyncio.create_task(watch.run(pytest.fail))
        (hung,) = await changed.get()
        assert (hung.kind, hung.part) == ("state_unsaved", str(tmp_path))
        answering.set()
        assert await changed.get() == ()
        watching.cancel()

    asyncio.run(asyncio.wait_for(hang_and_answer(), 10))
