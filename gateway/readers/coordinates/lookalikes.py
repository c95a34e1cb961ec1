"""Numbers that are given as metres, and look like degrees or a map's grid."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gateway.model.errors import InputError
from gateway.model.geometry import Origin
from gateway.readers.columns import unit_m
from gateway.readers.coordinates.crs import RADIUS_M, Points
from gateway.readers.remarks import Remarks

if TYPE_CHECKING:
    from gateway.readers.positions.position_file import PositionFile

GRID_M = 100_000  # a field this far from 0, 0 was not measured with a tape
_NEAR_THE_EQUATOR_M = 900_000  # within this, Web Mercator is only 1% or so too long
_TELLING_M = 30  # five decimals of a degree are a metre or so
SITE_DEG, _REGION_DEG = 3, 10  # the widest that a site is, and a list that one is taken from
# How many times its own width a field lies from 0, 0. People put that in or near their field.
_APART, _FAR_APART = 3, 20


def can_be_degrees(points: Points, widest: float = SITE_DEG) -> bool:
    """Whether they are on Earth in either order, and no wider than a site."""
    points = _without_zeros(points)
    on_earth = (abs(points) <= (360, 90)).all() or (abs(points) <= (90, 180)).all()
    return bool(on_earth and _width_deg(points) < widest)


def look_like_degrees(points: Points) -> bool:
    """A small cluster, well away from 0, 0, and given to more decimals than metres need."""
    points = _without_zeros(points)
    if not can_be_degrees(points, _REGION_DEG):
        return False
    width, away = _width_deg(points), abs(points).max(axis=1).min()
    if _has_decimals(points, 3):
        return bool(away > max(1, _APART * width))
    is_broken = (abs(points - points.round(1)) > 1e-9).any()
    return bool(is_broken and away > max(5, _FAR_APART * width) and width)


def lacks_fix_at_zero(points: Points) -> bool:
    """Whether 0, 0 among these stands for no position."""
    others = _without_zeros(points)
    return look_like_degrees(others) or bool(abs(others).max(axis=1).min() > GRID_M / 10)


def are_ground_metres(points: Points, degrees: Points) -> bool | None:
    """By the same places' longitudes and latitudes. None if there is no cause to doubt them, or
    the places are too close together to tell."""
    is_degrees = can_be_degrees(points, _REGION_DEG) and np.allclose(points, degrees, atol=0.01)
    if not (is_degrees or abs(np.median(points, axis=0)).max() >= GRID_M):
        return None
    if not (abs(degrees) <= (360, 90)).all():
        return None
    lon, lat = np.radians(degrees).T
    mercator = RADIUS_M * np.column_stack((lon, np.arcsinh(np.tan(lat))))
    if np.median(np.hypot(*(points - mercator).T)) < _TELLING_M:
        return False
    ground = np.column_stack(Origin(*degrees[0, ::-1]).project(*degrees.T[::-1]))
    apart_m, said_m = np.hypot(*ground.T), np.hypot(*(points - points[0]).T)
    far = apart_m > _TELLING_M
    if is_degrees or not far.any():
        return False if is_degrees else None
    return bool(np.median(abs(said_m - apart_m)[far] - 0.005 * apart_m[far]) < _TELLING_M / 15)


def check_metres(files: Sequence["PositionFile"], shortest_m: float, remarks: Remarks) -> None:
    """These files are all that the site has in metres. Raises InputError if one cannot be."""
    doubted = [file for file in files if not file.is_said_to_be_metres]
    for file in doubted:
        _check_for_degrees(file, files, shortest_m, remarks)
    if len(doubted) == len(files):
        checked = [file.points[0] for file in files if file.is_checked_on_the_ground]
        for file in {file.source.file: file for file in reversed(files)}.values():
            if all(math.dist(np.median(file.points, axis=0), at) > GRID_M for at in checked):
                _check_for_grid(file, remarks)


def _check_for_degrees(
    file: "PositionFile", files: Sequence["PositionFile"], shortest_m: float, remarks: Remarks
) -> None:
    if any(map(unit_m, file.axes)):
        return
    points, core = file.points, _core(file.points)
    width, away = _width_deg(core), abs(core).max(axis=1).min()
    is_cluster = look_like_degrees(core) and _has_decimals(core, 3) and away > _FAR_APART * width
    # A few points may lie close together by chance, among others that are plainly in metres.
    together = np.vstack([each.points for each in files])
    is_alone = any(_is_beside(core, each.points, shortest_m) for each in files if each is not file)
    is_plain = is_cluster and len(np.unique(core, axis=0)) > 2 and not is_alone
    metres, degrees = (file.source.toml_with(f'units = "{u}"') for u in ("metres", "degrees"))
    text = f"{' and '.join(file.axes) or 'its points'} look like degrees"
    place = file.placed[0][0].row.place
    is_tiny = _is_tiny(points, shortest_m)
    if (is_tiny and not is_alone) or (is_plain and away > 5 and width < shortest_m / 10):
        raise InputError(file.source.remark(place, f"{text}; write {degrees}, or {metres}"))
    spots = np.unique(_without_zeros(together), axis=0)
    if is_tiny or (is_cluster and not is_alone and len(np.unique(core, axis=0)) > 1):
        is_likely = True
    elif len(spots) > 2:
        is_likely = look_like_degrees(spots) or _may_be_a_country(spots, shortest_m)
    else:  # so few may lie anywhere
        is_far = abs(spots).max() > _FAR_APART * _width_deg(spots)
        is_likely = is_far and look_like_degrees(spots) and (len(spots) > 1 or _is_typed(spots))
    if is_likely:
        text += f", but are read as metres; write {degrees}, or {metres}"
        remarks.warnings.append(file.source.remark(place, text))
    elif can_be_degrees(together, 180) and _has_decimals(points, 3):
        text = f"would fit on Earth as degrees too; if that is what they are, write {degrees}"
        remarks.notes.append(file.source.remark("", text))


def _check_for_grid(file: "PositionFile", remarks: Remarks) -> None:
    east, north = np.median(file.points, axis=0)
    if max(abs(east), abs(north)) < GRID_M or file.is_checked_on_the_ground:
        return
    text = f"{east:.0f}, {north:.0f} is on some map's grid, and is read as metres on the ground"
    cure = 'name the projection, as `crs = "EPSG:27700"`'
    has_unit, is_stretched = any(map(unit_m, file.axes)), abs(north) >= _NEAR_THE_EQUATOR_M
    if not has_unit:
        text += ". If it is in feet, distances are 3.3 times too long"
    if is_stretched and max(abs(east), abs(north)) < math.pi * RADIUS_M:
        too_long = math.cosh(north / RADIUS_M) - 1
        text += f". In Web Mercator, distances are {too_long:.0%} too long"
        cure = 'name the projection, as `crs = "EPSG:3857"` for Web Mercator'
        if GRID_M < east < 9 * GRID_M and north > 0:
            cure += ' or "EPSG:32632" for UTM zone 32 north'
    metres = file.source.toml_with('units = "metres"')
    is_small_grid = 0 <= min(east, north) <= max(east, north) < _NEAR_THE_EQUATOR_M
    said = remarks.notes if has_unit and is_small_grid else remarks.warnings
    said.append(file.source.remark("", f"{text}; {cure}, or write {metres}"))


def _is_tiny(points: Points, shortest_m: float) -> bool:
    """Beside its ranges, while far from 0, 0 and finely measured."""
    tiny = np.ptp(points, axis=0).max() < min(1, shortest_m / 10)
    is_fine = _has_decimals(points, 3) and (len(points) > 1 or _is_typed(points))
    return bool(tiny and is_fine and 1 < abs(points).max() <= 180)


def _is_typed(points: Points) -> bool:
    """Four to eight decimals are more than a tape measures, and fewer than a program writes."""
    return _has_decimals(points, 3) and bool((abs(points - points.round(8)) < 1e-12).all())


def _may_be_a_country(points: Points, shortest_m: float) -> bool:
    """Too wide to be told by its shape, but as metres it would be a strange field: one that any
    node covers whole, or one that lies wholly far to the west of its own 0, 0."""
    if not (can_be_degrees(points, 90) and _has_decimals(points, 1)):
        return False
    width, away = _width_deg(points), abs(points).max(axis=1).min()
    if _is_typed(points):
        is_aside = away > max(4, width / _APART)
    else:  # a room may be measured to the centimetre, from a corner of its building
        is_aside = away > max(4, _APART * width) and len(points) > 4
    is_senseless = width < shortest_m and is_aside
    is_west = points[:, 0].max() < -width / 2 < -5 and _has_decimals(points, 3)
    return bool(is_senseless or is_west)


def _is_beside(points: Points, metres: Points, range_m: float) -> bool:
    """Whether the points are in a field that does not itself look like degrees."""
    low, high = metres.min(axis=0) - range_m, metres.max(axis=0) + range_m
    inside = ((low <= points) & (points <= high)).all()
    return bool(inside and not look_like_degrees(_core(metres)))


def _core(points: Points) -> Points:
    """Without the quarter that lies farthest out, where a -999 or a lost sign would be."""
    points = _without_zeros(points)
    order = abs(points - np.median(points, axis=0)).max(axis=1).argsort()
    core: Points = points[order[: math.ceil(0.75 * len(points))]]
    return core


def _without_zeros(points: Points) -> Points:
    others: Points = points[points.any(axis=1)]
    return others if len(others) else points


def _width_deg(points: Points) -> float:
    """The date line is no edge."""
    return float(np.ptp((points - points[0] + 180) % 360, axis=0).max())


def _has_decimals(points: Points, more_than: int) -> bool:
    return bool((abs(points - points.round(more_than)) > 1e-9).mean() > 0.5)
