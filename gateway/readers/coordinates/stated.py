"""Which coordinate system each row of a file is said to be in, and by whom."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gateway.model.errors import InputError
from gateway.model.words import some
from gateway.readers import numbers
from gateway.readers.columns import find, unit_m, words
from gateway.readers.coordinates import zones
from gateway.readers.coordinates.crs import CoordinateSystem, is_wgs84, utm
from gateway.readers.coordinates.lookalikes import GRID_M
from gateway.readers.coordinates.zones import SQUARE_M, Zone
from gateway.readers.positions import layout
from gateway.readers.positions.outlines import SRID
from gateway.readers.positions.position_file import PositionFile
from gateway.readers.remarks import Remarks
from gateway.readers.text import beside, decode, read_bytes

_CODES = {"epsg", "srid", "crs", "srs", "wkid"}
_SQUARES = {"square", "sq", "grid", "letters", "tile", "mgrs"}
_ZONES = {"zone", "utmzone", "gzd", "utm", "fuseau", "huso", "zona", "fuso"}
_HALVES = {"hemisphere", "hemi", "band", "letter"}
_QUARTERS = {"NE", "NW", "SE", "SW"}  # of a field, though each is a British square too
_ZONES_APART_M = 50_000  # the eastings on two sides of a zone's edge differ by more, short of 85°


class StatedCrs(NamedTuple):
    """A zone for each row that has a position. `by` says who stated them, for messages.

    Unless it `is_binding`, a statement that cannot be followed is only a warning, because the file
    makes sense without it. UTM zones are on the `datum` of another system, if one is named.
    """

    zones: list[Zone]
    by: str
    is_binding: bool
    datum: str | None = None


def stated_in(file: PositionFile, remarks: Remarks) -> StatedCrs | None:
    """The file's key in the site wins over the file, and the file over the site's `crs`.

    Raises InputError or CrsError.
    """
    source, table, whole = file.source, file.table, None
    if source.crs:
        whole = source.crs, "its `crs` key", True
    elif table.crs and file.is_by_geometry:
        whole = table.crs, "the file", table.needs_crs
    elif not (file.degrees or table.needs_crs) and (prj := beside(source.file, ".prj")):
        whole = _text_of(prj), prj.name, False
    elif source.site_crs and source.units != "metres":
        whole = source.site_crs, "the site", True
    name = whole[0] if whole else None
    if by_row := _from_zones(file, name, remarks):
        return by_row
    if not source.crs and (by_row := _from_codes(file, name)):
        return by_row
    return StatedCrs([Zone(name)] * len(file.placed), *whole[1:]) if whole else None


def _text_of(prj: Path) -> str:
    """Other programs keep their projects under that suffix, so it may be no system at all."""
    try:
        return decode(read_bytes(prj), prj)[0].strip() or prj.name
    except InputError:
        return prj.name


def _from_codes(file: PositionFile, otherwise: str | None) -> StatedCrs | None:
    """From EWKT, or a column of EPSG codes."""
    codes, by = [""] * len(file.placed), "its SRID"
    if file.source.shapes:
        column = layout.extra_column(file.table, file.source, "shape", Remarks())
        found = (SRID.match(text) for text in _texts(file, column))
        codes = [match[1] if match and int(match[1]) else "" for match in found]
    # Beside both kinds of coordinates, a code is that of the x and y.
    if not any(codes) and not (file.degrees and (file.table.crs or find("x", file.columns))):
        column = file.table.known.get("crs", _column(file, _CODES))
        codes = [re.sub(r"^(0|-1)$|\.0$", "", text) for text in _texts(file, column)]
        by = "" if column is None else f"`{file.columns[column]}`"
    if not any(re.fullmatch(r"(?i)(.*(EPSG|ESRI)\W*)?\d{4,6}", code) for code in codes):
        return None
    each = [code or otherwise or next(filter(None, codes)) for code in codes]
    return StatedCrs(list(map(Zone, each)), by, "crs" in file.table.known)


def _from_zones(file: PositionFile, otherwise: str | None, remarks: Remarks) -> StatedCrs | None:
    source, points = file.source, file.points
    column = file.table.known.get("zone")
    is_binding = column is not None or "zone" in source.columns
    if "zone" in source.columns:
        column = layout.extra_column(file.table, source, "zone", remarks)
    named = (
        [column] if is_binding else [_column(file, each) for each in (_ZONES, _HALVES, _SQUARES)]
    )
    used = list(dict.fromkeys(k for k in named if k is not None))
    if file.degrees or not used or (not is_binding and named[0] is named[2] is None):
        return None
    if file.table.crs and not is_binding:  # a layer has one system, whatever its attributes say
        return None
    by = " and ".join(f"`{file.columns[k]}`" for k in used)
    texts = [" ".join(parts) for parts in zip(*(_texts(file, k) for k in used), strict=True)]
    is_square = bool((points >= 0).all() and (points < SQUARE_M).all())
    told = None
    if is_square and not is_binding and named[2] is None:
        is_local = any(unit_m(axis) not in (None, 1) for axis in file.axes)
        if is_local or {text.upper() for text in texts} <= _QUARTERS:
            return None
    if is_square:
        found = [zones.square(text, north) for text, (_, north) in zip(texts, points, strict=True)]
    else:
        if otherwise and not is_wgs84(otherwise):
            told = CoordinateSystem(otherwise)
            if told.is_grid and not told.utm_zone and not is_binding:
                return None
        south = told.utm_zone.endswith("S") if told and told.utm_zone else None
        found = [zones.utm_zone(t, *at, south=south) for t, at in zip(texts, points, strict=True)]
    known = [zone for zone in found if zone]
    ignore = source.toml_with('zone = ""')
    if not is_binding:
        if len(known) <= len(found) / 2:
            if len(set(texts)) > 1 and _may_be_zoned(file, named[2], is_square):
                text = f"{by} is not understood, so all rows are taken to be on one grid"
                remarks.warnings.append(source.remark("", f"{text}; if they are, write {ignore}"))
            return None
        if is_square and not _is_to_the_metre(file):
            if named[2] is not None:
                text = f"{by} is not read, as a square's metres have five digits; give all five"
                remarks.warnings.append(source.remark("", f"{text}, or write {ignore}"))
            return None
        if len({z.number for z in known}) > 1 and np.ptp(points[:, 0]) < _ZONES_APART_M:
            return None  # the field's own zones, for watering or the like
        if told and told.utm_zone and _are_other_numbers(texts, int(told.utm_zone[:-1]), by):
            use = source.toml_with(f'zone = "{file.columns[used[0]]}"')
            text = f"{by} is not read, as the file is in {told.title}"
            cure = f"if it gives UTM zones, write {use}, and else {ignore}"
            remarks.warnings.append(source.remark("", f"{text}; {cure}"))
            return None
        if len(set(known)) == 1 and not is_square and np.ptp(points[:, 0]) < _ZONES_APART_M:
            known = known[:1] * len(found)  # a row among the others needs no zone of its own
    if len(known) < len(found):
        k = found.index(None)
        text = f"{by} is {texts[k][:40]!r}, which is no zone or square for these numbers"
        cure = f"give one such as 32T, TQ or 32TMT, or write {ignore}"
        raise InputError(source.remark(file.placed[k][0].row.place, f"{text}; {cure}"))
    is_split = len(set(known)) > 1
    if vague := next((zone.number for zone in known if zone.crs is None), None):
        north, south_crs = (utm(vague, south=side) for side in (False, True))
        cure = source.toml_with(f'crs = "{north}"')
        text = (
            f"{by} has UTM zones ({some(sorted(set(texts)))}) that could be in either hemisphere; "
            f'write {cure} for the north, or "{south_crs}" for the south'
        )
        if is_binding or is_split:
            raise InputError(source.remark("", text))
        remarks.warnings.append(source.remark("", text))
        return None
    return StatedCrs(known, by, is_binding or is_split or bool(told), told.name if told else None)


def _are_other_numbers(texts: list[str], zone: int, name: str) -> bool:
    """Bare numbers that never give the stated zone may be a network's pressure zones."""
    are_bare = not re.search("[A-Za-z]", "".join(texts)) and "utm" not in words(name)
    return are_bare and all(abs(numbers.number(text)) != zone for text in texts)


def _may_be_zoned(file: PositionFile, squares: int | None, is_square: bool) -> bool:
    """Whether rows lie as far apart as they would on two sides of an edge."""
    if np.ptp(file.points, axis=0).max() < _ZONES_APART_M:
        return False
    return squares is not None if is_square else bool(abs(file.points).max() >= GRID_M)


def _is_to_the_metre(file: PositionFile) -> bool:
    """`TQ 301 809` counts in hundreds of metres."""
    axes = [k for k, name in enumerate(file.columns) if name in file.axes]
    return any(re.match(r"\d{5}", text) for k in axes for text in _texts(file, k)) or bool(
        file.points.max() >= SQUARE_M / 10
    )


def _column(file: PositionFile, keys: set[str]) -> int | None:
    fits = (
        (len(its), k)
        for k, name in enumerate(file.columns)
        if (its := set(words(name))) & keys and name not in file.axes
        if not its & {"time", "x", "y", "east", "north", "easting", "northing"}
        if keys is not _ZONES or not its & _HALVES
    )
    return min(fits, default=(0, None))[1]


def _texts(file: PositionFile, column: int | None) -> list[str]:
    cells = ("" if column is None else entry.row.cells[column] for entry, _, _ in file.placed)
    return ["" if numbers.is_blank(cell) else cell for cell in cells]
