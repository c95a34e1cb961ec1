"""Putting nodes and targets on one map, and catching coordinates that are not what they claim."""

import math
from collections.abc import Sequence

import numpy as np

from gateway.model.errors import InputError
from gateway.model.geometry import Origin, Position
from gateway.readers.coordinates.lookalikes import check_metres
from gateway.readers.positions.outlines import check_units
from gateway.readers.positions.position_file import PositionFile
from gateway.readers.remarks import Remarks

_EARTH_M = 6_371_000
_WIDEST_M = 150_000  # from a site's middle; beyond it, degrees are in doubt
_TRUE_M = 285_000  # and beyond this, the flat map is out by over 0.1%
_FLAT_M = 2_000_000  # and beyond this, no flat map will do


def settle_origin(
    files: Sequence[PositionFile], origin: Origin | None, shortest_m: float, remarks: Remarks
) -> Origin | None:
    """The site's origin, if it has degrees. `shortest_m` is its shortest range."""
    files = [file for file in files if file.placed]
    for file in files:
        _check_outlines(file)
        if file.degrees:
            _check_degrees(file)
    check_metres([file for file in files if not file.degrees], shortest_m, remarks)
    for file in files:
        if not file.system:
            units = "degrees" if file.degrees else "metres"
            remarks.notes.append(file.source.remark("", f"is in {units}"))
    in_degrees = [file for file in files if file.degrees]
    if in_degrees and len(in_degrees) < len(files) and origin is None:
        other = next(file for file in files if not file.degrees)
        units = in_degrees[0].source.toml_with('units = "metres"')
        grid = other.source.toml_with('crs = "CODE"')
        text = (
            f"is in {in_degrees[0].system or 'degrees'}, but {other.source.file.name} is in "
            f"metres; add `origin = [LAT, LON]` for the point at x = y = 0, or if that file is on "
            f"a map's grid write {grid}, or if these are metres too write {units}"
        )
        raise InputError(in_degrees[0].source.remark(in_degrees[0].placed[0][0].row.place, text))
    if len(in_degrees) == 2:
        _check_together(*in_degrees)
    origin = origin or (_middle(in_degrees[0].points) if in_degrees else None)
    for file in in_degrees:
        assert origin
        _check_flatness(file, origin, remarks)
    return origin


def positions(file: PositionFile, origin: Origin | None) -> list[Position | None]:
    points = [entry.at for entry in file.entries if entry.at]
    if file.degrees and origin and points:
        lon, lat = np.array(points).T
        points = list(zip(*(axis.tolist() for axis in origin.project(lat, lon)), strict=True))
    mapped = iter(points)
    return [Position(*next(mapped), entry.z) if entry.at else None for entry in file.entries]


def _check_degrees(file: PositionFile) -> None:
    source, points = file.source, file.points
    metres, degrees = (source.toml_with(f'units = "{units}"') for units in ("metres", "degrees"))
    for entry, lon, lat in file.placed:
        if abs(lat) > 90 or abs(lon) > 360:
            swapped = abs(lon) <= 90 and abs(lat) <= 180
            grid = source.toml_with('crs = "CODE"')
            cure = f"if they are on a map's grid, write {grid}; if local metres, {metres}"
            if swapped:
                cure = f"they look swapped: write {_swap(file)}; or {cure}"
            text = f"latitude {lat:g} and longitude {lon:g} are not on Earth; {cure}"
            raise InputError(source.remark(entry.row.place, text))
    away_m = _away_m(points, _middle(points))
    entry, lon, lat = file.placed[int(away_m.argmax())]
    has_shapes = any(each.outline is not None for each in file.entries)
    whole = bool((points == points.round()).all()) and not has_shapes
    if file.system and away_m.max() > _FLAT_M:
        text = f"lies {away_m.max() / 1000:,.0f} km from the middle; mend the row"
        raise InputError(source.remark(entry.row.place, text))
    is_guess = source.units is None and not file.system
    if away_m.max() > _FLAT_M or (is_guess and (away_m.max() > _WIDEST_M or whole)):
        what = f"lies {away_m.max() / 1000:,.0f} km from the middle" if away_m.any() else "is whole"
        if _away_m(np.array([[lat, lon]]), _middle(points))[0] < _WIDEST_M < away_m.max():
            cure = "its latitude and longitude look swapped; mend the row"
        else:
            cure = f"if these are local units, write {metres}; if they are degrees, {degrees}"
        raise InputError(
            source.remark(entry.row.place, f"as degrees, {lat:g}, {lon:g} {what}; {cure}")
        )


def _check_outlines(file: PositionFile) -> None:
    source, mistakes = file.source, []
    if file.is_said_to_be_metres and not file.degrees:
        return
    for entry in file.entries:
        try:
            if entry.outline is not None:
                check_units(entry.outline, source, degrees=file.degrees)
        except ValueError as error:
            mistakes.append(source.remark(entry.row.place, str(error)))
    if mistakes:
        raise InputError(*mistakes)


def _check_flatness(file: PositionFile, origin: Origin, remarks: Remarks) -> None:
    away_m = _away_m(file.points, origin)
    if away_m.max() > _TRUE_M:
        short = 1 - math.cos(away_m.max() / _EARTH_M)
        text = (
            f"lies {away_m.max() / 1000:,.0f} km from the origin, where distances come out up to "
            f"{short:.1%} short; check the row and `origin`, or split the site"
        )
        remarks.warnings.append(file.source.remark(file.placed[away_m.argmax()][0].row.place, text))


def _check_together(targets: PositionFile, nodes: PositionFile) -> None:
    middle, points = _middle(targets.points), nodes.points
    apart_m = _away_m(points, middle).min()
    if apart_m > _WIDEST_M:
        cure = "check that both files are of one site"
        if nodes.system or targets.system:
            cure += ", and each one's `crs`"
        if nodes.axes and targets.axes and _away_m(points[:, ::-1], middle).min() < _WIDEST_M:
            cure = (
                f"one has latitude and longitude swapped: write {_swap(nodes)}, or {_swap(targets)}"
            )
        text = f"is {apart_m / 1000:,.0f} km from {targets.source.file.name}; {cure}"
        raise InputError(nodes.source.remark(nodes.placed[0][0].row.place, text))


def _swap(file: PositionFile) -> str:
    return file.source.toml_with(f'lat = "{file.axes[0]}"', f'lon = "{file.axes[1]}"')


def _on_sphere(points: np.ndarray) -> np.ndarray:
    lon, lat = np.radians(points).T
    return np.column_stack((np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)))


def _middle(points: np.ndarray) -> Origin:
    """By way of three dimensions, so that the date line is no edge."""
    x, y, z = np.median(_on_sphere(points), axis=0)
    lat, lon = math.atan2(z, math.hypot(x, y)), math.atan2(y, x)
    return Origin(round(math.degrees(lat), 6), round(math.degrees(lon), 6))


def _away_m(points: np.ndarray, origin: Origin) -> np.ndarray:
    chord = np.linalg.norm(
        _on_sphere(points) - _on_sphere(np.array([[origin.lon, origin.lat]])), axis=1
    )
    away_m: np.ndarray = 2 * _EARTH_M * np.arcsin((chord / 2).clip(max=1))
    return np.where(away_m < 1, 0, away_m)
