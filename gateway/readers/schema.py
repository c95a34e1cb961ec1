"""The site file's keys, and what each may hold."""

import math
from collections.abc import Callable, Collection
from itertools import pairwise
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import voluptuous as vol

from firmware_proto.framing import FRAMERS
from firmware_proto.messages import INT32_MAX
from gateway.model.battery import CHEMISTRIES, Curve, named_curve
from gateway.model.errors import InputError, Remark
from gateway.model.site import MAX_LEVELS
from gateway.model.words import suggestion
from gateway.schedule.registry import SCHEDULERS

Check = Callable[[Any], Any]
_LONGEST_S = INT32_MAX // 1000  # what a command's milliseconds can carry


def validate(document: dict[str, Any], path: Path) -> dict[str, Any]:
    """The document with its values converted. Raises InputError with every mistake."""
    try:
        checked: dict[str, Any] = _site_schema(path.absolute().parent)(document)
    except vol.MultipleInvalid as invalid:
        raise InputError(
            *(Remark(str(path), _place(error.path), error.msg) for error in invalid.errors)
        ) from None
    return checked


def _site_schema(folder: Path) -> vol.Schema:
    def file(value: Any) -> Path:
        return folder / _text(value)

    answering = {"answer": _one_of(("always", "changes")), "unasked": _flag}
    return _table(
        {"targets": '"targets.csv"', "hardware": "a [hardware.default] table"},
        name=_text,
        targets=file,
        nodes=file,
        coverage=file,
        state_dir=file,
        data_file=file,
        accept=_one_of(("any", "listed")),
        schedule=_table(
            {},
            scheduler=_one_of(SCHEDULERS),
            round_s=_number(0.001, _LONGEST_S),
            budget_s=_number(0.001, _LONGEST_S),
            check_in_s=_number(0.001, _LONGEST_S),
            sleep_check_in_s=_number(0.001, _LONGEST_S),
            silent_after=_number(2, 1000, whole=True),
            lease_s=_number(0, _LONGEST_S),
            reserve_pct=_number(0, 99),
            paper=_table(
                {},
                population=_number(2, 10_000, whole=True),
                crossover=_number(0, 1),
                mutation=_number(0, 1),
                tabu=_number(0, 1),
                tabu_steps=_number(0, 100_000, whole=True),
                tabu_tenure=_number(1, 1000, whole=True),
                generations=_number(1, 100_000, whole=True),
                stall=_number(1, 100_000, whole=True),
            ),
        ),
        hardware={
            str: _table(
                {"draw_ma": "[1, 4, 9, 16]", "capacity_mah": "2500"},
                range_m=_per_level,
                draw_ma=_per_level,
                sleep_ma=_number(0),
                report_mas=_number(0),
                capacity_mah=_number(1e-12),
                battery=_battery,
                charge=_one_of(("read", "count")),
            )
        },
        mqtt=_table(
            {"url": '"mqtt://127.0.0.1:1883"'},
            url=_broker_url,
            prefix=_topic_prefix,
            username=_text,
            password_file=file,
            password_env=_text,
            ca_file=file,
            cert_file=file,
            key_file=file,
            verify=_flag,
            **answering,
        ),
        serial=_tables(
            _table(
                {"port": '"/dev/ttyUSB0"'},
                port=_text,
                baud=_number(50, 100_000_000, whole=True),
                framing=_one_of(FRAMERS),
                send_prefix=vol.All(str, msg="must be text in quotes"),
                gap_ms=_number(0, 60_000),
                dtr=_flag,
                rts=_flag,
                console_log=file,
                **answering,
            )
        ),
        http=_table({}, listen=_address, token_file=file, token_env=_text, hosts=_texts),
    )


def _place(path: list[Any]) -> str:
    return "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")


def _table(required: dict[str, str], /, **checks: Any) -> vol.Schema:
    """A TOML table. `required` gives an example for each key that must be there."""

    def unknown(key: str) -> str:
        raise vol.Invalid(f"unknown key; {suggestion(key, checks)}")

    keys: dict[Any, Any] = {
        vol.Required(key, msg=f"missing; add it, such as {required[key]}")
        if key in required
        else key: check
        for key, check in checks.items()
    }
    return vol.Schema({**keys, unknown: object})


def _tables(table: vol.Schema) -> Check:
    """An array of tables. A list schema would stop at the first table with a mistake."""

    def check(value: Any) -> list[Any]:
        if not isinstance(value, list):
            raise vol.Invalid("must be an array of tables; write its header in double brackets")
        return list(vol.Schema({int: table})(dict(enumerate(value))).values())

    return check


def _number(least: float, most: float = 1e12, *, whole: bool = False) -> Check:
    def check(value: Any) -> Any:
        if type(value) in ((int,) if whole else (int, float)) and least <= value <= most:
            return value
        kind = "a whole number" if whole else "a number"
        limits = f"from {least:g} to {most:.10g}" if most < 1e12 else f"of at least {least:g}"
        raise vol.Invalid(f"{value!r} will not do; give {kind} {limits}")

    return check


def _one_of(choices: Collection[str]) -> Check:
    def check(value: Any) -> Any:
        if isinstance(value, str) and value in choices:
            return value
        raise vol.Invalid(f"{value!r} is unknown; {suggestion(str(value), choices)}")

    return check


def _text(value: Any) -> str:
    if isinstance(value, str) and value and "\0" not in value:
        return value
    raise vol.Invalid(f"{value!r} will not do; give some text in quotes")


def _texts(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list):
        raise vol.Invalid(f'{value!r} will not do; give a list, such as ["gateway.local"]')
    return tuple(map(_text, value))


def _flag(value: Any) -> bool:
    if isinstance(value, bool):
        return value
    raise vol.Invalid(f"{value!r} will not do; give true or false, without quotes")


def _per_level(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list) or not 1 <= len(value) <= MAX_LEVELS:
        raise vol.Invalid(f"give a list of 1 to {MAX_LEVELS} numbers, one per level")
    numbers = tuple(map(_number(1e-12), value))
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
    return Curve(tuple(points))


def _broker_url(value: Any) -> str:
    url = _text(value)
    if "@" in url:  # never echo it: it may hold a password
        raise vol.Invalid("take the login out; use `username` and `password_file` instead")
    if not _is_address(url, ("mqtt", "mqtts")):
        raise vol.Invalid(f'{url!r} will not do; give "mqtt://HOST:PORT" or "mqtts://HOST:PORT"')
    return url


def _address(value: Any) -> str:
    listen = _text(value)
    if not (_is_address(f"http://{listen}", ("http",)) and listen.rpartition(":")[2].isdigit()):
        raise vol.Invalid(f'{listen!r} will not do; give HOST:PORT, such as "127.0.0.1:8750"')
    return listen


def _is_address(url: str, schemes: tuple[str, ...]) -> bool:
    try:
        parts = urlsplit(url)
        _ = parts.port
    except ValueError:
        return False
    return parts.scheme in schemes and bool(parts.hostname) and parts.path in ("", "/")


def _topic_prefix(value: Any) -> str:
    prefix = _text(value)
    if set(prefix) & set("+#") or prefix.startswith("$") or prefix.endswith("/"):
        raise vol.Invalid(f"{prefix!r} will not do; leave out +, #, a leading $ and a final /")
    return prefix
