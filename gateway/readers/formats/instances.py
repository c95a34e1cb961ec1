"""Benchmark instances in forms of their own: TSPLIB, and lines such as `s1: x = 10 y = 20`."""

import re
from collections.abc import Iterator
from pathlib import Path

from gateway.readers.columns import has_position, kind_named
from gateway.readers.formats.table import Table, TableRequest, from_records

_Records = Iterator[tuple[str, dict[str, str]]]
_SECTION = re.compile(r"^[ \t]*NODE_COORD_SECTION[ \t:]*$", re.MULTILINE)
_SETTING = re.compile(r"\b([A-Za-z_]{1,30}) ?= ?([^\s,;]+)")
_FIRST_CHARACTERS = 3000


def read_instance(text: str, request: TableRequest, path: Path) -> Table | None:
    """None if it is neither."""
    if section := _SECTION.search(text):
        return from_records("TSPLIB", _tsplib(text, section.start()), request, path)
    first = [line for line in text[:_FIRST_CHARACTERS].split("\n") if line.strip()]
    is_placed = [has_position(list(dict(_SETTING.findall(line)))) for line in first]
    # Under a header, such settings are someone's remarks.
    has_header = any(
        "=" not in line and request.is_header(re.split(r"\s*[,;|\t]\s*|\s+", line))
        for line in first
    )
    if sum(is_placed) > len(first) / 2 and not has_header:
        return from_records("lines of settings", _settings(text, request), request, path)
    return None


def _tsplib(text: str, start: int) -> _Records:
    is_geo = re.search(r"EDGE_WEIGHT_TYPE[\s:]*GEO\b", text[:start])
    names = ("id", "lat", "lon") if is_geo else ("id", *"xyz")
    first = text.count("\n", 0, start) + 2
    for number, line in enumerate(text[start:].split("\n")[1:], first):
        if line.strip()[:1].isalpha():
            return
        if is_geo:  # 38.24 is 38°24'
            line = re.sub(r"\.(\d\d?)", lambda match: f"°{match[1]:0<2}.", line)
        if cells := line.split():
            yield f"line {number}", dict(zip(names, cells, strict=False))


def _settings(text: str, request: TableRequest) -> _Records:
    """Those under a heading for the other kind are passed over."""
    kind = None
    for number, line in enumerate(text.split("\n"), 1):
        if not has_position(list(record := dict(_SETTING.findall(line)))):
            kind = kind_named(line) or kind
        elif kind in (None, request.what):
            label = _SETTING.split(line)[0].strip(" \t:,")
            yield f"line {number}", ({"label": label} if label else {}) | record
