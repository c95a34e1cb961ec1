"""The site file, with the files that it names."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gateway.model.errors import InputError, Remark
from gateway.model.geometry import Origin
from gateway.model.settings import HttpSettings, MqttSettings
from gateway.model.site import DEFAULT_HW, MAX_LEVELS, Hardware, Node, Site, Target
from gateway.model.words import suggestion
from gateway.readers.coordinates import site_map
from gateway.readers.coordinates.crs import CrsError, is_wgs84
from gateway.readers.coordinates.heights import check_heights
from gateway.readers.coordinates.locate import Locator
from gateway.readers.coverage_table import read_coverage_table
from gateway.readers.positions import point_cells
from gateway.readers.positions.millivolts import read_charges
from gateway.readers.positions.needs import read_headings, read_needs
from gateway.readers.positions.outlines import check_cells, on_the_map
from gateway.readers.positions.position_file import (
    PositionFile,
    only_degrees,
    open_table,
    read_entries,
)
from gateway.readers.positions.unread import check_unread
from gateway.readers.remarks import Remarks
from gateway.readers.site_file.devices import devices_of, devices_warnings
from gateway.readers.site_file.lorawan import with_lorawan
from gateway.readers.site_file.notifications import alerts_of, home_assistant_of
from gateway.readers.site_file.redaction import redacted
from gateway.readers.site_file.schema import validate, validate_some
from gateway.readers.site_file.settings import clashes, ports_of, schedule_of
from gateway.readers.site_file.signing import signing_of, signing_warnings
from gateway.readers.site_file.toml_file import read_toml

_MISTAKES_A_FILE = 20


@dataclass(frozen=True)
class LoadedSite:
    """A site, with what its reader must be told, and `notes` on how each file was read."""

    site: Site
    warnings: tuple[Remark, ...] = ()
    notes: tuple[Remark, ...] = ()


def read_site(path: Path) -> LoadedSite:
    """Raises InputError with every mistake."""
    document = read_toml(path)
    try:
        read = _site_of(document, path)
    except InputError as error:
        raise InputError(*redacted(error.mistakes, document)) from None
    return LoadedSite(read.site, redacted(read.warnings, document), read.notes)


def _site_of(document: dict[str, Any], path: Path) -> LoadedSite:
    remarks = Remarks()
    keys = validate_some(document, path, "targets", "nodes", "coverage", "origin", "crs")
    with _collecting(remarks):
        keys = validate(document, path)
        remarks.mistakes += [Remark(str(path), *clash) for clash in clashes(keys)]
    hardware = {name: Hardware(**table) for name, table in keys.get("hardware", {}).items()}
    locator = Locator(remarks)
    if "crs" in keys and not is_wgs84(keys["crs"]):
        try:
            locator.system(keys["crs"])
        except CrsError as error:
            raise InputError(*remarks.mistakes, Remark(str(path), "crs", str(error))) from None
    files = _read_files(keys, locator, remarks)
    targets, nodes = files.get("targets"), files.get("nodes")
    origin, coverage, ports = None, None, []
    with _collecting(remarks):
        ranges = [table.range_m[0] for table in hardware.values() if table.range_m]
        given = Origin(*keys["origin"]) if "origin" in keys else None
        origin = site_map.settle_origin(
            list(files.values()), given, min(ranges, default=0), remarks
        )
    if targets and (nodes or "nodes" not in document):
        with _collecting(remarks):
            coverage = _read_coverage(keys, targets, nodes, hardware, remarks)
        with _collecting(remarks):
            ports = ports_of(keys.get("serial", []), nodes, path)
    if nodes and hardware:
        with _collecting(remarks):
            _check_hardware(nodes, hardware)
    if remarks.mistakes or not targets:
        raise InputError(*remarks.mistakes)

    folder = path.absolute().parent
    wanted = _targets(targets, origin, remarks)
    listed = _nodes(nodes, origin, hardware, remarks) if nodes else tuple(map(Node, coverage or ()))
    brokers = tuple(MqttSettings(**table) for table in keys.get("mqtt", ()))
    site = Site(
        name=keys.get("name", folder.resolve().name),
        targets=wanted,
        nodes=listed,
        origin=origin,
        grid=locator.grid(keys.get("crs"), origin),
        hardware=hardware,
        coverage=coverage,
        schedule=schedule_of(keys.get("schedule", {})),
        accept=keys.get("accept", "any"),
        mqtt=brokers[0] if brokers else None,
        more_brokers=brokers[1:],
        devices=devices_of(keys, listed, nodes, ports, path),
        serial=tuple(ports),
        http=HttpSettings(**keys["http"]) if "http" in keys else None,
        state_dir=keys.get("state_dir", folder / "state"),
        data_file=keys.get("data_file"),
        path=path.absolute(),
        position_error_m=keys.get("position_error_m", 0),
        cell_m=keys.get("cell_m", 0),
        home_assistant=home_assistant_of(keys),
        alerts=tuple(alerts_of(keys, folder)),
        signing=signing_of(keys),
    )
    remarks.warnings += signing_warnings(site)
    remarks.warnings += devices_warnings(site, path)
    site = with_lorawan(site, keys, nodes, remarks)
    check_cells(site, targets.source, remarks)
    check_heights(site, targets, nodes, remarks)
    check_unread(targets, nodes, hardware, remarks)
    if nodes:
        check_unread(nodes, targets, hardware, remarks)
    return LoadedSite(site, tuple(remarks.warnings), tuple(remarks.notes))


def read_state_dir(path: Path) -> Path:
    """Where a site's gateway keeps its state and socket, even if the rest of the file is wrong."""
    keys = validate_some(read_toml(path), path, "state_dir")
    state_dir: Path = keys.get("state_dir", path.absolute().parent / "state")
    return state_dir


@contextmanager
def _collecting(remarks: Remarks) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        shown, rest = error.mistakes[:_MISTAKES_A_FILE], error.mistakes[_MISTAKES_A_FILE:]
        remarks.mistakes += shown
        if rest:
            remarks.mistakes.append(Remark(rest[0].file, "", f"and {len(rest):,} more mistakes"))


def _read_files(
    keys: dict[str, Any], locator: Locator, remarks: Remarks
) -> dict[str, PositionFile]:
    has_coverage, tables, sources = "coverage" in keys, {}, {}
    files: dict[str, PositionFile] = {}
    for what in ("targets", "nodes"):
        if what in keys:
            with _collecting(remarks):
                needs_positions = what == "targets" and not has_coverage
                source = replace(keys[what], site_crs=keys.get("crs"))
                table = open_table(source, needs_positions=needs_positions)
                sources[what] = point_cells.split(table, source, remarks, has_coverage=has_coverage)
                tables[what] = table
    degrees = any(only_degrees(table, sources[what]) for what, table in tables.items())
    for what, table in tables.items():
        with _collecting(remarks):
            file = read_entries(
                table, sources[what], remarks, degrees=degrees, has_coverage=has_coverage
            )
            files[what] = locator.locate(file)
    for what in list(files):
        with _collecting(remarks):
            files[what] = locator.borrow_grid(files.pop(what))
    return files


def _read_coverage(
    keys: dict[str, Any],
    targets: PositionFile,
    nodes: PositionFile | None,
    hardware: dict[str, Hardware],
    remarks: Remarks,
) -> dict[str, dict[str, int]] | None:
    if "coverage" not in keys:
        return None
    try:
        return read_coverage_table(
            keys["coverage"],
            {entry.id for entry in nodes.entries} if nodes else None,
            {entry.id for entry in targets.entries},
            max((table.top_level for table in hardware.values()), default=MAX_LEVELS),
            remarks,
        )
    except InputError as error:
        # No name is found in a file whose rows had to be numbered, and only its warning says why.
        numbered = {str(f.source.file) for f in (targets, nodes) if f and "id" not in f.roles}
        causes = [warning for warning in remarks.warnings if warning.file in numbered]
        raise InputError(*causes, *error.mistakes) from None


def _check_hardware(nodes: PositionFile, hardware: dict[str, Hardware]) -> None:
    first_rows = {entry.hw or DEFAULT_HW: entry.row.place for entry in reversed(nodes.entries)}
    mistakes = [
        nodes.source.remark(
            row,
            f"there is no table [hardware.{hw}]; {suggestion(hw, hardware, 'add it to the site')}",
        )
        for hw, row in first_rows.items()
        if hw not in hardware
    ]
    if mistakes:
        raise InputError(*mistakes)


def _targets(file: PositionFile, origin: Origin | None, remarks: Remarks) -> tuple[Target, ...]:
    positions, needs = site_map.positions(file, origin), read_needs(file, remarks)
    targets = []
    for entry, position, (watchers, priority) in zip(file.entries, positions, needs, strict=True):
        shape = None
        if entry.outline is not None:
            shape, position = on_the_map(entry.outline, entry.z, origin if file.degrees else None)
        targets.append(Target(entry.id, position, watchers, priority, shape))
    return tuple(targets)


def _nodes(
    file: PositionFile, origin: Origin | None, hardware: dict[str, Hardware], remarks: Remarks
) -> tuple[Node, ...]:
    rows = file.entries, site_map.positions(file, origin), read_headings(file, hardware, remarks)
    charges = read_charges(file, hardware, remarks)
    return tuple(
        Node(entry.id, position, pct, entry.hw, heading)
        for entry, position, heading, pct in zip(*rows, charges, strict=True)
    )
