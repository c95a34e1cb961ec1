"""A file of bare WKT: geometries one after another, each on any number of lines."""

import re
from collections.abc import Iterator
from pathlib import Path

from gateway.readers.formats.table import SHAPE, Table, TableRequest, from_records

_KINDS = "(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION"
_BEGINNING = re.compile(
    rf"\s*(?:SRID=\d+;)?(?:{_KINDS})\s*(?:ZM|Z|M)?\s*(?:\(|EMPTY)", re.IGNORECASE
)


def is_wkt(text: str) -> bool:
    return bool(_BEGINNING.match(text))


def read_wkt(text: str, request: TableRequest, path: Path) -> Table:
    return from_records("WKT", _geometries(text), request, path, {"shape": SHAPE})


def _geometries(text: str) -> Iterator[tuple[str, dict[str, str]]]:
    lines: list[str] = []
    depth = first = 0
    for number, line in enumerate(text.splitlines(), 1):
        if lines and depth <= 0 and is_wkt(line):
            yield f"line {first}", {SHAPE: " ".join(lines)}
            lines, depth = [], 0
        if line.strip():
            first = first if lines else number
            lines.append(line)
            depth += line.count("(") - line.count(")")
    yield f"line {first}", {SHAPE: " ".join(lines)}
