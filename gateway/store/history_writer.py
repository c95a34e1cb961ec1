"""Writing the history: what goes into it, and what is pruned from it.

Rows are ordered and pruned by their number, never by their time: a gateway with no clock may start
in 1970, and step by decades when the network comes.
"""

import sqlite3
from collections import deque
from collections.abc import Iterable
from statistics import fmean

from gateway.model.events import Event
from gateway.model.history import HistoryBatch
from gateway.model.json_values import finite
from gateway.model.snapshot import NodeView, Snapshot
from gateway.model.snapshot_json import summary_to_json
from gateway.model.words import printable
from gateway.store.rows import keep_newest, names_cell
from gateway.store.run_writer import RunWriter

ROWS_KEPT = {"rounds": 100_000, "events": 50_000, "charge": 1_000_000}
ROWS_WAITING = {"rounds": 1000, "events": 2000, "charge": 20_000}  # for the disk; the oldest go
CHARGE_STEP_PCT = 1
_MAX_TEXT = 1000


class HistoryWriter:
    """Rows wait here until a transaction has taken them, so a full disk only delays them."""

    def __init__(self) -> None:
        self._waiting: dict[str, deque[tuple[object, ...]]] = {
            table: deque(maxlen=most) for table, most in ROWS_WAITING.items()
        }
        self._sampled: dict[str, tuple[str, int, float]] = {}  # state, level and pct, by node
        self._run = RunWriter()

    def add_events(self, events: Iterable[Event]) -> None:
        for event in events:
            text = printable(event.text[:_MAX_TEXT])
            names = names_cell(event.nodes), names_cell(event.targets)
            row = (round(event.time, 3), event.kind, event.severity, text, *names)
            self._waiting["events"].append(row)

    def add_snapshot(self, snapshot: Snapshot) -> None:
        """A row for the field, and one for each node whose state, level or charge has moved."""
        time = round(snapshot.time, 3)
        self._waiting["rounds"].append((time, *_round_cells(snapshot)))
        sampled = {}
        for node in snapshot.nodes:
            sample = self._sampled.get(node.id)
            if sample is None or _has_moved(node, *sample):
                sample = (node.state, int(node.level), round(node.pct, 2))
                self._waiting["charge"].append((time, node.id, *sample, round(node.mah, 6)))
            sampled[node.id] = sample
        self._sampled = sampled

    def add_batch(self, batch: HistoryBatch, *, last: bool) -> None:
        self._run.add(batch, last=last)

    def sample_afresh(self) -> None:
        """The rows so far are gone, so the next snapshot has one for every node."""
        self._sampled = {}

    def write(self, database: sqlite3.Connection) -> None:
        for table, rows in self._waiting.items():
            if rows:
                marks = ", ".join("?" * len(rows[0]))
                database.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", rows)
                keep_newest(database, table, ROWS_KEPT[table])
        self._run.write(database)

    def written(self) -> None:
        """The transaction has been committed, so the rows need wait no longer."""
        for rows in self._waiting.values():
            rows.clear()
        self._run.written()


def _has_moved(node: NodeView, state: str, level: int, pct: float) -> bool:
    return (node.state, node.level) != (state, level) or abs(node.pct - pct) >= CHARGE_STEP_PCT


def _round_cells(snapshot: Snapshot) -> tuple[object, ...]:
    summary = summary_to_json(snapshot)
    targets = summary["targets"]
    charges = [node.pct for node in snapshot.nodes if node.supply != "mains"]
    return (
        snapshot.rounds,
        snapshot.mode,
        summary["life_left_h"],
        None if summary["life_left_h"] is None else finite(snapshot.bound_h),
        targets["covered"],
        targets["uncovered"] + targets["doubtful"] + targets["given_up"],
        targets["unreachable"],
        len(snapshot.nodes),
        summary["nodes"]["sensing"],
        snapshot.level_changes,
        round(fmean(charges), 2) if charges else None,
        round(min(charges), 2) if charges else None,
    )
