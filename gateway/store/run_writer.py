"""Writing a run: how far it has come, each target's changes of state, and the handovers.

Readers take a run to have every change that happened within it. So if any were lost, to a full disk
or with the database, the run ends where it was last saved, and another begins with every target's
state. The same is done if the machine was suspended, since the run's clock then leaves time out.
"""

import sqlite3
from collections import deque

from gateway.model.history import Change, HistoryBatch, Takeover
from gateway.store.reading_writer import ReadingWriter
from gateway.store.rows import keep_newest, names_cell
from gateway.store.runs import Run

CHANGES_KEPT, HANDOVERS_KEPT = 500_000, 200_000
_PRUNED_AT_ONCE = 0.02  # of the changes kept; each pruning is slow, so it waits for this many
# How many may wait for a disk that is failing. Past that a new run begins, or the oldest go.
_CHANGES_WAITING, _HANDOVERS_WAITING = 200_000, 40_000
_LEAST_SUSPENSION_S = 1  # less is the time between reading two clocks


class RunWriter:
    """Rows wait here until a transaction has taken them."""

    def __init__(self) -> None:
        self._latest: HistoryBatch | None = None
        self._from_s = 0.0  # since when no change is missing from `_changes`
        self._changes: list[Change] = []
        self._takeovers: deque[Takeover] = deque(maxlen=_HANDOVERS_WAITING)
        self._readings = ReadingWriter()
        # The run's number and row, as last committed, and as in the transaction under way.
        self._saved: tuple[int, Run] | None = None
        self._saving: tuple[int, Run] | None = None

    def add(self, batch: HistoryBatch, *, last: bool) -> None:
        if not self._latest:
            self._from_s, self._changes = batch.from_s, list(batch.changes)
        elif _follows(batch, self._latest) and len(self._changes) <= _CHANGES_WAITING:
            self._changes += batch.changes
        else:
            self._begin_new_run(batch)
        self._latest = batch
        self._takeovers += batch.takeovers
        self._readings.add(batch, last=last)

    def write(self, database: sqlite3.Connection) -> None:
        if not (batch := self._latest):
            return
        number, run = self._saving = self._write_run(database, batch)
        database.executemany(
            "INSERT INTO changes VALUES (?, ?, ?, ?, ?, ?)",
            (
                (number, round(at_s, 3), target, state, cause, until_s and round(until_s, 3))
                for at_s, target, state, cause, until_s in self._changes
            ),
        )
        database.executemany(
            "INSERT INTO handovers VALUES (?, ?, ?, ?, ?, ?)",
            (
                (number, round(at_s, 3), node, names_cell(takers), names_cell(targets), reason)
                for at_s, node, takers, targets, reason in self._takeovers
            ),
        )
        keep_newest(database, "handovers", HANDOVERS_KEPT)
        self._readings.write(database, number, run)
        if self._changes:
            _prune_changes(database)

    def written(self) -> None:
        self._saved, self._changes = self._saving, []
        self._takeovers.clear()
        self._readings.written()

    def _begin_new_run(self, batch: HistoryBatch) -> None:
        """It begins at the end of this batch, with every target's state as it is then."""
        self._saved, self._from_s = None, batch.to_s
        self._changes = [state._replace(at_s=batch.to_s) for state in batch.states.values()]

    def _write_run(self, database: sqlite3.Connection, batch: HistoryBatch) -> tuple[int, Run]:
        """Extend the run's row, or insert one. Returns its number, and the run as written."""
        from_s, to_s = round(self._from_s, 3), round(batch.to_s, 3)
        vouched_s = min(round(batch.vouched_s, 3), to_s)
        run = Run(from_s, to_s, batch.time - batch.to_s, vouched_s)
        if self._saved:
            number, saved = self._saved
            if saved.has_date and not run.has_date:
                run = run._replace(clock_s=saved.clock_s)
            update = (
                "UPDATE runs SET to_s = ?, clock_s = ?, vouched_s = ?"
                " WHERE (run, to_s, clock_s) = (?, ?, ?)"
            )
            values = (to_s, run.clock_s, vouched_s, number, saved.to_s, saved.clock_s)
            if database.execute(update, values).rowcount:
                return number, run
            self._begin_new_run(batch)  # this is not the database that was written last
            run = run._replace(from_s=run.to_s)
        cursor = database.execute("INSERT INTO runs VALUES (NULL, ?, ?, ?, ?)", run[:4])
        assert cursor.lastrowid
        return cursor.lastrowid, run


def _follows(batch: HistoryBatch, before: HistoryBatch) -> bool:
    """Whether no time is missing between them."""
    was_suspended = batch.suspended_s >= before.suspended_s + _LEAST_SUSPENSION_S
    return batch.from_s == before.to_s and not was_suspended


def _prune_changes(database: sqlite3.Connection) -> None:
    """The oldest go. The record then begins later, with the state that each target had by then."""
    first, last = database.execute(
        "SELECT (SELECT min(rowid) FROM changes), (SELECT max(rowid) FROM changes)"
    ).fetchone()
    if last - first < (1 + _PRUNED_AT_ONCE) * CHANGES_KEPT:
        return
    cut = last - CHANGES_KEPT
    run, at_s = database.execute(
        "SELECT run, max(coalesce(until_s, at_s)) FROM changes WHERE rowid <= ?1"
        " AND run = (SELECT run FROM changes WHERE rowid = ?1)",
        (cut,),
    ).fetchone()
    states = database.execute(
        "SELECT target, state, cause, max(rowid) FROM changes"
        " WHERE rowid <= ? AND run = ? AND until_s IS NULL GROUP BY target",
        (cut, run),
    ).fetchall()
    database.execute("DELETE FROM changes WHERE rowid <= ?", (cut,))
    kept = (state[:3] for state in states if state[1] != "removed")
    database.executemany(
        "INSERT INTO changes (rowid, run, at_s, target, state, cause) VALUES (?, ?, ?, ?, ?, ?)",
        ((cut - k, run, at_s, *state) for k, state in enumerate(kept)),
    )
    database.execute(
        "DELETE FROM runs WHERE run < ?"
        " AND run NOT IN (SELECT run FROM readings UNION SELECT run FROM handovers)",
        (run,),
    )
