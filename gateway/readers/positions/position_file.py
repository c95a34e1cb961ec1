"""A file of nodes or targets, as ids, coordinates and charges."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gateway.model.errors import InputError
from gateway.model.site import MAX_NODES, MAX_TARGETS
from gateway.model.words import count, some
from gateway.readers.columns import ROLES, has_position
from gateway.readers.coordinates import lookalikes
from gateway.readers.coordinates.crs import Points, is_wgs84
from gateway.readers.formats import read_table
from gateway.readers.formats.table import Row, Table, TableRequest, too_many
from gateway.readers.positions import layout, point_cells, preamble
from gateway.readers.positions.cells import NumberReader
from gateway.readers.positions.ids import choose_ids
from gateway.readers.positions.outlines import first_point, read_outlines
from gateway.readers.positions.source import Source
from gateway.readers.remarks import Remarks

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

_ROWS_NAMED = 50
_SUMS = {"total", "totals", "grand total", "sum", "average", "mean"}


class Entry(NamedTuple):
    """`at` is east and north: x and y in metres, or longitude and latitude.

    An area or a line has an `outline` in the same units, and `at` is a point of that.
    """

    id: str
    row: Row
    at: tuple[float, float] | None
    z: float | None
    pct: float | None
    hw: str | None
    outline: "BaseGeometry | None" = None


@dataclass(frozen=True)
class PositionFile:
    """`roles` are the columns that were read. `system` is the one that the file was brought from.

    It `is_checked_on_the_ground` if its metres agree with degrees that it gives as well.
    """

    source: Source
    table: Table
    entries: list[Entry]
    degrees: bool
    roles: Mapping[str, int]
    is_checked_on_the_ground: bool = False
    system: str | None = None

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the columns for east and north."""
        return tuple(self.columns[k] for k in _axes(self.roles))

    @property
    def is_by_geometry(self) -> bool:
        """False if the site has named other columns than those that the format itself fixes."""
        return set(_axes(self.table.known)) in (set(), set(_axes(self.roles)))

    @property
    def height(self) -> str:
        """The name of the column of heights, or nothing."""
        return self.columns[self.roles["z"]] if "z" in self.roles else ""

    @property
    def is_said_to_be_metres(self) -> bool:
        return bool(self.source.units or self.table.is_local or self.system)

    @property
    def columns(self) -> list[str]:
        return self.table.columns

    @cached_property
    def placed(self) -> list[tuple[Entry, float, float]]:
        return [(entry, *entry.at) for entry in self.entries if entry.at]

    @cached_property
    def points(self) -> Points:
        return np.array([(east, north) for _, east, north in self.placed])


def open_table(source: Source, *, needs_positions: bool) -> Table:
    most = MAX_NODES if source.what == "nodes" else MAX_TARGETS
    is_header = partial(layout.is_header, source)
    request = TableRequest(
        source.what, most, is_header, source.sheet, source.shapes, source.layer, source.toml_with
    )
    try:
        table = read_table(source.file, request)
    except InputError:  # with no header to go by, the wrong separator or list may have been tried
        if (found := _with_point_cells(source, request)) is None:
            raise
        table = found
    if not table.columns:
        table = _with_point_cells(source, request) or table
    if not table.columns and not needs_positions and not preamble.is_instance(table):
        of_ids = read_table(source.file, request._replace(is_header=layout.is_header_of_ids))
        table = of_ids if of_ids.columns else table
    if len(table.rows) > most:
        raise too_many(request, source.file)
    if not table.rows:
        cure = "give a row for each" + (", or leave `nodes` out" if source.what == "nodes" else "")
        if table.format == "GPX" and source.what == "targets" and not source.shapes:
            cure += f", or for tracks, write {source.toml_with('shapes = true')}"
        raise InputError(source.remark("", f"has no {source.what}; {cure}"))
    return table


def _with_point_cells(source: Source, request: TableRequest) -> Table | None:
    for is_header in (point_cells.is_header, layout.is_header_of_ids):
        with suppress(InputError):
            table = read_table(source.file, request._replace(is_header=is_header))
            if table.columns and point_cells.column_in(table, source) is not None:
                return table
    return None


def only_degrees(table: Table, source: Source) -> bool:
    """Whether a file has no metres to offer, so that the other one should be read in degrees."""
    try:
        if not table.columns:
            return False
        roles = layout.assign_roles(table, source, Remarks(), degrees=False)
        said = source.crs or source.site_crs or source.units
        if "lat" in roles or (table.crs and not said) or is_wgs84(said or ""):
            return True
        return not said and _is_true_to_its_degrees(table, source, roles) is False
    except InputError:
        return False


def _is_true_to_its_degrees(table: Table, source: Source, roles: Mapping[str, int]) -> bool | None:
    """Whether x and y that may not be metres are, by a latitude and longitude beside them."""
    try:
        others = layout.assign_roles(table, source, Remarks(), degrees=True)
        if "x" not in roles or "lat" not in others:
            return None
        metres = NumberReader(table, source, _axes(roles), False, _axes(roles))
        degrees = NumberReader(table, source, [], True, _axes(others))
    except InputError:
        return None
    pairs = [(metres.point(row), degrees.point(row)) for row in table.rows]
    both = np.array([pair for pair in pairs if all(pair)])
    return lookalikes.are_ground_metres(both[:, 0], both[:, 1]) if len(both) > 1 else None


def _axes(roles: Mapping[str, int]) -> list[int]:
    return [roles[role] for role in ("x", "y", "lon", "lat") if role in roles]


def read_entries(
    table: Table, source: Source, remarks: Remarks, *, degrees: bool, has_coverage: bool
) -> PositionFile:
    """`degrees` is preferred if the table has both. A `has_coverage` site needs no positions."""
    roles = layout.assign_roles(table, source, remarks, degrees=degrees)
    axes = _axes(roles)
    in_degrees = source.units == "degrees" or ("lat" in roles and source.units is None)
    outlines = read_outlines(table, source, remarks) if source.shapes else {}
    placed = bool(axes or outlines)
    if (
        not placed
        and not has_coverage
        and (source.what == "targets" or has_position(table.columns))
    ):
        cure = source.toml_with('x = "COLUMN"', 'y = "COLUMN"')
        text = f"no columns of x and y, or lat and lon, among {some(table.columns)}; write {cure}"
        raise InputError(source.remark("", text))
    if not placed and not has_coverage:
        text = f"has no positions among {some(table.columns)}, so nodes must report their own"
        remarks.warnings.append(source.remark("", text))

    reader = NumberReader(
        table, source, [k for k in roles.values() if k != roles.get("id")], in_degrees, axes
    )
    rows, points, unplaced = [], [], []
    _drop_sums(table, source, remarks)
    found = [
        first_point(outlines[row.place]) if row.place in outlines else reader.point(row)
        for row in table.rows
    ]
    if _is_zero_no_position(found, table, source):
        found = [None if at == (0, 0) else at for at in found]
    for row, at in zip(table.rows, found, strict=True):
        if at is None and placed and not has_coverage and source.unplaced == "skip":
            unplaced.append(row.place)
        else:
            rows.append(row)
            points.append(at)
    heights = reader.heights(rows, roles.get("z"))
    charges = reader.charges(rows, roles.get("pct"), remarks)
    if reader.mistakes:
        raise InputError(*reader.mistakes)
    if unplaced:
        _warn_of_unplaced(unplaced, source, remarks, any_left=bool(rows))
    ids = choose_ids(table.columns, rows, roles, source, remarks)
    tables = [row.cells[roles["hw"]] or None if "hw" in roles else None for row in rows]

    shapes = [outlines.get(row.place) for row in rows]

    read = [f"{role} from `{table.columns[roles[role]]}`" for role in ROLES if role in roles]
    text = f"{count(len(rows), source.what[:-1])}, as {table.format}"
    text += f": {', '.join(read)}" if read else ""
    remarks.notes.append(source.remark("", text))
    entries = list(map(Entry, ids, rows, points, heights, charges, tables, shapes))
    is_checked = not in_degrees and bool(_is_true_to_its_degrees(table, source, roles))
    return PositionFile(source, table, entries, in_degrees, roles, is_checked)


def _is_zero_no_position(
    points: list[tuple[float, float] | None], table: Table, source: Source
) -> bool:
    """On a map, as a GIS writes 0, 0 for a row that it could not place."""
    is_stated = source.crs or source.site_crs or table.crs or "crs" in table.known
    if not (is_stated or table.needs_crs) or source.units == "metres" or (0, 0) not in points:
        return False
    return lookalikes.lacks_fix_at_zero(np.array([at for at in points if at]))


def _drop_sums(table: Table, source: Source, remarks: Remarks) -> None:
    while table.rows and (
        sums := _SUMS & {c.lower().rstrip(":") for c in table.rows[-1].cells[:2]}
    ):
        text = (
            f"is left out, as a row of totals; if it is a {source.what[:-1]}, rename `{min(sums)}`"
        )
        remarks.warnings.append(source.remark(table.rows.pop().place, text))


def _warn_of_unplaced(
    places: list[str], source: Source, remarks: Remarks, *, any_left: bool
) -> None:
    cure = "fill it in"
    if source.what == "nodes":
        keep = source.toml_with('unplaced = "keep"')
        cure += f", or for nodes that report their own, write {keep}"
    elif not source.shapes:
        cure += f", or for areas and lines, write {source.toml_with('shapes = true')}"
    where = f"{places[0].split()[0]} {some([place.split()[1] for place in places], _ROWS_NAMED)}"
    text = f"no position, so {count(len(places), source.what[:-1])} left out; {cure}"
    if not any_left:
        raise InputError(source.remark(where, text))
    remarks.warnings.append(source.remark(where, text))
