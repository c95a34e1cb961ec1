"""Areas and lines, and cutting them into cells. Only a site that has one loads shapely."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gateway.model.site import MAX_TARGETS, Shape

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

CORNERS = 5  # a square that has lost a corner to the edge of an area has so many


def shape_of(geometry: "BaseGeometry") -> Shape:
    """A ring that crosses itself is split where it does."""
    import shapely

    areas, lines, parts = [], [], [shapely.make_valid(geometry)]
    while parts:
        part = parts.pop(0)
        if isinstance(part, shapely.Polygon) and not part.is_empty:
            areas.append(tuple(map(_path, (part.exterior, *part.interiors))))
        elif hasattr(part, "geoms"):
            parts += list(part.geoms)
        elif not part.is_empty:
            lines.append(_path(part))
    return Shape(tuple(areas), tuple(lines))


def geometry_of(shape: Shape) -> "BaseGeometry":
    import shapely

    parts: list[BaseGeometry] = [shapely.Polygon(rings[0], rings[1:]) for rings in shape.areas]
    parts += [shapely.LineString(p) if len(p) > 1 else shapely.Point(p[0]) for p in shape.lines]
    if len(parts) == 1:
        return parts[0]
    return shapely.GeometryCollection(parts)


@lru_cache(maxsize=MAX_TARGETS)
def outline(shape: Shape, cell_m: float) -> Shape:
    """With no more detail than a map needs."""
    return shape_of(geometry_of(shape).simplify(cell_m / 4))


@lru_cache(maxsize=MAX_TARGETS)
def cells_in(shape: Shape, cell_m: float) -> float:
    """About how many `cut` would give."""
    geometry = geometry_of(shape)
    return float(geometry.area / cell_m**2 + geometry.length / cell_m + 1)


@lru_cache(maxsize=256)
def cut(shape: Shape, cell_m: float) -> NDArray[np.float64]:
    """By cell, corner and axis. Each cell is convex, and together they hold the whole shape."""
    import shapely

    cells = [_of_area(shapely.Polygon(rings[0], rings[1:]), cell_m) for rings in shape.areas]
    return np.concatenate(cells + [_of_line(np.array(path), cell_m) for path in shape.lines])


def _path(line: "BaseGeometry") -> tuple[tuple[float, float], ...]:
    return tuple((point[0], point[1]) for point in line.coords)


def _of_area(area: "BaseGeometry", cell_m: float) -> NDArray[np.float64]:
    """Squares are quartered again and again, so a long thin area costs no more than its cells."""
    import shapely

    west, south, east, north = area.bounds
    halvings = max(math.ceil(math.log2(max(east - west, north - south) / cell_m)), 0)
    x, y, pieces = np.array([west]), np.array([south]), np.array([area], object)
    is_whole = np.array([False])
    for side in cell_m * 2.0 ** np.arange(halvings - 1, -1, -1):
        x, y = (x[:, None] + [0, side, 0, side]).ravel(), (y[:, None] + [0, 0, side, side]).ravel()
        pieces, is_whole = pieces.repeat(4), is_whole.repeat(4)
        edge = np.flatnonzero(~is_whole)
        boxes = shapely.box(x[edge], y[edge], x[edge] + side, y[edge] + side)
        pieces[edge] = shapely.intersection(pieces[edge], boxes)
        share = np.ones(len(x))
        share[edge] = shapely.area(pieces[edge]) / side**2
        x, y, pieces, is_whole = (each[share > 0] for each in (x, y, pieces, share > 1 - 1e-9))
    square = cell_m * np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    cells: NDArray[np.float64] = np.column_stack((x, y))[:, None] + square
    cells[~is_whole] = _corners(pieces[~is_whole])
    return cells


def _of_line(path: NDArray[np.float64], cell_m: float) -> NDArray[np.float64]:
    import shapely

    along_m = np.append(0, np.hypot(*np.diff(path, axis=0).T).cumsum())
    count = max(math.ceil(along_m[-1] / cell_m), 1)
    ends_m = np.linspace(0, along_m[-1], count + 1)
    ends = np.column_stack([np.interp(ends_m, along_m, axis) for axis in path.T])
    # Each stretch has its two ends, and the bends between them.
    bends = (ends_m.searchsorted(along_m, side="right") - 1).clip(max=count - 1)
    stretch = np.concatenate((np.arange(count), np.arange(count), bends))
    order = stretch.argsort(kind="stable")
    points = np.concatenate((ends[:-1], ends[1:], path))
    return _corners(shapely.multipoints(points[order], indices=stretch[order]))


def _corners(pieces: Any) -> NDArray[np.float64]:
    """Of each piece's hull, or of the least rectangle round it if that has too many."""
    import shapely

    hulls = shapely.convex_hull(pieces)
    has_too_many = shapely.get_num_coordinates(hulls) > CORNERS + 1  # a ring ends where it begins
    hulls[has_too_many] = shapely.oriented_envelope(hulls[has_too_many])
    counts = shapely.get_num_coordinates(hulls).astype(np.intp)
    index = (counts.cumsum() - counts)[:, None] + np.minimum(
        np.arange(CORNERS), counts[:, None] - 1
    )
    corners: NDArray[np.float64] = shapely.get_coordinates(hulls)[index]
    return corners
