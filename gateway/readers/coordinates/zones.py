"""Grids whose numbers mean nothing without a zone or a square: UTM, MGRS, and those of Britain
and Ireland."""

import re
from typing import NamedTuple

from gateway.readers.coordinates.crs import utm

SQUARE_M = 100_000
_BANDS = "CDEFGHJKLMNPQRSTUVWX"  # 8° of latitude each, from 80° south
_BAND_M = 888_000
_EQUATOR_M = 10_000_000  # its northing in the south
_MGRS_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_MGRS_CYCLE_M = 2_000_000
_FIVE_BY_FIVE = "ABCDEFGHJKLMNOPQRSTUVWXYZ"  # in rows, from the north-west

_UTM = re.compile(r"(?:UTM)?(?:ZONE)?Z?(-?\d\d?)(?:\.0)?(NORTH|SOUTH|[C-HJ-NP-X])?")
_MGRS = re.compile(r"(\d\d?)([C-HJ-NP-X])([A-HJ-NP-Z])([A-HJ-NP-V])")
_BRITISH = re.compile(r"[HNOST][A-HJ-Z]")
_IRISH = re.compile(r"I([A-HJ-Z])")


class Zone(NamedTuple):
    """A system, and the corner in it from which a row's numbers count.

    A UTM zone has its `number`, and no system if its hemisphere is not known.
    """

    crs: str | None
    east_m: float = 0
    north_m: float = 0
    number: int | None = None


def utm_zone(text: str, east: float, north: float, *, south: bool | None = None) -> Zone | None:
    """From `32T`, `32 N` or `32`, if the numbers can be UTM. `south` is what else is known."""
    match = _UTM.fullmatch(_tidy(text))
    if not (match and 1 <= abs(int(match[1])) <= 60):
        return None
    if not (SQUARE_M < east < 9 * SQUARE_M and 0 <= north <= _EQUATOR_M):
        return None
    number, letter = abs(int(match[1])), match[2]
    if letter == "S":
        # It is the south, or else the band from 32° to 40° north.
        from_band_m = abs(north - _band_middle_m("S"))
        south = south if from_band_m < 0.52 * _BAND_M else True
    elif letter in ("N", "NORTH", "SOUTH"):
        south = letter == "SOUTH"
    elif letter:
        if abs(north - _band_middle_m(letter)) > 1.5 * _BAND_M:
            return None
        south = letter < "N"
    elif match[1].startswith("-"):
        south = True
    return Zone(None if south is None else utm(number, south=south), number=number)


def square(text: str, north: float) -> Zone | None:
    """From `TQ`, `IO` or `32TMT`: a square of 100 km."""
    text = _tidy(text)
    if _BRITISH.fullmatch(text):
        (big_east, big_north), (east, up) = map(_in_five_by_five, text)
        corner = 5 * (big_east - 2) + east, 5 * (big_north - 1) + up  # SV is the false origin
        return Zone("EPSG:27700", corner[0] * SQUARE_M, corner[1] * SQUARE_M)
    if match := _IRISH.fullmatch(text):
        east, up = _in_five_by_five(match[1])
        return Zone("EPSG:29902", east * SQUARE_M, up * SQUARE_M)
    if (match := _MGRS.fullmatch(text)) and 1 <= (number := int(match[1])) <= 60:
        column = _MGRS_LETTERS.index(match[3]) - (number - 1) % 3 * 8
        row = _MGRS_LETTERS.index(match[4]) - 5 * (number % 2 == 0)
        # The rows' letters come round again, so the band tells which time it is.
        cycles = round((_band_middle_m(match[2]) - row * SQUARE_M - north) / _MGRS_CYCLE_M)
        if 0 <= column < 8:
            crs = utm(number, south=match[2] < "N")
            north_m = row * SQUARE_M + cycles * _MGRS_CYCLE_M
            return Zone(crs, (column + 1) * SQUARE_M, north_m, number)
    return None


def _band_middle_m(band: str) -> float:
    return (_BANDS.index(band) - 9.5) * _BAND_M % _EQUATOR_M


def _in_five_by_five(letter: str) -> tuple[int, int]:
    down, east = divmod(_FIVE_BY_FIVE.index(letter), 5)
    return east, 4 - down


def _tidy(text: str) -> str:
    return re.sub(r"[\s_]", "", text.upper())
