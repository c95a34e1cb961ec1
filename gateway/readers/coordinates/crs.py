"""Coordinate systems, by way of pyproj, which is loaded only for one that is not WGS 84."""

import math
import re
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

Points = NDArray[np.float64]  # by point, then east and north

WGS84 = "EPSG:4326"
RADIUS_M = 6_378_137  # of the equator, in WGS 84 and so in Web Mercator
INSTALL = "run `pip install 'motegate[gis]'`"
_WGS84 = re.compile(r"(.*\bEPSG\b.*\b)?(4326|4979)|.*\bCRS:?84h?|WGS[ _-]?(19)?84", re.IGNORECASE)
_ONLY_ESRI = range(100_000, 900_000)  # codes that ArcGIS gives with no authority


class CrsError(ValueError):
    """Why a system cannot be used, with the cure."""


def is_wgs84(name: str) -> bool:
    return "[" not in name and bool(_WGS84.fullmatch(name))


def utm(zone: int, *, south: bool) -> str:
    return f"EPSG:{(32700 if south else 32600) + zone}"


class CoordinateSystem:
    """A grid, or degrees on some datum. Raises CrsError.

    A UTM zone is put `on_datum_of` another system, if that is given.
    """

    def __init__(self, name: str, on_datum_of: "CoordinateSystem | None" = None) -> None:
        crs = _look_up(name)
        up = [axis for axis in crs.axis_info if axis.direction in ("up", "down")]
        self._crs: CRS = crs.to_2d()
        self._area = crs.area_of_use
        if on_datum_of and crs.utm_zone and (datum := on_datum_of._crs.geodetic_crs):
            from pyproj.crs.crs import ProjectedCRS

            title = f"{datum.name} / UTM zone {crs.utm_zone}"
            self._crs = ProjectedCRS(crs.coordinate_operation, title, geodetic_crs=datum)
        self.is_grid, self.is_local = crs.is_projected, crs.is_engineering
        if not (self.is_grid or self.is_local or crs.is_geographic):
            raise CrsError(f"{crs.name} is no map; give a grid, or latitude and longitude")
        first = self._crs.axis_info[0]
        self.unit_m = 1.0 if crs.is_geographic else first.unit_conversion_factor
        self.height_unit_m = self.unit_m
        if up:
            self.height_unit_m = up[0].unit_conversion_factor * (up[0].direction == "up" or -1)
        self.x_is_north = first.direction == "north" and first.abbrev.upper() == "X"
        self.utm_zone = crs.utm_zone
        self.name, self.title = name, self._crs.name
        self._to_wgs84: Transformer | None = None
        if not self.is_local:
            self._any_way = _transformer(self._crs)

    @property
    def code(self) -> str:
        """The shortest way to name it."""
        authority = self._crs.to_authority()
        return ":".join(authority) if authority else "CODE"

    @property
    def accuracy_m(self) -> float | None:
        """Of the shift from its datum to WGS 84, once used. None if no shift is known."""
        assert self._to_wgs84
        is_modern = self._crs.ellipsoid and self._crs.ellipsoid.semi_major_metre == RADIUS_M
        if "ballpark" in self._to_wgs84.description.lower() and not is_modern:
            return None
        return max(self._to_wgs84.accuracy, 0)

    def off_its_area_deg(self, point: Points) -> float:
        """How far a point lies outside the area that the system is meant for."""
        lon, lat = self._any_way.transform(*point)
        if not (abs(lon) <= 360 and abs(lat) <= 90):
            return math.inf
        if self._area is None:
            return 0
        west, south, east, north = self._area.bounds
        width = east - west + 360 * (east < west)
        from_middle = abs((lon - west - width / 2 + 180) % 360 - 180)
        return float(max(from_middle - width / 2, south - lat, lat - north, 0))

    def to_degrees(self, points: Points) -> Points:
        """Longitude and latitude in WGS 84; not finite for a point that is off the map."""
        if self._to_wgs84 is None:
            # PROJ picks a datum shift for each point. One is kept, so that no seam cuts the field.
            any_way = self._any_way
            found = any_way.transform(*np.median(points, axis=0))
            has_several = "unavailable" in any_way.description and math.isfinite(found[0])
            self._to_wgs84 = any_way.get_last_used_operation() if has_several else any_way
        return np.column_stack(self._to_wgs84.transform(*points.T.tolist()))

    def from_degrees(self, lon: float, lat: float) -> Points:
        return np.array(self._any_way.transform(lon, lat, direction="INVERSE"))


def _transformer(crs: "CRS") -> "Transformer":
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(crs, WGS84, always_xy=True)
    except ProjError:
        raise CrsError(f"{crs.name} cannot be related to WGS 84; give another") from None


def _look_up(name: str) -> "CRS":
    shown = (re.findall(r'\["([^"]*)', name) or [name])[0][:60]
    try:
        import pyproj
    except ImportError:
        raise CrsError(f"the coordinate system {shown} needs pyproj; {INSTALL}") from None
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    if code := re.fullmatch(r"(?:EPSG\W*)?(\d{1,7})(?:\.0)?", name, re.IGNORECASE):
        name = f"{'ESRI' if int(code[1]) in _ONLY_ESRI else 'EPSG'}:{code[1]}"
    unknown = CrsError(f'{shown!r} is no known coordinate system; give a code such as "EPSG:27700"')
    try:
        crs = pyproj.CRS(name)
    except pyproj.exceptions.CRSError:
        raise unknown from None
    # PROJ takes any part of a name for the whole: `foo` is Amersfoort.
    if not set(name) & set(":=[") and _letters(name) != _letters(crs.name):
        raise unknown
    return crs


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()
