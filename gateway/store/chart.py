"""Charge over time, thinned for the dashboard to draw."""

import math
import sqlite3
from pathlib import Path

from gateway.model.errors import RunError
from gateway.store.history import Row, Table, reading, select

_MAX_GAP_S = 10 * 365 * 86400  # more than this between two rows is a clock being set


def charge_over_time(state_dir: Path, node: str | None = None, most: int = 300) -> list[Row]:
    """At most `most` points spread over all that is kept. Empty if it cannot be read.

    A point has `time`, and `pct` and `level` for a node, or `mean_pct`, `least_pct` and
    `life_left_h` for the field. Times always rise: where the clock stepped, they are joined up.
    """
    try:
        with reading(state_dir) as database:
            if node is None:
                columns = "time, mean_pct, least_pct, life_left_h"
                return _thinned(database, "rounds", columns, most, "mean_pct NOT NULL")
            return _thinned(database, "charge", "time, pct, level", most, "node = ?", node)
    except RunError:
        return []


def _thinned(
    database: sqlite3.Connection, table: Table, columns: str, most: int, where: str, *values: str
) -> list[Row]:
    """Every so many of the rows, counted back from the newest so that it is always one of them."""
    query = f"SELECT rowid FROM {table} WHERE {where} ORDER BY rowid DESC"
    numbers = [number for (number,) in database.execute(query, values)]
    chosen = ", ".join(map(str, numbers[:: math.ceil(len(numbers) / most) or 1]))
    query = f"SELECT {columns} FROM {table} WHERE rowid IN ({chosen}) ORDER BY rowid"
    return _joined_up(select(database, query))


def _joined_up(points: list[Row]) -> list[Row]:
    """Trust the latest clock, and move all that came before a step so that it leads up to it."""
    shift, usual_gap = 0.0, 1.0
    for later, point in zip(reversed(points), reversed(points[:-1]), strict=False):
        gap = later["time"] - (point["time"] + shift)
        if 0 < gap < _MAX_GAP_S:
            usual_gap = gap
        else:
            shift += gap - usual_gap
        point["time"] += shift
    return points
