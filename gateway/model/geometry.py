"""Positions in metres, and the flat map on which degrees become metres."""

from dataclasses import dataclass
from typing import NamedTuple


class Position(NamedTuple):
    """Metres east, north and up."""

    x: float
    y: float
    z: float | None = None


@dataclass(frozen=True)
class Origin:
    """The WGS 84 point at x = y = 0. The map is the plane that touches the Earth there."""

    lat: float
    lon: float

    def to_metres(self, lat: float, lon: float, z: float | None = None) -> Position:
        from pymap3d import geodetic2enu

        east, north, _ = geodetic2enu(lat, lon, 0, self.lat, self.lon, 0)
        return Position(float(east), float(north), z)

    def to_degrees(self, position: Position) -> tuple[float, float]:
        """The latitude and longitude that `to_metres` maps to this position."""
        from pymap3d import enu2geodetic

        up = 0.0
        for _ in range(2):  # the ground lies below the plane, by what the first pass finds
            lat, lon, height = enu2geodetic(position.x, position.y, up, self.lat, self.lon, 0)
            up -= height
        return float(lat), float(lon)
