"""Choosing a part of the history, for `export` and `curve`."""

import math
import re
import time
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import click

from gateway.cli import options
from gateway.cli.site_access import gateway_of
from gateway.model.dates import EARLIEST_TIME
from gateway.model.errors import RunError
from gateway.store.runs import Run
from gateway.store.selection import Selection

_STAMP = re.compile(r"\d{9,11}(\.\d*)?")  # seconds since 1970, as the tables have them
_HELP = "a date, a date and time, or a time ago such as 7d. Local time, unless it has an offset"


class When(NamedTuple):
    """A moment: seconds since 1970, or with `is_ago` seconds before now."""

    seconds: float
    is_ago: bool = False

    def time(self, now: float) -> float:
        return now - self.seconds if self.is_ago else self.seconds


class Moment(click.ParamType):  # type: ignore[type-arg]
    """A `When`. A day with no time means its beginning, or with `day_ends` its end."""

    name = "when"

    def __init__(self, *, day_ends: bool) -> None:
        self._days = timedelta(days=day_ends)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        text = str(value).strip()
        if _STAMP.fullmatch(text):
            return When(float(text))
        with suppress(ValueError, OverflowError, OSError, click.BadParameter):
            if text[-1:].lower() in ("s", "m", "h", "d"):
                return When(options.Duration().convert(text, param, ctx), is_ago=True)
            if len(text) > len("YYYY-MM-DD"):
                return When(datetime.fromisoformat(text).timestamp())
            day = date.fromisoformat(text) + self._days
            return When(datetime(day.year, day.month, day.day).timestamp())
        cure = "give 2031-04-30, 2031-04-30T09:00, 2031-04-30T09:00Z, or a time ago such as 7d"
        raise click.BadParameter(f"{value!r} will not do; {cure}", ctx, param)


since_option = click.option("--since", type=Moment(day_ends=False), help=f"From then: {_HELP}.")
until_option = click.option(
    "--until", type=Moment(day_ends=True), help="Until then, in the same way. A date is included."
)
nodes_option = click.option(
    "--node", "nodes", multiple=True, metavar="ID", help="Only this node. It can be repeated."
)


def save_now(site_file: Path) -> bool:
    """Have a running gateway write the batch that it has in hand. False if none did."""
    try:
        gateway_of(site_file).save()
    except RunError:
        return False
    return True


def present(runs: list[Run], *, is_saved: bool) -> float:
    """The time that counts as now. `is_saved` says that a running gateway has just saved.

    It is the end of the last run if that is up to date, if this machine's clock is behind it, or
    if the run had no date, so that nobody knows how long ago it was.
    """
    now = time.time()
    if runs and (is_saved or now < runs[-1].end or runs[-1].end < EARLIEST_TIME <= now):
        return runs[-1].end
    return now


def selection(
    since: When | None,
    until: When | None,
    nodes: tuple[str, ...],
    targets: tuple[str, ...],
    now: float,
) -> Selection:
    start, end = since.time(now) if since else -math.inf, until.time(now) if until else math.inf
    if since and until and start >= end:
        raise click.UsageError("--since must be earlier than --until")
    return Selection(start, end, frozenset(nodes), frozenset(targets))
