"""The site file, with the files that it names."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gateway.model.errors import InputError, Remark
from gateway.model.geometry import Origin, Position
from gateway.model.settings import (
    HttpSettings,
    MqttSettings,
    PaperSettings,
    ScheduleSettings,
    SerialSettings,
)
from gateway.model.site import Hardware, Node, Site, Target
from gateway.readers.schema import validate
from gateway.readers.tables import Row, read_rows

_LEASE_CHECK_INS = 60


@dataclass(frozen=True)
class Reading:
    """A site, with what its reader must be told about how it was read."""

    site: Site
    warnings: tuple[Remark, ...] = ()


def read_site(path: Path) -> Reading:
    """Raises InputError with every mistake."""
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(Remark(str(path), "", str(error))) from None
    keys = validate(document, path)
    folder = path.absolute().parent
    node_rows = list(read_rows(keys["nodes"], "id")) if "nodes" in keys else []
    target_rows = list(read_rows(keys["targets"], "id"))
    origin = _origin(target_rows)
    site = Site(
        name=keys.get("name", folder.name),
        targets=tuple(Target(r.cells["id"], _position(r, origin)) for r in target_rows),
        nodes=tuple(_node(row, origin) for row in node_rows),
        origin=origin,
        hardware={name: Hardware(**table) for name, table in keys["hardware"].items()},
        coverage=_coverage(keys["coverage"]) if "coverage" in keys else None,
        schedule=_schedule(keys.get("schedule", {})),
        accept=keys.get("accept", "any"),
        mqtt=MqttSettings(**keys["mqtt"]) if "mqtt" in keys else None,
        serial=tuple(p for t in keys.get("serial", ()) for p in _ports(t, node_rows, folder)),
        http=HttpSettings(**keys["http"]) if "http" in keys else None,
        state_dir=keys.get("state_dir", folder / "state"),
        data_file=keys.get("data_file"),
        path=path.absolute(),
    )
    return Reading(site)


def _schedule(table: dict[str, Any]) -> ScheduleSettings:
    check_in_s = table.get("check_in_s", ScheduleSettings.check_in_s)
    round_s = table.get("round_s", ScheduleSettings.round_s)
    derived = {
        "budget_s": min(ScheduleSettings.budget_s, round_s / 2),
        "sleep_check_in_s": check_in_s,
        "lease_s": _LEASE_CHECK_INS * check_in_s,
    }
    keys: dict[str, Any] = derived | table | {"paper": PaperSettings(**table.get("paper", {}))}
    return ScheduleSettings(**keys)


def _ports(table: dict[str, Any], node_rows: list[Row], folder: Path) -> list[SerialSettings]:
    def port(name: str, node: str | None) -> SerialSettings:
        name = name if "://" in name else str(folder / name)
        keys: dict[str, Any] = table | {"port": name, "node": node}
        if node and "console_log" in table:
            keys["console_log"] = Path(str(table["console_log"]).replace("{id}", node))
        return SerialSettings(**keys)

    if "{" not in table["port"]:
        return [port(table["port"], None)]
    return [port(table["port"].format_map(row.cells), row.cells["id"]) for row in node_rows]


def _origin(rows: list[Row]) -> Origin | None:
    lat, lon = rows[0].number("lat", -90, 90), rows[0].number("lon", -180, 180)
    return None if lat is None or lon is None else Origin(lat, lon)


def _position(row: Row, origin: Origin | None) -> Position | None:
    lat, lon = row.number("lat", -90, 90), row.number("lon", -180, 180)
    if origin and lat is not None and lon is not None:
        return origin.to_metres(lat, lon, row.number("z"))
    x, y = row.number("x"), row.number("y")
    return None if x is None or y is None else Position(x, y, row.number("z"))


def _node(row: Row, origin: Origin | None) -> Node:
    pct = row.number("pct", 0, 100)
    return Node(
        row.cells["id"],
        _position(row, origin),
        100 if pct is None else pct,
        row.cells.get("hw") or None,
    )


def _coverage(path: Path) -> dict[str, dict[str, int]]:
    coverage: dict[str, dict[str, int]] = {}
    for row in read_rows(path, "node", "target", "level"):
        level = int(row.number("level", 1, 64) or 1)
        coverage.setdefault(row.cells["node"], {})[row.cells["target"]] = level
    return coverage
