"""From the site file's checked tables to settings: defaults that depend on other keys, and the
mistakes that show only in two keys together."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gateway.model.errors import InputError, Remark
from gateway.model.settings import PaperSettings, ScheduleSettings, SerialSettings
from gateway.model.words import suggestion
from gateway.readers.positions.position_file import Entry, PositionFile
from gateway.readers.site_file.brokers import login_clashes
from gateway.readers.site_file.devices import devices_clashes
from gateway.readers.site_file.lorawan import lorawan_clashes
from gateway.readers.site_file.notifications import notification_clashes
from gateway.readers.site_file.signing import signing_clashes

_LEASE_CHECK_INS = 60
_BRACES = re.compile(r"\{([^{}]*)\}")


def schedule_of(table: dict[str, Any]) -> ScheduleSettings:
    check_in_s = table.get("check_in_s", ScheduleSettings.check_in_s)
    round_s = table.get("round_s", ScheduleSettings.round_s)
    derived = {
        "budget_s": min(ScheduleSettings.budget_s, round_s / 2),
        "sleep_check_in_s": check_in_s,
        "lease_s": _LEASE_CHECK_INS * check_in_s,
    }
    keys: dict[str, Any] = derived | table | {"paper": PaperSettings(**table.get("paper", {}))}
    return ScheduleSettings(**keys)


def clashes(keys: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The place and the cure of each."""
    if not keys["hardware"]:
        yield "hardware", "is empty; add a [hardware.default] table"
    for name, table in keys["hardware"].items():
        place, levels = f"hardware.{name}", len(table["draw_ma"])
        if "range_m" not in table and "coverage" not in keys:
            yield f"{place}.range_m", "missing; add a range for each level, or a `coverage` file"
        if (ranges := len(table.get("range_m", table["draw_ma"]))) != levels:
            yield f"{place}.range_m", f"has {ranges} levels, and draw_ma {levels}; make them agree"
        if table.get("sleep_ma", 0) > table["draw_ma"][0]:
            yield (
                f"{place}.sleep_ma",
                "is above level 1's draw; give both in mA, for the whole node",
            )
        if table.get("harvest_ma") and table.get("supply") == "mains":
            yield f"{place}.harvest_ma", "means nothing on the mains; take one of the two out"
        if table.get("harvest_ma") == "learn" and table.get("charge") == "count":
            yield f"{place}.harvest_ma", 'is learnt from readings, which charge = "count" ignores'
        if "fov_deg" in table and "coverage" in keys:
            yield f"{place}.fov_deg", "means nothing with a `coverage` file; take it out"
    if "coverage" in keys and getattr(keys["targets"], "shapes", False):
        yield "targets.shapes", "cannot be used with a `coverage` file, which has no geometry"
    schedule = schedule_of(keys.get("schedule", {}))
    if schedule.sleep_check_in_s < schedule.check_in_s:
        yield "schedule.sleep_check_in_s", "is under check_in_s; make it at least as long"
    if keys.get("accept") == "listed" and "nodes" not in keys:
        yield "accept", "is `listed`, but there is no list; add `nodes`"
    for name, table in keys["hardware"].items():
        if table.get("sleep_check_in_s", math.inf) < table.get("check_in_s", schedule.check_in_s):
            yield f"hardware.{name}.sleep_check_in_s", "is under check_in_s; make it as long"
    brokers = keys.get("mqtt", [])
    urls = [broker["url"].rstrip("/") for broker in brokers]
    for k, broker in enumerate(brokers):
        place = f"mqtt[{k + 1}]" if len(brokers) > 1 else "mqtt"
        yield from login_clashes(broker, place)
        if urls[k] in urls[:k]:
            yield f"{place}.url", "names this broker a second time; name it once"
    yield from notification_clashes(keys)
    yield from signing_clashes(keys)
    yield from lorawan_clashes(keys)
    yield from devices_clashes(keys)


def ports_of(
    tables: list[dict[str, Any]], nodes: PositionFile | None, path: Path
) -> list[SerialSettings]:
    """A port with a column in braces stands for one port per node. Raises InputError."""
    ports: list[SerialSettings] = []
    for number, table in enumerate(tables, 1):
        place = f"serial[{number}].port"
        if not (names := _BRACES.findall(table["port"])):
            ports.append(_port(table, table["port"], None, path))
            continue
        if nodes is None:
            raise InputError(
                Remark(str(path), place, "has braces, which need a node file; add `nodes`")
            )
        known = ["id", *(column.lower() for column in nodes.columns)]
        if unknown := [name for name in names if name.lower() not in known]:
            text = f"the node file has no column {unknown[0]!r}; {suggestion(unknown[0], known)}"
            raise InputError(Remark(str(path), place, text))
        for node in nodes.entries:
            cells = {name: _cell(node, known.index(name.lower())) for name in names}
            if all(cells.values()):  # a node with an empty cell is on another link
                port = _BRACES.sub(lambda match: cells[match[1]], table["port"])  # noqa: B023
                ports.append(_port(table, port, node.id, path))
    for port, times in Counter(each.port for each in ports).items():
        if times > 1:
            raise InputError(
                Remark(str(path), "serial", f"names {port} {times} times; name it once")
            )
    return ports


def _cell(node: Entry, column: int) -> str:
    return node.row.cells[column - 1] if column else node.id


def _port(table: dict[str, Any], port: str, node: str | None, path: Path) -> SerialSettings:
    port = port if "://" in port else str(path.absolute().parent / port)
    keys: dict[str, Any] = table | {"port": port, "node": node}
    if node and "console_log" in table:
        keys["console_log"] = Path(str(table["console_log"]).replace("{id}", node))
    return SerialSettings(**keys)
