"""Reading the history. Any thread or process may, whether or not a gateway is running."""

import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Literal

from gateway.model.errors import RunError
from gateway.model.events import SEVERITIES, Event
from gateway.store.files import DATABASE_NAME, open_to_read

Table = Literal["rounds", "events", "charge"]
Row = dict[str, Any]

_PAGE_ROWS = 2000
_MAX_GAP_S = 10 * 365 * 86400  # more than this between two rows is a clock being set


def columns_of(state_dir: Path, table: Table) -> list[str]:
    with _reading(state_dir) as database:
        return [column[0] for column in database.execute(f"SELECT * FROM {table}").description]


def read_table(state_dir: Path, table: Table) -> Iterator[Row]:
    """Every row, in the order written. An event's `nodes` and `targets` are lists."""
    last = 0
    with _reading(state_dir) as database:
        # A page to a transaction, as the gateway's log cannot be emptied while one is open.
        query = f"SELECT rowid, * FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT {_PAGE_ROWS}"
        while rows := _select(database, query, last):
            for row in rows:
                last = row.pop("rowid")
                yield _with_names(row) if table == "events" else row


def last_events(database: sqlite3.Connection, most: int) -> tuple[Event, ...]:
    """The latest last."""
    rows = _select(database, "SELECT * FROM events ORDER BY rowid DESC LIMIT ?", most)
    return tuple(
        Event(row["kind"], row["text"], tuple(row["nodes"]), tuple(row["targets"]), row["time"])
        for row in map(_with_names, reversed(rows))
        if row["kind"] in SEVERITIES
    )


def charge_over_time(state_dir: Path, node: str | None = None, most: int = 300) -> list[Row]:
    """At most `most` points spread over all that is kept, to draw. Empty if it cannot be read.

    A point has `time`, and `pct` and `level` for a node, or `mean_pct`, `least_pct` and
    `life_left_h` for the field. Times always rise: where the clock stepped, they are joined up.
    """
    try:
        with _reading(state_dir) as database:
            if node is None:
                columns = "time, mean_pct, least_pct, life_left_h"
                return _thinned(database, "rounds", columns, most, "mean_pct NOT NULL")
            return _thinned(database, "charge", "time, pct, level", most, "node = ?", node)
    except RunError:
        return []


def _thinned(
    database: sqlite3.Connection, table: Table, columns: str, most: int, test: str, *values: str
) -> list[Row]:
    query = f"SELECT rowid FROM {table} WHERE {test} ORDER BY rowid DESC"
    numbers = [number for (number,) in database.execute(query, values)]
    chosen = ", ".join(map(str, numbers[:: math.ceil(len(numbers) / most) or 1]))
    query = f"SELECT {columns} FROM {table} WHERE rowid IN ({chosen}) ORDER BY rowid"
    return _joined_up(_select(database, query))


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


def _select(database: sqlite3.Connection, query: str, *values: object) -> list[Row]:
    cursor = database.execute(query, values)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def _with_names(row: Row) -> Row:
    return row | {key: json.loads(row[key]) for key in ("nodes", "targets")}


@contextmanager
def _reading(state_dir: Path) -> Iterator[sqlite3.Connection]:
    path = state_dir / DATABASE_NAME
    try:
        with closing(open_to_read(path)) as database:
            yield database
    except (FileNotFoundError, NotADirectoryError):
        raise RunError(f"there is no history in {state_dir}: no gateway has run there") from None
    except OSError as error:
        raise RunError(f"cannot read {path}: {error.strerror}") from error
    except (sqlite3.Error, ValueError, TypeError) as error:
        raise RunError(f"cannot read {path}: {error}") from error
