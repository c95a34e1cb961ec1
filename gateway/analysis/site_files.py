"""Writing a site back out as files, for the commands or a gateway in another process."""

import csv
import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from gateway.model.battery import Curve
from gateway.model.devices import BRACES, DeviceSettings, Message
from gateway.model.settings import ScheduleSettings
from gateway.model.shapes import geometry_of
from gateway.model.site import Site


def write_site(site: Site, folder: Path) -> Path:
    """Positions are written in metres. State, data and console logs stay in `folder`."""
    document: dict[str, Any] = {
        "name": site.name,
        "targets": {"file": "targets.csv", "units": "metres", "decimal": "."},
        "accept": site.accept,
        "position_error_m": site.position_error_m,
        "schedule": _schedule(site.schedule),
        "hardware": {name: _table(hardware) for name, hardware in site.hardware.items()},
    }
    nowhere = (None, None, None)
    rows = [
        (
            t.id,
            *(t.position or nowhere),
            t.watchers,
            t.priority,
            t.shape and geometry_of(t.shape).wkt,
        )
        for t in site.targets
    ]
    _write(folder / "targets.csv", ("id", *"xyz", "watchers", "priority", "wkt"), rows)
    ports = {port.node: port for port in site.serial if port.node}
    cells = {device.id: dict(device.cells) for each in site.devices for device in each.devices}
    # Under names of their own, as the reader may give a meaning to those that they had.
    names = sorted({name for row in cells.values() for name in row})
    columns = {name: f"cell{k}" for k, name in enumerate(names)}
    if site.nodes:
        keys = {"file": "nodes.csv", "unplaced": "keep", "charge": "percent"}
        document["nodes"] = document["targets"] | keys
        _write(
            folder / "nodes.csv",
            ("id", *"xyz", "pct", "hw", "heading", "port", *columns.values()),
            [
                (
                    n.id,
                    *(n.position or nowhere),
                    n.pct,
                    n.hw,
                    n.heading,
                    ports[n.id].port if n.id in ports else "",
                    *map(cells.get(n.id, {}).get, names),
                )
                for n in site.nodes
            ],
        )
    if any(target.shape for target in site.targets):
        document["targets"] |= {"shapes": True}
        document |= {"cell_m": site.cell_m} if site.cell_m else {}
    if site.coverage is not None:
        document["coverage"] = "coverage.csv"
        pairs = [(node, *pair) for node, row in site.coverage.items() for pair in row.items()]
        _write(folder / "coverage.csv", ("node", "target", "level"), pairs)
    if site.origin:
        document["origin"] = [site.origin.lat, site.origin.lon]
    if site.data_file:
        document["data_file"] = site.data_file.name
    shared = [port for port in site.serial if not port.node]
    each = [
        dataclasses.replace(port, port="{port}", node=None) for port in list(ports.values())[:1]
    ]
    if site.serial:
        document["serial"] = list(map(_table, shared + each))
    for key in ("mqtt", "http", "signing"):
        if table := getattr(site, key):
            document[key] = _table(table)
    if site.lorawan:
        document["lorawan"] = [
            {"url": each.broker.url} | _table(each, "broker", "euis", "longest_check_in_s")
            for each in site.lorawan
        ]
    if site.devices:
        document["devices"] = [_devices(each, columns) for each in site.devices]
    path = folder / "site.toml"
    path.write_text(tomli_w.dumps(document), encoding="utf-8")
    return path


def _schedule(settings: ScheduleSettings) -> dict[str, Any]:
    """Timers that are all as usual are left out, so that they follow an edit of `check_in_s`."""
    reserve = {"reserve_pct": settings.reserve_pct}
    is_usual = settings == ScheduleSettings(reserve_pct=settings.reserve_pct)
    return reserve if is_usual else _table(settings)


def _devices(settings: DeviceSettings, columns: Mapping[str, str]) -> dict[str, Any]:
    def renamed(template: str) -> str:
        return BRACES.sub(lambda match: f"{{{columns.get(match[1].lower(), 'id')}}}", template)

    def message(each: Message) -> dict[str, object]:
        return {"topic": renamed(each.topic), "payload": renamed(each.payload)}

    table: dict[str, object] = {
        "url": settings.broker.url,
        "preset": settings.preset,
        "own_word": settings.preset is None,
        "hw": settings.hw,
        "topic": renamed(settings.topic),
        "base_topic": settings.base_topic,
        "values": settings.values,
        "set": [message(m) | {"levels": [k]} for k, each in enumerate(settings.sets) for m in each],
        "ask": list(map(message, settings.asks)),
    }
    for key, topic, path in settings.fields:
        table[key] = (
            {"topic": renamed(topic), **({"field": path} if path else {})} if topic else path
        )
    terms = dataclasses.asdict(settings.terms) | {"settle_s": settings.settle_s}
    return {key: value for key, value in table.items() if value} | terms


def _table(settings: Any, *but: str) -> dict[str, Any]:
    values = {field.name: getattr(settings, field.name) for field in dataclasses.fields(settings)}
    return {k: _plain(v) for k, v in values.items() if v not in (None, ()) and k not in but}


def _plain(value: Any) -> Any:
    if isinstance(value, Curve):
        return value.name or value.points
    if dataclasses.is_dataclass(value):
        return _table(value)
    return str(value) if isinstance(value, Path) else value


def _write(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *rows])
