"""Positions in metres, and the flat map on which degrees become metres."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from operator import mul
from typing import Any, NamedTuple

_FARTHEST_REACHES = 10  # a cubic runs wild far from where it was fitted


class Position(NamedTuple):
    """Metres east, north and up."""

    x: float
    y: float
    z: float | None = None


class Facing(NamedTuple):
    """Degrees clockwise from north, and how far to either side the truth may be."""

    heading: float
    error_deg: float = 0


ANY_WAY = Facing(0, 180)


@dataclass(frozen=True)
class Origin:
    """The WGS 84 point at x = y = 0. The map is the plane that touches the Earth there."""

    lat: float
    lon: float

    def project(self, lat: Any, lon: Any) -> tuple[Any, Any]:
        """East and north, for numbers or for arrays of them."""
        from pymap3d import geodetic2enu

        east, north, _ = geodetic2enu(lat, lon, 0 * lat, self.lat, self.lon, 0)
        return east, north

    def to_metres(self, lat: float, lon: float, z: float | None = None) -> Position:
        east, north = self.project(lat, lon)
        return Position(float(east), float(north), z)

    def unproject(self, east: Any, north: Any) -> tuple[Any, Any]:
        """The latitude and longitude that `project` maps to these numbers, or arrays of them."""
        from pymap3d import enu2geodetic

        up = 0.0 * east
        for _ in range(2):  # the ground lies below the plane, by what the first pass finds
            lat, lon, height = enu2geodetic(east, north, up, self.lat, self.lon, 0)
            up = up - height
        return lat, lon

    def to_degrees(self, position: Position) -> tuple[float, float]:
        lat, lon = self.unproject(position.x, position.y)
        return float(lat), float(lon)

    def all_to_degrees(self, positions: Iterable[Position | None]) -> dict[Position, list[float]]:
        """Of each that is known, to about a centimetre. Far quicker than one at a time."""
        import numpy as np

        if not (known := [position for position in positions if position]):
            return {}
        lat, lon = self.unproject(*np.array([position[:2] for position in known], float).T)
        return dict(zip(known, np.column_stack((lat, lon)).round(7).tolist(), strict=True))


@dataclass(frozen=True)
class Grid:
    """A map's grid, such as a UTM zone, around a site. `middle` is the origin's place on it.

    A cubic stands in for the projection, so that a report costs no call to one. It is fitted within
    `reach` of the middle, in the grid's own units, and `terms` are its factors for east and north.
    """

    origin: Origin
    middle: tuple[float, float]
    reach: float
    terms: tuple[tuple[float, float], ...]

    @classmethod
    def through(cls, points: Any, metres: Any, origin: Origin) -> "Grid":
        """From a square of points around the origin, on the grid and on the origin's map."""
        import numpy as np

        middle, reach = points.mean(axis=0), float(np.ptp(points[:, 0]) / 2)
        powers = np.column_stack(_powers(*((points - middle) / reach).T))
        terms = np.linalg.lstsq(powers, metres)[0].tolist()
        return cls(origin, tuple(middle.tolist()), reach, tuple(map(tuple, terms)))

    def holds(self, x: float, y: float) -> bool:
        """Whether x and y are coordinates on the grid, as against metres from the origin.

        They are read in the way that puts them nearer to the site. If the grid's own 0, 0 is near
        the site, that cannot tell the two apart, and they are taken to be on the grid.
        """
        away = math.dist((x, y), self.middle)
        is_near = away < math.hypot(x, y) or math.hypot(*self.middle) < self.reach / 5
        return is_near and away < _FARTHEST_REACHES * self.reach

    def to_metres(self, position: Position, origin: Origin | None) -> Position | None:
        """On the map of `origin`."""
        x, y = position.x - self.middle[0], position.y - self.middle[1]
        powers = _powers(x / self.reach, y / self.reach)
        east, north = (math.fsum(map(mul, powers, axis)) for axis in zip(*self.terms, strict=True))
        return redrawn(Position(east, north, position.z), self.origin, origin)


def _powers(u: Any, v: Any) -> list[Any]:
    return [u**i * v**j for i in range(4) for j in range(4 - i)]


def redrawn(
    position: Position | None, old: Origin | None, new: Origin | None, grid: Grid | None = None
) -> Position | None:
    """The same place, moved from the map of the `old` origin to that of the `new`.

    A site's origin moves when its targets do. And a site that had none, as it was read as plain
    metres, gains one when it names the `grid` that those metres were on.
    """
    if position and grid and old is None and grid.holds(position.x, position.y):
        return grid.to_metres(position, new)
    if position is None or old is None or new is None or old == new:
        return position
    return new.to_metres(*old.to_degrees(position), position.z)


def axes(position: Position | None) -> dict[str, float]:
    """A position as JSON keys: those of `x`, `y` and `z` that are known."""
    return {k: v for k, v in position._asdict().items() if v is not None} if position else {}
