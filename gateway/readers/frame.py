"""Putting nodes and targets on one map, and catching coordinates that are not what they claim."""

import math
from collections.abc import Sequence

import numpy as np

from gateway.model.errors import InputError
from gateway.model.geometry import Origin, Position
from gateway.readers.places import Places

_EARTH_M = 6_371_000
_WIDEST_M = 150_000  # from a site's middle; beyond it, degrees are in doubt
_FLAT_M = 2_000_000  # and beyond this, no flat map will do


def settle_origin(
    files: Sequence[Places], origin: Origin | None, shortest_m: float
) -> Origin | None:
    """The site's origin, if it has degrees. `shortest_m` is its shortest range."""
    files = [file for file in files if file.placed]
    for file in files:
        if file.degrees:
            _check_degrees(file)
        elif file.source.units is None:
            _check_metres(file, shortest_m)
    in_degrees = [file for file in files if file.degrees]
    if in_degrees and len(in_degrees) < len(files) and origin is None:
        other = next(file for file in files if not file.degrees)
        units = in_degrees[0].source.setting('units = "metres"')
        raise InputError(
            in_degrees[0].source.remark(
                in_degrees[0].placed[0][0].row.place,
                f"is in degrees, but {other.source.file.name} is in metres; add "
                "`origin = [LAT, LON]` for the point at x = y = 0, "
                f"or if these are metres too write {units}",
            )
        )
    if len(in_degrees) == 2:
        _check_together(*in_degrees)
    return origin or (_middle(_points(in_degrees[0])) if in_degrees else None)


def positions(file: Places, origin: Origin | None) -> list[Position | None]:
    points = [place.at for place in file.places if place.at]
    if file.degrees and origin and points:
        lon, lat = np.array(points).T
        points = list(zip(*(axis.tolist() for axis in origin.project(lat, lon)), strict=True))
    mapped = iter(points)
    return [Position(*next(mapped), place.z) if place.at else None for place in file.places]


def _check_degrees(file: Places) -> None:
    source, points = file.source, _points(file)
    metres, degrees = (source.setting(f'units = "{units}"') for units in ("metres", "degrees"))
    for place, lon, lat in file.placed:
        if abs(lat) > 90 or abs(lon) > 360:
            swapped = abs(lon) <= 90 and abs(lat) <= 180
            cure = f"if these are metres, write {metres}"
            if swapped:
                cure = f"they look swapped: write {_swap(file)}; or {cure}"
            text = f"latitude {lat:g} and longitude {lon:g} are not on Earth; {cure}"
            raise InputError(source.remark(place.row.place, text))
    away_m = _away_m(points, _middle(points))
    place, lon, lat = file.placed[int(away_m.argmax())]
    has_shapes = any(each.outline is not None for each in file.places)
    whole = bool((points == points.round()).all()) and not has_shapes
    if away_m.max() > _FLAT_M or (source.units is None and (away_m.max() > _WIDEST_M or whole)):
        what = f"lies {away_m.max() / 1000:,.0f} km from the middle" if away_m.any() else "is whole"
        if _away_m(np.array([[lat, lon]]), _middle(points))[0] < _WIDEST_M < away_m.max():
            cure = "its latitude and longitude look swapped; mend the row"
        else:
            cure = f"if these are local units, write {metres}; if they are degrees, {degrees}"
        raise InputError(
            source.remark(place.row.place, f"as degrees, {lat:g}, {lon:g} {what}; {cure}")
        )


def _check_metres(file: Places, shortest_m: float) -> None:
    """A field that is tiny beside its ranges, far from 0, 0 and finely measured is in degrees."""
    points = _points(file)
    tiny = np.ptp(points, axis=0).max() < min(1, shortest_m / 10)
    fine = (abs(points - points.round(3)) > 1e-9).mean() > 0.5
    if tiny and fine and 1 < abs(points).max() <= 180 and (len(points) > 1 or _is_fine(points[0])):
        metres, degrees = (file.source.setting(f'units = "{u}"') for u in ("metres", "degrees"))
        text = f"{' and '.join(file.axes)} look like degrees; write {degrees}, or {metres}"
        raise InputError(file.source.remark(file.placed[0][0].row.place, text))


def _is_fine(point: np.ndarray) -> bool:
    """To between four and eight decimals: more than a tape measures, and less than a program's."""
    return bool((abs(point - point.round(8)) < 1e-12).all())


def _check_together(targets: Places, nodes: Places) -> None:
    middle, points = _middle(_points(targets)), _points(nodes)
    apart_m = _away_m(points, middle).min()
    if apart_m > _WIDEST_M:
        cure = "check that both files are of one site"
        if _away_m(points[:, ::-1], middle).min() < _WIDEST_M:
            cure = (
                f"one has latitude and longitude swapped: write {_swap(nodes)}, or {_swap(targets)}"
            )
        text = f"is {apart_m / 1000:,.0f} km from {targets.source.file.name}; {cure}"
        raise InputError(nodes.source.remark(nodes.placed[0][0].row.place, text))


def _swap(file: Places) -> str:
    return file.source.setting(f'lat = "{file.axes[0]}"', f'lon = "{file.axes[1]}"')


def _points(file: Places) -> np.ndarray:
    return np.array([(east, north) for _, east, north in file.placed])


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
