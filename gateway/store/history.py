"""Reading the history. Any thread or process may, whether or not a gateway is running.

A `state` is a state directory, or a database that was set aside in one.
"""

import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Literal

from gateway.model.dates import EARLIEST_TIME
from gateway.model.errors import RunError
from gateway.model.events import SEVERITIES, Event
from gateway.store import coverage
from gateway.store.files import DATABASE_NAME, open_to_read
from gateway.store.formats import format_of
from gateway.store.runs import Run, read_runs
from gateway.store.selection import Selection

Table = Literal["rounds", "events", "charge", "readings", "handovers", "gaps", "coverage"]
Row = dict[str, Any]

# These have their times on a run's own clock (see runs.py). The others are stamped by the calendar.
_TIMED_BY_RUNS = ("readings", "handovers", "gaps", "coverage")
_RUNS_SINCE_FORMAT = 5
# These are not stored, but worked out from the table `changes`.
_WORKED_OUT = {"gaps": coverage.GAP_COLUMNS, "coverage": coverage.COVERAGE_COLUMNS}
_LISTS = {"events": ("nodes", "targets"), "handovers": ("takers", "targets")}
_ALL = Selection()
_PAGE_ROWS = 2000


def columns_of(state: Path, table: Table) -> list[str]:
    with reading(state, table) as database:
        if table in _WORKED_OUT:
            return list(_WORKED_OUT[table])
        names = [column[0] for column in database.execute(f"SELECT * FROM {table}").description]
        return ["time", *names[2:]] if table in _TIMED_BY_RUNS else names


def runs_of(state: Path, table: Table) -> list[Run]:
    """The runs that date the table's rows; none for a table whose rows have their own stamps."""
    with reading(state, table) as database:
        return list(read_runs(database).values()) if table in _TIMED_BY_RUNS else []


def beginning_of(state: Path, table: Table) -> float:
    """The time before which the table has no record. Minus infinity for one that is stamped."""
    with reading(state, table) as database:
        if table not in _TIMED_BY_RUNS or not (runs := read_runs(database)):
            return -math.inf
        stored = "changes" if table in _WORKED_OUT else table
        query = f"SELECT run, at_s FROM {stored} WHERE rowid = (SELECT min(rowid) FROM {stored})"
        # Rows are numbered from 1, so a first row with any other number is what pruning left.
        for number, at_s in database.execute(f"{query} AND rowid != 1").fetchall():
            if number in runs:
                return float(round(at_s + runs[number].clock_s, 3))
        return min(run.start for run in runs.values())


def read_table(
    state: Path, table: Table, selection: Selection = _ALL, now: float = -math.inf
) -> Iterator[Row]:
    """The rows in the order written; gaps by their start. Several nodes or targets are a list.

    A target's time goes on, as unknown, from the last batch until `now`.
    """
    with reading(state, table) as database:
        if table in _WORKED_OUT:
            database.execute("BEGIN")  # the runs must not reach further than the changes
            spans = coverage.read_spans(database, read_runs(database), selection, now)
            rows = coverage.gap_rows(spans) if table == "gaps" else coverage.coverage_rows(spans)
            database.execute("COMMIT")
            yield from rows
        else:
            timed = (
                _timed_by_runs(database, table)
                if table in _TIMED_BY_RUNS
                else _timed_by_stamps(database, table)
            )
            yield from (row for time, row in timed if selection.takes(time, row))


def _timed_by_runs(database: sqlite3.Connection, table: Table) -> Iterator[tuple[float, Row]]:
    runs = read_runs(database)
    for _, row in _rows(database, table):
        if run := runs.get(row.pop("run")):
            time = round(row.pop("at_s") + run.clock_s, 3)
            yield time, {"time": time} | row


def _timed_by_stamps(database: sqlite3.Connection, table: Table) -> Iterator[tuple[float, Row]]:
    """Each row, with the time to select it by: for a row from an unset clock, that of the next row
    that has a date."""
    query = f"SELECT rowid, time FROM {table} WHERE rowid > ? AND time >= ? ORDER BY rowid LIMIT 1"
    dated_number, dated_time = 0.0, None
    for number, row in _rows(database, table):
        if row["time"] < EARLIEST_TIME and number > dated_number:
            found = database.execute(query, (number, EARLIEST_TIME)).fetchall()
            dated_number, dated_time = found[0] if found else (math.inf, None)
        yield dated_time if dated_time and number < dated_number else row["time"], row


def _rows(database: sqlite3.Connection, table: Table) -> Iterator[tuple[int, Row]]:
    # A page to a transaction, as the gateway's log cannot be emptied while one is open.
    query = f"SELECT rowid, * FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT {_PAGE_ROWS}"
    last = 0
    while rows := select(database, query, last):
        for row in rows:
            last = row.pop("rowid")
            yield last, _with_lists(row, table) if table in _LISTS else row


def last_events(database: sqlite3.Connection, most: int) -> tuple[Event, ...]:
    """The newest `most` events, oldest first. Any of a kind that this release lacks is left out."""
    rows = select(database, "SELECT * FROM events ORDER BY rowid DESC LIMIT ?", most)
    return tuple(
        Event(row["kind"], row["text"], tuple(row["nodes"]), tuple(row["targets"]), row["time"])
        for row in map(_with_lists, reversed(rows))
        if row["kind"] in SEVERITIES
    )


def select(database: sqlite3.Connection, query: str, *values: object) -> list[Row]:
    cursor = database.execute(query, values)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def _with_lists(row: Row, table: Table = "events") -> Row:
    return row | {key: json.loads(row[key]) for key in _LISTS[table]}


@contextmanager
def reading(state: Path, table: Table | None = None) -> Iterator[sqlite3.Connection]:
    """The state, open to read. Any failure is a RunError, as is a format without `table`."""
    path = state / DATABASE_NAME
    try:
        if state.name.startswith(DATABASE_NAME) and state.is_file():
            path = state
        with closing(open_to_read(path)) as database:
            if table in _TIMED_BY_RUNS and format_of(database) < _RUNS_SINCE_FORMAT:
                raise RunError(
                    f"{path} is from an earlier release, which kept no {table}; restart the "
                    "gateway, and it will migrate the state and keep them from then on"
                )
            yield database
    except (FileNotFoundError, NotADirectoryError):
        raise RunError(f"there is no history in {state}: no gateway has run there") from None
    except OSError as error:
        raise RunError(f"cannot read {path}: {error.strerror}") from error
    except (sqlite3.Error, ValueError, TypeError) as error:
        raise RunError(f"cannot read {path}: {error}") from error
