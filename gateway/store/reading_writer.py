"""Which raw readings are kept: enough to draw each battery's whole life, and few enough for flash.

A row is one report, never a mean. Old rows are thinned and not dropped, since a curve needs the
beginning of a life as much as its end.
"""

import sqlite3
from collections import deque

from gateway.model.history import HistoryBatch, Reading
from gateway.store.runs import Run

READINGS_KEPT = 500_000
# A node gets a row after a step in time, or a step in the charge that it has used. The steps are
# sized so that `_DAYS` days fill half the table, and `_LIVES` batteries in every node the other.
_DAYS, _LIVES = 400, 2
_LEAST_STEP_S = 5 * 3600  # it does not divide a day, so the rows come at every time of day
_LEAST_STEP = 0.0025  # of the capacity, which puts eight rows in the knee of its last 2%
_RECHARGED_PCT = 15  # a rise of so many points is a new battery
_WAITING = 40_000  # rows that may wait for a disk that is failing; past that, the oldest go
_LONGEST_OUTAGE_S = _DAYS * 86_400  # a longer one is taken to be a wrong clock


class ReadingWriter:
    """In the table, `used_mah` goes on from each node's row of an earlier run."""

    def __init__(self) -> None:
        self._waiting: deque[Reading] = deque(maxlen=_WAITING)
        self._sampled: dict[str, Reading] = {}  # each node's last reading that was kept
        self._rejoined_mah: dict[str, float] = {}  # what a node had used when it was forgotten
        self._earlier: dict[str, tuple[float, float | None]] | None = None  # from `_last_rows`
        self._earlier_mah: dict[str, float] = {}  # what each node had used before this run
        self._rows = self._rows_saving = 0  # in the table, and once this transaction commits

    def add(self, batch: HistoryBatch, *, last: bool) -> None:
        """With the `last` of a run, every new reading is kept, so that no use goes uncounted."""
        rows_each = READINGS_KEPT / 2 / max(len(batch.readings), 1)
        step_s = 0 if last else max(_DAYS * 86_400 / rows_each, _LEAST_STEP_S)
        step = max(_LIVES / rows_each, _LEAST_STEP)
        for reading in batch.readings:
            before = self._sampled.get(reading.node)
            if (
                before
                and reading.used_mah + self._rejoined_mah.get(reading.node, 0) < before.used_mah
            ):
                self._rejoined_mah[reading.node] = before.used_mah
            if rejoined_mah := self._rejoined_mah.get(reading.node):
                reading = reading._replace(used_mah=reading.used_mah + rejoined_mah)
            if not before or _is_worth_a_row(reading, before, step_s, step):
                self._sampled[reading.node] = reading
                self._waiting.append(reading)

    def write(self, database: sqlite3.Connection, number: int, run: Run) -> None:
        if not self._waiting:
            return
        if self._earlier is None:
            self._rows = database.execute("SELECT count(*) FROM readings").fetchone()[0]
            self._earlier = _last_rows(database)
        database.executemany(
            f"INSERT INTO readings VALUES ({', '.join('?' * 15)})",
            [(number, *self._row(reading, run)) for reading in self._waiting],
        )
        self._rows_saving = self._rows + len(self._waiting)
        if self._rows_saving > READINGS_KEPT:
            self._rows_saving = _thin(database)

    def written(self) -> None:
        if self._waiting:
            self._rows = self._rows_saving
            self._waiting.clear()

    def _row(self, reading: Reading, run: Run) -> tuple[object, ...]:
        if reading.node not in self._earlier_mah:
            self._earlier_mah[reading.node] = self._used_before(reading, run)
        at_s, *sent, counted_pct, counted_mah, used_mah, _, _ = reading
        used_mah += self._earlier_mah[reading.node]
        return (
            round(at_s, 3),
            *sent,
            round(counted_pct, 2),
            round(counted_mah, 6),
            round(used_mah, 6),
        )

    def _used_before(self, reading: Reading, run: Run) -> float:
        """What the node had used when this run began. While the gateway was down, it is taken to
        have drawn what it draws now."""
        used_mah, since = (self._earlier or {}).get(reading.node, (0, None))
        down_s = 0 if since is None else run.start - since
        return used_mah + reading.draw_ma * down_s / 3600 * (0 < down_s < _LONGEST_OUTAGE_S)


def _is_worth_a_row(reading: Reading, before: Reading, step_s: float, step: float) -> bool:
    if reading.at_s == before.at_s:
        return reading.silent and not before.silent
    return (
        reading.at_s >= before.at_s + step_s
        or reading.used_mah >= before.used_mah + step * reading.capacity_mah
        or reading.counted_pct >= before.counted_pct + _RECHARGED_PCT
        or (reading.hw, reading.max_level) != (before.hw, before.max_level)
        or reading.silent
        or before.silent
    )


def _last_rows(database: sqlite3.Connection) -> dict[str, tuple[float, float | None]]:
    """What each node had used, and when that run ended, unless the node had fallen silent."""
    rows = database.execute(
        "SELECT node, used_mah, CASE WHEN NOT silent THEN to_s + clock_s END, max(readings.rowid)"
        " FROM readings JOIN runs USING (run) GROUP BY node"
    )
    return {node: (used_mah, ended) for node, used_mah, ended, _ in rows}


def _thin(database: sqlite3.Connection) -> int:
    """Delete every second row of each node, but never its first or last. Returns how many stay."""
    database.execute(
        """DELETE FROM readings WHERE rowid IN (
            SELECT number FROM (
                SELECT rowid AS number, row_number() OVER life AS k, lead(rowid) OVER life AS next,
                    silent AND lead(counted_pct) OVER life > counted_pct + ? AS died
                FROM readings WINDOW life AS (PARTITION BY node ORDER BY rowid)
            ) WHERE k % 2 = 0 AND next NOT NULL AND NOT died
        )""",
        (_RECHARGED_PCT,),
    )
    # That frees little if most rows are of nodes that came and went, and then the oldest go.
    newest = "SELECT rowid FROM readings ORDER BY rowid DESC LIMIT 1 OFFSET ?"
    database.execute(f"DELETE FROM readings WHERE rowid <= ({newest})", (READINGS_KEPT * 3 // 4,))
    return int(database.execute("SELECT count(*) FROM readings").fetchone()[0])
