"""The site file's keys, and what each may hold."""

import math
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import voluptuous as vol

from firmware_proto.framing import FRAMERS
from firmware_proto.messages import INT32_MAX
from gateway.model.battery import CHEMISTRIES, Curve, listed_curve, named_curve
from gateway.model.dates import deadline
from gateway.model.site import MAX_LEVELS, MAX_WATCHERS
from gateway.model.words import suggestion
from gateway.readers.columns import EXTRA_ROLES, ROLES
from gateway.readers.positions.source import Source
from gateway.readers.site_file.brokers import EXAMPLE_URL, is_address, login_checks, topic_prefix
from gateway.readers.site_file.checks import (
    Check,
    checked,
    flag,
    number,
    one_of,
    one_or_more,
    table,
    tables,
    text,
    texts,
    unfit,
)
from gateway.readers.site_file.devices import devices_schema
from gateway.readers.site_file.lorawan import lorawan_schema
from gateway.readers.site_file.notifications import alerts_schema, home_assistant_schema
from gateway.readers.site_file.signing import signing_schema
from gateway.schedule.own.names import resolved
from gateway.schedule.registry import SCHEDULERS

_LONGEST_S = INT32_MAX // 1000  # what a command's milliseconds can carry


def validate(document: dict[str, Any], path: Path) -> dict[str, Any]:
    """The document with its values converted. Raises InputError with every mistake."""
    return checked(_site_schema(path.absolute().parent), document, path)


def validate_some(document: dict[str, Any], path: Path, *keys: str) -> dict[str, Any]:
    """Those of these top-level keys that are there and sound, whatever is wrong with the rest."""
    checks = {str(key): check for key, check in _site_schema(path.absolute().parent).schema.items()}
    sound = {}
    for key in document.keys() & keys:
        with suppress(vol.Invalid):
            sound[key] = checks[key](document[key])
    return sound


def _scheduler(folder: Path, choices: tuple[str, ...]) -> Check:
    def check(value: Any) -> str:
        try:
            return resolved(text(value), folder, choices)
        except ValueError as error:
            raise vol.Invalid(str(error)) from None

    return check


def _site_schema(folder: Path) -> vol.Schema:
    def file(value: Any) -> Path:
        if "://" in text(value):
            raise vol.Invalid("a URL will not do; give the name of a file")
        return folder / text(value).replace("\\", "/")

    def source(what: str) -> Check:
        extras = {"charge": one_of(("percent", "fraction")), "unplaced": one_of(("skip", "keep"))}
        roles = (*(ROLES if what == "nodes" else ROLES[:-2]), *EXTRA_ROLES[what], "zone")
        schema = table(
            {"file": f'"{what}.csv"'},
            file=file,
            sheet=text,
            layer=text,
            crs=_crs,
            units=one_of(("metres", "degrees")),
            decimal=one_of((".", ",")),
            **dict.fromkeys(roles, _column),
            **(extras if what == "nodes" else {"shapes": flag}),
        )

        def check(value: Any) -> Source:
            keys = schema(value) if isinstance(value, dict) else dict[str, Any](file=file(value))
            written = value if isinstance(value, dict) else {"file": value}
            return Source(
                what, written, columns={k: keys.pop(k) for k in roles if k in keys}, **keys
            )

        return check

    answering = {"answer": one_of(("always", "changes")), "unasked": flag}
    return table(
        {"targets": '"targets.csv"', "hardware": "a [hardware.default] table"},
        name=text,
        targets=source("targets"),
        nodes=source("nodes"),
        origin=_lat_lon,
        crs=_crs,
        position_error_m=number(0, 1e6),
        cell_m=number(1e-12),
        coverage=file,
        state_dir=file,
        data_file=file,
        accept=one_of(("any", "listed")),
        schedule=table(
            {},
            scheduler=_scheduler(folder, SCHEDULERS),
            round_s=number(0.001, _LONGEST_S),
            budget_s=number(0.001, _LONGEST_S),
            check_in_s=number(0.001, _LONGEST_S),
            sleep_check_in_s=number(0.001, _LONGEST_S),
            silent_after=number(2, 1000, whole=True),
            lease_s=number(0, _LONGEST_S),
            reserve_pct=number(0, 99),
            watchers=number(1, MAX_WATCHERS, whole=True),
            until=_date,
            short_life_days=number(0, 36_500),
            paper=table(
                {},
                population=number(2, 10_000, whole=True),
                crossover=number(0, 1),
                mutation=number(0, 1),
                tabu=number(0, 1),
                tabu_steps=number(0, 100_000, whole=True),
                tabu_tenure=number(1, 1000, whole=True),
                generations=number(1, 100_000, whole=True),
                stall=number(1, 100_000, whole=True),
            ),
        ),
        hardware={
            str: vol.All(
                _with_mains_defaults,
                table(
                    {"draw_ma": "[1, 4, 9, 16]", "capacity_mah": "2500"},
                    range_m=_per_level,
                    draw_ma=_per_level,
                    sleep_ma=number(0),
                    report_mas=number(0),
                    capacity_mah=number(1e-12),
                    battery=_battery,
                    charge=one_of(("read", "count")),
                    fov_deg=number(0.01, 360),
                    supply=one_of(("battery", "mains")),
                    always_on=flag,
                    harvest_ma=_harvest,
                    check_in_s=number(0.001, _LONGEST_S),
                    sleep_check_in_s=number(0.001, _LONGEST_S),
                ),
            )
        },
        mqtt=one_or_more(
            table({"url": EXAMPLE_URL}, prefix=topic_prefix, **login_checks(file), **answering)
        ),
        lorawan=lorawan_schema(file),
        devices=devices_schema(file),
        serial=tables(
            table(
                {"port": '"/dev/ttyUSB0"'},
                port=text,
                baud=number(50, 100_000_000, whole=True),
                framing=one_of(FRAMERS),
                send_prefix=vol.All(str, msg="must be text in quotes"),
                gap_ms=number(0, 60_000),
                dtr=flag,
                rts=flag,
                console_log=file,
                **answering,
            )
        ),
        http=table(
            {},
            listen=_address,
            token_file=file,
            token_env=text,
            hosts=texts,
            steer_token_file=file,
            steer_token_env=text,
        ),
        home_assistant=home_assistant_schema(),
        alerts=alerts_schema(file),
        signing=signing_schema(file),
    )


def _with_mains_defaults(keys: Any) -> Any:
    """On the mains, draws and a capacity do not matter."""
    if not (isinstance(keys, dict) and keys.get("supply") == "mains"):
        return keys
    ranges = keys.get("range_m")
    levels = min(len(ranges), MAX_LEVELS) if ranges and isinstance(ranges, list) else 1
    return {"draw_ma": [1] * levels, "capacity_mah": 1} | keys


def _harvest(value: Any) -> Any:
    try:
        return value if value == "learn" else number(0)(value)
    except vol.Invalid:
        cure = 'give the panel\'s mean over day and night in mA, or "learn"'
        raise unfit(value, cure) from None


def _date(value: Any) -> datetime:
    try:
        return deadline(value)
    except ValueError as error:
        raise unfit(value, str(error)) from None


def _column(value: Any) -> str | int:
    if isinstance(value, str) or (type(value) is int and value > 0):
        return value
    raise unfit(value, "give a column's name, or its number from 1")


def _crs(value: Any) -> str:
    return f"EPSG:{value}" if type(value) is int else text(value).strip()


def _lat_lon(value: Any) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise unfit(value, "give [latitude, longitude]")
    return number(-90, 90)(value[0]), number(-180, 180)(value[1])


def _per_level(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list) or not 1 <= len(value) <= MAX_LEVELS:
        raise vol.Invalid(f"give a list of 1 to {MAX_LEVELS} numbers, one per level")
    numbers = tuple(map(number(1e-12), value))
    if any(low > high for low, high in pairwise(numbers)):
        raise vol.Invalid(f"{value} falls; list the levels from the lowest to the highest")
    return numbers


def _battery(value: Any) -> Curve:
    if isinstance(value, str):
        if curve := named_curve(value):
            return curve
        cure = suggestion(value, CHEMISTRIES)
        raise vol.Invalid(f"{value!r} is unknown; {cure} (add -2s for two cells in series)")
    try:
        points = sorted((float(mv), float(pct)) for mv, pct in value)
    except (TypeError, ValueError):
        points = []
    rising = all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(points))
    in_range = all(0 < mv < math.inf and 0 <= pct <= 100 for mv, pct in points)
    if len(points) < 2 or not rising or not in_range:
        raise vol.Invalid(
            "give a curve's name, or two or more [mv, pct] pairs in which both rise together, "
            "such as [[2200, 0], [3000, 100]]"
        )
    return listed_curve(points)


def _address(value: Any) -> str:
    listen = text(value)
    if not (is_address(f"http://{listen}", ("http",)) and listen.rpartition(":")[2].isdigit()):
        raise unfit(listen, 'give HOST:PORT, such as "127.0.0.1:8750"')
    return listen
