"""A file of nodes or targets, as ids, coordinates and charges."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from gateway.model.errors import InputError, Remark
from gateway.model.site import MAX_NODES, MAX_TARGETS
from gateway.model.words import count, some
from gateway.readers import layout, numbers
from gateway.readers.columns import ROLES, has_position, metres_per_unit
from gateway.readers.formats import read_table
from gateway.readers.ids import choose_ids
from gateway.readers.outlines import first_point, read_outlines
from gateway.readers.source import Remarks, Source
from gateway.readers.table import Row, Table, Wish, too_many

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

_FARTHEST_M = 1e9
_ROWS_NAMED = 50
_SUMS = {"total", "totals", "grand total", "sum", "average", "mean"}


class Place(NamedTuple):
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
class Places:
    """`axes` are the names of the columns for east and north."""

    source: Source
    table: Table
    places: list[Place]
    degrees: bool
    axes: tuple[str, ...]

    @property
    def columns(self) -> list[str]:
        return self.table.columns

    @property
    def placed(self) -> list[tuple[Place, float, float]]:
        return [(place, *place.at) for place in self.places if place.at]


def open_table(source: Source, *, needs_positions: bool) -> Table:
    most = MAX_NODES if source.what == "nodes" else MAX_TARGETS
    wish = Wish(source.what, most, partial(layout.is_header, source), source.sheet, source.shapes)
    table = read_table(source.file, wish)
    if not table.columns and not needs_positions:
        of_ids = read_table(source.file, wish._replace(is_header=layout.is_header_of_ids))
        table = of_ids if of_ids.columns else table
    if len(table.rows) > most:
        raise too_many(wish, source.file)
    if not table.rows:
        cure = "give a row for each" + (", or leave `nodes` out" if source.what == "nodes" else "")
        if table.format == "GPX" and source.what == "targets" and not source.shapes:
            cure += f", or for tracks, write {source.setting('shapes = true')}"
        raise InputError(source.remark("", f"has no {source.what}; {cure}"))
    return table


def only_degrees(table: Table, source: Source) -> bool:
    """Whether a file has no metres to offer, so that the other one should be read in degrees."""
    try:
        return (
            "lat" in layout.lay_out(table, source, Remarks(), degrees=False)
            if table.columns
            else False
        )
    except InputError:
        return False


def read_places(
    table: Table, source: Source, remarks: Remarks, *, degrees: bool, surveyed: bool
) -> Places:
    """`degrees` is preferred if the table has both. A `surveyed` site needs no positions."""
    roles = layout.lay_out(table, source, remarks, degrees=degrees)
    axes = [roles[role] for role in ("x", "y", "lon", "lat") if role in roles]
    in_degrees = source.units == "degrees" or ("lat" in roles and source.units is None)
    outlines = read_outlines(table, source, remarks, degrees=in_degrees) if source.shapes else {}
    placed = bool(axes or outlines)
    if not placed and not surveyed and (source.what == "targets" or has_position(table.columns)):
        cure = source.setting('x = "COLUMN"', 'y = "COLUMN"')
        text = f"no columns of x and y, or lat and lon, among {some(table.columns)}; write {cure}"
        raise InputError(source.remark("", text))
    if not placed and not surveyed:
        text = f"has no positions among {some(table.columns)}, so nodes must report their own"
        remarks.warnings.append(source.remark("", text))

    reader = _Cells(
        table, source, [k for k in roles.values() if k != roles.get("id")], in_degrees, axes
    )
    rows, points, unplaced = [], [], []
    _drop_sums(table, source, remarks)
    for row in table.rows:
        outline = outlines.get(row.place)
        at = reader.point(row) if outline is None else first_point(outline)
        if at is None and placed and not surveyed and source.unplaced == "skip":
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
    units = "" if not placed else ", in degrees" if in_degrees else ", in metres"
    text = f"{count(len(rows), source.what[:-1])}{units}, as {table.format}"
    text += f": {', '.join(read)}" if read else ""
    remarks.notes.append(source.remark("", text))
    places = list(map(Place, ids, rows, points, heights, charges, tables, shapes))
    return Places(source, table, places, in_degrees, tuple(table.columns[k] for k in axes))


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
        keep = source.setting('unplaced = "keep"')
        cure += f", or for nodes that report their own, write {keep}"
    elif not source.shapes:
        cure += f", or for areas and lines, write {source.setting('shapes = true')}"
    where = f"{places[0].split()[0]} {some([place.split()[1] for place in places], _ROWS_NAMED)}"
    text = f"no position, so {count(len(places), source.what[:-1])} left out; {cure}"
    if not any_left:
        raise InputError(source.remark(where, text))
    remarks.warnings.append(source.remark(where, text))


class _Cells:
    """Reads one table's numbers, and collects every mistake in them."""

    def __init__(
        self, table: Table, source: Source, used: list[int], degrees: bool, axes: list[int]
    ) -> None:
        self._table, self._source, self._degrees, self._axes = table, source, degrees, axes
        self.mistakes: list[Remark] = []
        numeric = [k for k in used if not (degrees and k in axes)]
        self._number = partial(numbers.number, decimal=source.decimal or self._decimal(numeric))

    def point(self, row: Row) -> tuple[float, float] | None:
        if not self._axes:
            return None
        if self._degrees:
            east, north = (self._read(row, k, numbers.angle, _FARTHEST_M) for k in self._axes)
            if east == north == 0:  # a GPS with no fix
                return None
        else:
            east, north = (self._metres(row, k) for k in self._axes)
        return None if east is None or north is None else (east, north)

    def heights(self, rows: list[Row], column: int | None) -> list[float | None]:
        return [None if column is None else self._metres(row, column) for row in rows]

    def charges(self, rows: list[Row], column: int | None, remarks: Remarks) -> list[float | None]:
        if column is None:
            return [None] * len(rows)
        source, name = self._source, self._table.columns[column]
        values = [self._read(row, column, self._number, math.inf) for row in rows]
        bare = [
            (r, v) for r, v in zip(rows, values, strict=True) if v and "%" not in r.cells[column]
        ]
        if bare and source.charge is None and all(value <= 1 for _, value in bare):
            cure = source.setting('charge = "fraction"')
            text = f'{name} is never above 1; if 1 is full, write {cure} (else "percent")'
            self.mistakes.append(source.remark(bare[0][0].place, text))
        elif bare and source.charge is None and all(0.9 < v < 4.5 for _, v in bare):
            cure = source.setting('pct = ""')
            text = f"{name} is read as percent, but looks like volts; to ignore it, write {cure}"
            remarks.warnings.append(source.remark(bare[0][0].place, text))
        if blank := [row.place for row, value in zip(rows, values, strict=True) if value is None]:
            text = f"{name} is empty, so {count(len(blank), 'node')} taken to be full; fill it in"
            remarks.warnings.append(source.remark(blank[0], text))
        for k, (row, value) in enumerate(zip(rows, values, strict=True)):
            if value is not None and source.charge == "fraction" and "%" not in row.cells[column]:
                value = values[k] = 100 * value
            if value is not None and not 0 <= value <= 100:
                cure = "give a percentage, or to ignore the column write " + source.setting(
                    'pct = ""'
                )
                self.mistakes.append(
                    source.remark(row.place, f"{name} is {row.cells[column]}; {cure}")
                )
        return values

    def _metres(self, row: Row, column: int) -> float | None:
        value = self._read(row, column, self._number, _FARTHEST_M)
        return None if value is None else value * metres_per_unit(self._table.columns[column])

    def _read(
        self, row: Row, column: int, parse: Callable[[str], float], most: float
    ) -> float | None:
        text = row.cells[column]
        if numbers.is_blank(text):
            return None
        if not abs(value := parse(text)) <= most:
            name = self._table.columns[column]
            self.mistakes.append(
                self._source.remark(row.place, f"{name} is {text[:40]!r}; give a number")
            )
            return None
        return value

    def _decimal(self, columns: list[int]) -> str:
        table = self._table
        proven, possible = numbers.decimal_marks(r.cells[k] for r in table.rows for k in columns)
        if len(proven) == 1:
            return next(iter(proven))
        if not proven and set(possible) <= {table.decimal}:
            return table.decimal
        cure = self._source.setting('decimal = ","')
        shown = " and ".join((proven or possible).values())
        text = f'which is the decimal mark in {shown}? Use one, and write {cure} (or ".")'
        raise InputError(self._source.remark("", text))
