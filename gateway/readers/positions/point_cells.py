"""Both coordinates in one cell, which are split into columns of their own."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from gateway.model.errors import InputError
from gateway.readers import columns, numbers
from gateway.readers.coordinates import zones
from gateway.readers.coordinates.lookalikes import look_like_degrees
from gateway.readers.formats.table import Row, Table
from gateway.readers.positions import layout
from gateway.readers.positions.source import Source
from gateway.readers.remarks import Remarks

_NAMES = (
    "location loc position pos coordinates coordinate coords coord geometry geom wkt ewkt wkb "
    "shape point geopoint geolocation georeference gps latlon latlng latlong lonlat lnglat xy "
    "lat lon ngr gridref ref reference mgrs utm"
)
_LONGEST = 300
_N = r"[-+\u2212]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?"
_WKT = re.compile(
    rf"(?:SRID=(\d+);\s*)?(?:MULTI)?POINT\s*(ZM|Z|M)?[\s(]+({_N})[\s,]+({_N})(?:\s+({_N}))?"
    rf"(?:\s+{_N})?[\s)]*\)"
)
_NO_POINT = re.compile(r"(SRID=\d+;\s*)?((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\b")
_WKB = re.compile(r"0[01][0-9A-F]{40,}")
_GEOJSON = re.compile(rf"COORDINATES\W+?\[\s*({_N})\s*,\s*({_N})(?:\s*,\s*({_N}))?\s*\]")
_PAIR = re.compile(rf"[(\[]?\s*({_N})°?\s*[,;/\s]\s*({_N})°?(?:\s*[,;\s]\s*({_N}))?\s*[)\]]?")
_FROM_R = re.compile(rf"C\(({_N}), ?({_N})(?:, ?({_N}))?\)")
# ODK and KoboToolbox give latitude, longitude, altitude and accuracy.
_GEOPOINT = re.compile(rf"(-?\d\d?\.\d{{4,}}) (-?\d{{1,3}}\.\d{{4,}}) ({_N}) {_N}")
_PAIR_WITH_COMMAS = re.compile(r"\(?(-?\d+,\d+)(?:\s*[;/]\s*|,?\s+)(-?\d+,\d+)()\)?")
_AFTER_ADDRESS = re.compile(rf"(?:^GEO:|\()({_N}),\s*({_N})\)?$")
_ANGLE = r"\d[\d.,°º:'\"\u2032\u2033\u2019\u201d\s]*?"
_LETTERED = re.compile(
    rf"([NSEW]\s*{_ANGLE})[,;/\s]*([NSEW]\s*{_ANGLE})|({_ANGLE}[NSEW])[,;/\s]*({_ANGLE}[NSEW])"
)
_UTM = re.compile(r"(\d\d?\s*[A-Z]?)\s+(\d{6,7}(?:\.\d+)?)\s*M?E?[,\s]+(\d+(?:\.\d+)?)\s*M?N?")
_SQUARE = re.compile(r"((?:\d\d?\s*[A-Z]\s*)?[A-Z]{2})\s*(\d{3,5}\s+\d{3,5}|\d{6,10})")


class Point(NamedTuple):
    """`order` is `xy` for east first, `degrees` for latitude first, and `pair` if nothing tells."""

    order: Literal["xy", "degrees", "pair"]
    first: str = ""
    second: str = ""
    third: str = ""
    crs: str = ""
    zone: str = ""


def is_header(cells: Sequence[str]) -> bool:
    return any(map(_is_named_for_points, cells)) and not any(map(parse, cells))


def parse(text: str) -> Point | None:
    """An area or a line is a point with no coordinates."""
    text = text.upper()
    if len(text) < _LONGEST and (match := _WKT.fullmatch(text)):
        third = "" if match[2] == "M" else match[5] or ""
        return Point("xy", match[3], match[4], third, crs=match[1] or "")
    if _NO_POINT.match(text) and ("(" in text or text.endswith("EMPTY")):
        return Point("xy") if "," in text or "EMPTY" in text else None
    if len(text := " ".join(text.split())) > _LONGEST:
        return None
    if _WKB.fullmatch(text):
        return _from_wkb(text)
    if match := _FROM_R.fullmatch(text):
        return Point("xy", match[1], match[2], match[3] or "")
    if match := _GEOPOINT.fullmatch(text):
        return Point("degrees", match[1], match[2], match[3] if float(match[3]) else "")
    if match := _GEOJSON.search(text):
        return Point("degrees", match[2], match[1], match[3] or "")
    if (match := _UTM.fullmatch(text)) and zones.utm_zone(match[1], *map(float, match.group(2, 3))):
        return Point("xy", match[2], match[3], zone=match[1])
    if (match := _SQUARE.fullmatch(text)) and zones.square(match[1], 0):
        digits = match[2].split()
        half = len(digits[0]) // 2
        east, north = digits if len(digits) > 1 else (digits[0][:half], digits[0][half:])
        if len(east) == len(north):
            return Point("xy", east.ljust(5, "0"), north.ljust(5, "0"), zone=match[1])
    if match := _PAIR_WITH_COMMAS.fullmatch(text) or _PAIR.fullmatch(text):
        return Point("pair", *((part or "").replace(",", ".") for part in match.groups()))
    if not set(text) & set(".,°º"):  # `2N 3E` is a plot
        return None
    if (match := _AFTER_ADDRESS.search(text)) and "." in match[1]:
        return Point("degrees", match[1], match[2])
    if match := _LETTERED.fullmatch(text):
        halves = {bool(set(half) & set("NS")): half for half in filter(None, match.groups())}
        if len(halves) == 2:
            return Point("degrees", halves[True].strip(" ,"), halves[False].strip(" ,"))
    return None


def column_in(table: Table, source: Source) -> int | None:
    """The column that holds whole positions, in a table that has no others."""
    for pair in layout.PAIRS:
        first, second = (source.columns.get(role) for role in pair)
        if first and first == second:
            return layout.named_column(table, source, pair[0], first)
    told = [
        wanted for pair in layout.PAIRS for role in pair if (wanted := source.columns.get(role))
    ]
    if any(isinstance(wanted, int) or wanted in table.columns for wanted in told):
        return None
    if table.known.keys() & {"x", "lat"} or columns.has_position(table.columns):
        return None
    if source.shapes and layout.extra_column(table, source, "shape", Remarks()) is not None:
        return None
    fits = []
    for k, name in enumerate(table.columns):
        texts = [row.cells[k] for row in table.rows[:200] if not numbers.is_blank(row.cells[k])]
        points = [point for point in map(parse, texts) if point]
        # `1,5` is a number, `3/12` a shelf and `SN123456` a serial, unless the name says otherwise.
        is_plain = not any(point.order == "pair" or point.zone for point in points)
        is_terse = all(re.fullmatch(r"-?\d+[,/]\d+", text) for text in texts)
        is_meant = is_plain or (_is_named_for_points(name) and not is_terse)
        if len(points) > len(texts) / 2 and is_meant:
            fits.append((not any(point.first for point in points), not is_plain, k))
    return min(fits)[-1] if fits else None


def split(table: Table, source: Source, remarks: Remarks, *, has_coverage: bool) -> Source:
    """Add the columns, if there is one to split. Raises InputError.

    A `has_coverage` site needs no positions, so there the column has to be named.
    """
    is_wanted = not has_coverage or source.columns.keys() & {"x", "lat"}
    if not is_wanted or (column := column_in(table, source)) is None:
        return source
    name, points, mistakes = table.columns[column], list[Point](), []
    for row in table.rows:
        point = Point("xy") if numbers.is_blank(text := row.cells[column]) else parse(text)
        kind = next((each.order for each in points if each.first), None) if point else None
        if point and kind and point.first and (kind == "xy") != (point.order == "xy"):
            point = None
        if point is None:
            cure = "give every position in one form, such as POINT (8.5 47.3) or 47.3N 8.5E"
            mistakes.append(source.remark(row.place, f"{name} is {text[:40]!r}; {cure}"))
        points.append(point or Point("xy"))
    if mistakes:
        raise InputError(*mistakes)

    roles = _roles(name, [point for point in points if point.first], table, source, remarks)
    parts = {"first": roles[0], "second": roles[1], "third": "z", "crs": "crs", "zone": "zone"}
    for part, role in parts.items():
        cells = [getattr(point, part) for point in points]
        if role in roles or any(cells):
            table.known[role] = len(table.columns)
            table.columns.append(f"{name}'s {part}")
            table.rows = [
                Row(row.place, [*row.cells, cell])
                for row, cell in zip(table.rows, cells, strict=True)
            ]
    whole = (name.lower(), column + 1)
    kept = {
        role: wanted
        for role, wanted in source.columns.items()
        if role == "id" or (wanted.lower() if isinstance(wanted, str) else wanted) not in whole
    }
    return replace(source, columns=kept)


def _roles(
    name: str, points: list[Point], table: Table, source: Source, remarks: Remarks
) -> tuple[str, str]:
    """Those of the first and the second number."""
    orders = {point.order for point in points}
    if "degrees" in orders:
        return "lat", "lon"
    pairs = np.array([(numbers.number(p.first), numbers.number(p.second)) for p in points])
    is_stated = source.crs or any(point.crs or point.zone for point in points)
    guessed = not source.units and len(pairs) > 0 and look_like_degrees(pairs)
    in_degrees = guessed or source.units == "degrees" or "lat" in source.columns
    if "pair" not in orders or "xy" in columns.words(name):
        return ("lon", "lat") if in_degrees and not is_stated else ("x", "y")
    if said := re.search(r"(?i)(lat).*(?:lon|lng)|(?:lon|lng).*lat", name):
        return ("lat", "lon") if said[1] else ("lon", "lat")
    if not in_degrees:
        return "x", "y"
    if abs(pairs[:, 0]).max() > 90:
        return "lon", "lat"
    if abs(pairs[:, 1]).max() <= 90 and "lat" not in source.columns:
        cure = source.toml_with(f'lat = "{name}\'s first"', f'lon = "{name}\'s second"')
        text = f"`{name}` is taken to have latitude first; to say so or swap them, write {cure}"
        remarks.warnings.append(source.remark("", text))
    return "lat", "lon"


def _is_named_for_points(name: str) -> bool:
    return bool({name.lower(), *columns.words(name)} & set(_NAMES.split()))


def _from_wkb(text: str) -> Point | None:
    """As PostGIS writes a geometry into CSV."""
    import shapely

    point = shapely.from_wkb(text, on_invalid="ignore")
    if not isinstance(point, shapely.Point) or point.is_empty:
        return None if point is None else Point("xy")
    third = repr(point.z) if point.has_z else ""
    return Point("xy", repr(point.x), repr(point.y), third, str(shapely.get_srid(point) or ""))
