"""Targets that are areas or lines: from a column of WKT to shapes on the site's map."""

import re
import warnings
from typing import TYPE_CHECKING

import numpy as np

from gateway.model.errors import InputError
from gateway.model.geometry import Origin, Position
from gateway.model.shapes import cells_in, geometry_of, shape_of
from gateway.model.site import Shape, Site
from gateway.model.spots import MAX_CELLS, cell_size_m
from gateway.model.words import count
from gateway.readers import numbers
from gateway.readers.formats.table import Table
from gateway.readers.positions import layout
from gateway.readers.positions.source import Source
from gateway.readers.remarks import Remarks

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

SRID = re.compile(r"\s*SRID=(\d{1,9});", re.IGNORECASE)
_FARTHEST_M, _WIDEST_DEG = 1e9, 3
_DEEPEST = 20  # collections within collections
_COARSEST = 1 / 3  # of the shortest top range; a larger cell leaves a node too little of it


def read_outlines(table: Table, source: Source, remarks: Remarks) -> dict[str, "BaseGeometry"]:
    """By the place of each row that has one. Raises InputError with every mistake."""
    column = layout.extra_column(table, source, "shape", remarks)
    outlines, mistakes = {}, []
    for row in table.rows if column is not None else ():
        assert column is not None
        if not numbers.is_blank(text := row.cells[column]):
            try:
                outlines[row.place] = _geometry(text)
            except ValueError as error:
                mistakes.append(source.remark(row.place, str(error)))
    if mistakes:
        raise InputError(*mistakes)
    return outlines


def first_point(outline: "BaseGeometry") -> tuple[float, float]:
    import shapely

    east, north = shapely.get_coordinates(outline)[0].tolist()
    return east, north


def on_the_map(
    outline: "BaseGeometry", z: float | None, origin: Origin | None
) -> tuple[Shape | None, Position]:
    """In metres, with a place for its label. A single point has no shape."""
    import shapely

    if origin:
        outline = shapely.transform(outline, lambda p: np.column_stack(origin.project(*p.T[::-1])))
    shape = shape_of(outline)
    whole = geometry_of(shape)
    label = whole.representative_point()
    return None if isinstance(whole, shapely.Point) else shape, Position(label.x, label.y, z)


def check_cells(site: Site, source: Source, remarks: Remarks) -> None:
    """Raises InputError if the shapes cannot be cut to suit the ranges."""
    if not (cell_m := cell_size_m(site)):
        return
    shapes = [target.shape for target in site.targets if target.shape]
    cells = sum(cells_in(shape, cell_m) for shape in shapes)
    range_m = min(table.range_m[-1] for table in site.hardware.values())
    if cells > MAX_CELLS:
        text = f"has about {cells:,.0f} cells of {cell_m:g} m, over the limit of {MAX_CELLS:,}"
        raise InputError(source.remark("", f"{text}; raise `cell_m`, or leave it out"))
    if cell_m > _COARSEST * range_m and not site.cell_m:
        text = (
            f"has shapes too large for ranges of {range_m:g} m; check its units, or split the site"
        )
        raise InputError(source.remark("", text))
    text = f"{count(len(shapes), 'shape')}, cut into cells of {cell_m:.3g} m"
    remarks.notes.append(source.remark("", text))
    if cell_m > _COARSEST * range_m:
        text = f"cells of {cell_m:g} m waste much of a range of {range_m:g} m; lower `cell_m`"
        remarks.warnings.append(source.remark("", text))


def parse(text: str, source: Source, *, degrees: bool) -> "BaseGeometry":
    """Raises ValueError."""
    check_units(outline := _geometry(text), source, degrees=degrees)
    return outline


def _geometry(text: str) -> "BaseGeometry":
    import shapely

    try:
        if text.upper().count("COLLECTION") > _DEEPEST:
            raise ValueError("it has too many collections")
        with warnings.catch_warnings(action="ignore"):
            outline = shapely.from_wkt(SRID.sub("", text, 1))
    except (shapely.errors.ShapelyError, ValueError, NotImplementedError) as error:
        why = " ".join(str(error).rpartition("Exception: ")[2].split())[:100]
        cure = "give a point, a line of two points or more, or an area whose rings are closed"
        raise ValueError(f"has a shape that cannot be read ({why}); {cure}") from None
    points = shapely.get_coordinates(outline)
    if not len(points) or not (abs(points) <= _FARTHEST_M).all():
        raise ValueError("has a shape with no points, or with one that is no number; mend it")
    return shapely.force_2d(outline)


def check_units(outline: "BaseGeometry", source: Source, *, degrees: bool) -> None:
    """Raises ValueError if a shape cannot be in the units that it is taken in."""
    import shapely

    points = shapely.get_coordinates(outline)
    on_earth = (abs(points) <= (360, 90)).all()
    across = np.ptp((points - points[0] + 180) % 360, axis=0).max()
    as_degrees, as_metres = (source.toml_with(f'units = "{u}"') for u in ("degrees", "metres"))
    if degrees and not (on_earth and across < _WIDEST_DEG):
        cure = f"give longitude first, or a grid's `crs`; or for local metres write {as_metres}"
        raise ValueError(f"has a shape that is not on Earth, or spans a whole region; {cure}")
    if not degrees and source.units is None and on_earth and 0 < across < 0.5:
        raise ValueError(f"has a shape that looks like degrees; write {as_degrees}, or {as_metres}")
