"""`motegate export`."""

import math
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import get_args

import click

from gateway.cli import history_options, options
from gateway.cli.history_options import When
from gateway.cli.output import print_json, warn
from gateway.model.errors import RunError
from gateway.model.spreadsheet import write_csv
from gateway.model.words import count, some
from gateway.readers.site import read_state_dir
from gateway.store.files import DATABASE_NAME, kept_aside
from gateway.store.history import Row, Table, beginning_of, columns_of, read_table, runs_of
from gateway.store.runs import Run
from gateway.store.selection import Selection, nodes_in, targets_in

_WITH_NODES = ("events", "charge", "readings", "handovers")
_WITH_TARGETS = ("events", "handovers", "gaps", "coverage")
_TIMES = ("time", "start", "end")


@click.command("export", epilog="Example: motegate export site.toml gaps --since 7d --iso")
@options.site_argument
@click.argument("table", type=click.Choice(get_args(Table)))
@history_options.since_option
@history_options.until_option
@history_options.nodes_option
@click.option(
    "--target", "targets", multiple=True, metavar="ID", help="Only this target. It can be repeated."
)
@click.option(
    "--old",
    type=click.IntRange(1),
    metavar="N",
    help="Read state.db.old-N, which `run --fresh` set aside.",
)
@click.option("--iso", is_flag=True, help="Print times as local dates, with their offset.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON Lines, not CSV.")
def command(
    site_file: Path,
    table: Table,
    since: When | None,
    until: When | None,
    nodes: tuple[str, ...],
    targets: tuple[str, ...],
    old: int | None,
    iso: bool,
    as_json: bool,
) -> None:
    """Print the history, whether or not the gateway is running. Times are seconds since 1970."""
    for noun, ids, tables in (("node", nodes, _WITH_NODES), ("target", targets, _WITH_TARGETS)):
        if ids and table not in tables:
            raise click.UsageError(f"`{table}` names no {noun}; --{noun} is for {some(tables)}")
    state = _old_state(read_state_dir(site_file), old) if old else read_state_dir(site_file)
    is_saved = not old and history_options.save_now(site_file)
    columns, runs = columns_of(state, table), runs_of(state, table)
    now = history_options.present(runs, is_saved=is_saved)
    selection = history_options.selection(since, until, nodes, targets, now)
    _warn_of_no_record(beginning_of(state, table), now, selection)
    _warn_of_guesses(runs, selection)
    if old and runs and table in ("gaps", "coverage"):  # the time since belongs to other states
        selection = replace(selection, until=min(selection.until, runs[-1].end))
    rows = read_table(state, table, selection, now)
    if nodes or targets:
        rows = _warning_of_unseen_names(rows, selection)
    if iso:
        rows = (row | {key: _iso(row[key]) for key in _TIMES if key in row} for row in rows)
    if as_json:
        for row in rows:
            print_json(row)
    else:
        cells = ([", ".join(v) if isinstance(v, list) else v for v in row.values()] for row in rows)
        write_csv(sys.stdout, chain([columns], cells))


def _old_state(state_dir: Path, number: int) -> Path:
    kept = kept_aside(state_dir / DATABASE_NAME, "old")
    if number not in kept:
        others = f"the latest is {max(kept)}" if kept else "`run --fresh` has set none aside"
        raise RunError(f"{state_dir} has no {DATABASE_NAME}.old-{number}; {others}")
    return kept[number]


def _warn_of_no_record(beginning: float, now: float, selection: Selection) -> None:
    """A time for which nothing is kept has no gaps, and that must not look like good news."""
    if -math.inf < selection.since < beginning or selection.until <= beginning:
        warn(f"this table has nothing from before {_iso(beginning)}")
    if selection.since > now:
        warn(f"--since is still to come: it is {_iso(now)}")


def _warn_of_guesses(runs: list[Run], selection: Selection) -> None:
    chosen = (run for run in runs if run.end >= selection.since and run.start < selection.until)
    if guesses := sum(run.is_guess for run in chosen):
        warn(
            f"the clock was unset or wrong in {count(guesses, 'run')} of the gateway: lengths of "
            "time within them are right, but their dates and the time between them are a guess"
        )


def _warning_of_unseen_names(rows: Iterable[Row], selection: Selection) -> Iterator[Row]:
    """The same rows. A misspelt name matches none, and that must not look like good news."""
    nodes, targets = set(selection.nodes), set(selection.targets)
    for row in rows:
        nodes.difference_update(nodes_in(row) if nodes else ())
        targets.difference_update(targets_in(row) if targets else ())
        yield row
    if unseen := sorted(nodes | targets):
        warn(f"none of these rows names {some(unseen)}")


def _iso(time: float) -> str:
    return datetime.fromtimestamp(time).astimezone().isoformat(timespec="seconds")
