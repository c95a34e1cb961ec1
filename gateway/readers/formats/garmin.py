"""The waypoints in the text that Garmin's MapSource and BaseCamp export."""

import re
from collections.abc import Iterator
from pathlib import Path

from gateway.readers.coordinates.crs import WGS84
from gateway.readers.formats.table import Table, TableRequest, from_records

_DATUMS = {
    "WGS 84": WGS84,
    "NAD83": "EPSG:4269",
    "NAD27 CONUS": "EPSG:4267",
    "European 1950": "EPSG:4230",
    "Ord Srvy Grt Britn": "EPSG:4277",
    "Ireland 1965": "EPSG:4299",
    "Potsdam": "EPSG:4314",
}


def is_garmin(text: str) -> bool:
    return bool(re.match(r"\s*Grid\t.*\n+Datum\t", text))


def read_garmin(text: str, request: TableRequest, path: Path) -> Table:
    lines = [[cell.strip() for cell in line.split("\t")] for line in text.split("\n")]
    table = from_records("Garmin's text", _waypoints(lines), request, path)
    datum = next(cells[1] for cells in lines if cells[0] == "Datum")
    table.crs, table.needs_crs, table.from_receiver = _DATUMS.get(datum, datum), True, True
    return table


def _waypoints(lines: list[list[str]]) -> Iterator[tuple[str, dict[str, str]]]:
    """Routes and tracks follow, under headers of their own."""
    header: list[str] = []
    for number, (kind, *cells) in enumerate(lines, 1):
        if kind == "Header":
            header = cells
        elif kind == "Waypoint":
            yield f"line {number}", dict(zip(header, cells, strict=False))
