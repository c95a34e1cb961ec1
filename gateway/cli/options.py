"""Arguments and options that several commands have, spelled once."""

import math
import time
from pathlib import Path
from typing import Any

import click

from gateway.model.dates import deadline, hours_until
from gateway.schedule.own.names import resolved
from gateway.schedule.registry import SCHEDULERS

_SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


class Number(click.FloatRange):
    """A range of floats that refuses NaN, which click's own lets through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if math.isnan(number := super().convert(value, param, ctx)):
            self.fail("give a number", param, ctx)
        return number

    def _describe_range(self) -> str:
        return "above 0" if self.min_open else f"{self.min:g} to {self.max:g}"


POSITIVE = Number(0, 1e12, min_open=True)


class Duration(click.ParamType):  # type: ignore[type-arg]
    """`90`, `90s`, `15m`, `2h` or `3d`, as seconds."""

    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        text = str(value).strip().lower()
        number, unit = (text[:-1], text[-1]) if text[-1:] in _SECONDS_IN else (text, "s")
        try:
            return POSITIVE.convert(number, param, ctx) * _SECONDS_IN[unit]
        except click.BadParameter:
            self.fail(f"{value!r} will not do; give a time such as 90s, 15m, 2h or 3d", param, ctx)


class Until(click.ParamType):  # type: ignore[type-arg]
    """A date, or a time from now with its unit, as hours from now."""

    name = "date"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        text = str(value).strip()
        if text[-1:].lower() in _SECONDS_IN:
            return Duration().convert(text, param, ctx) / 3600
        try:
            hours = hours_until(deadline(text), time.time())
        except ValueError as error:
            self.fail(f"{value!r} will not do; {error}, or a time such as 90d", param, ctx)
        return hours or self.fail(f"{value} has passed", param, ctx)


class SchedulerName(click.ParamType):  # type: ignore[type-arg]
    """One of the `choices`, or a researcher's own."""

    name = "name"

    def __init__(self, choices: tuple[str, ...]) -> None:
        self.choices = choices
        self.help = f"{', '.join(choices)}, or your own as module:function or file.py[:function]"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return resolved(value, Path(), self.choices)
        except ValueError as error:
            self.fail(str(error), param, ctx)


_SCHEDULER = SchedulerName(SCHEDULERS)
FILE = click.Path(dir_okay=False, path_type=Path)

site_argument = click.argument(
    "site_file", metavar="SITE", type=click.Path(readable=False, path_type=Path)
)
node_argument = click.argument(
    "node", nargs=-1, required=True, callback=lambda _, __, ids: tuple(dict.fromkeys(ids))
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
force_option = click.option("--force", is_flag=True, help="Even if that uncovers a target.")
seed_option = click.option(
    "--seed", type=click.IntRange(0), default=0, metavar="N", help="Seed of every random choice."
)
scheduler_option = click.option(
    "--scheduler", type=_SCHEDULER, help=f"Use this one, not the site's: {_SCHEDULER.help}."
)
seconds_option = click.option(
    "--seconds", type=POSITIVE, metavar="S", help="The longest search, if not the site's budget_s."
)
until_option = click.option(
    "--until",
    "until_h",
    type=Until(),
    help="The date, or a time such as 90d, that the most vital targets are to reach.",
)
