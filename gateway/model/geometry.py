"""Positions in metres, and the flat map on which degrees become metres."""

from dataclasses import dataclass
from typing import Any, NamedTuple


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

    def to_degrees(self, position: Position) -> tuple[float, float]:
        """The latitude and longitude that `to_metres` maps to this position."""
        from pymap3d import enu2geodetic

        up = 0.0
        for _ in range(2):  # the ground lies below the plane, by what the first pass finds
            lat, lon, height = enu2geodetic(position.x, position.y, up, self.lat, self.lon, 0)
            up -= height
        return float(lat), float(lon)


def redrawn(position: Position | None, old: Origin | None, new: Origin | None) -> Position | None:
    """The same place on a new map: a site's origin moves with its targets."""
    if position is None or old is None or new is None or old == new:
        return position
    return new.to_metres(*old.to_degrees(position), position.z)


def axes(position: Position | None) -> dict[str, float]:
    """A position as JSON keys: those of `x`, `y` and `z` that are known."""
    return {k: v for k, v in position._asdict().items() if v is not None} if position else {}
