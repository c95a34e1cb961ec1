"""Columns that are not read, and the ones among them that look meant to be."""

import difflib
import re
from collections.abc import Collection, Mapping

from gateway.model.site import DEFAULT_HW, MAX_WATCHERS, Hardware
from gateway.model.words import some
from gateway.readers.columns import EXTRA_ROLES, find, words
from gateway.readers.numbers import is_blank, number
from gateway.readers.positions import layout
from gateway.readers.positions.position_file import PositionFile
from gateway.readers.remarks import Remarks

_ROLES = {"nodes": ("z", "hw", "pct"), "targets": ("z", "watchers", "priority")}
# A role's own words, which may be misspelt, and then others that people use for it.
_WORDS = {
    "z": ("altitude elevation height", ""),
    "hw": ("hardware", "hw"),
    "pct": ("battery", ""),
    "watchers": ("watchers", "k redundancy"),
    "priority": ("priority", "prio importance criticality critical vital"),
}
_OF_HEIGHTS = "z alt ele elev agl asl msl amsl masl above ground sea mount mounting antenna m ft"
_OF_HARDWARE = {"range", "radius", "scope", "reach", "mah", "fov"}
_OF_SENSING = {"sensing", "sensor", "detection", "coverage", "max", "capacity", "m", "deg"}


def check_unread(
    file: PositionFile,
    other: PositionFile | None,
    hardware: Mapping[str, Hardware],
    remarks: Remarks,
) -> None:
    """`other` is the site's other file."""
    source, read = file.source, dict(file.roles) | file.table.known
    for role in EXTRA_ROLES[source.what]:
        if (column := layout.extra_column(file.table, source, role, Remarks())) is not None:
            read[role] = column
    is_shared = other is not None and other.source.file == source.file
    for k, name in enumerate(file.columns):
        cells = {cell for entry in file.entries if not is_blank(cell := entry.row.cells[k])}
        if k not in read.values() and cells:
            unset = [r for r in _ROLES[source.what] if r not in read and r not in source.columns]
            if text := _meant_for(name, cells, unset, file, hardware, is_shared=is_shared):
                remarks.warnings.append(source.remark("", f"`{name}` is not read, {text}"))
    if "heading" in read and not any(table.is_directional for table in hardware.values()):
        text = f"`{file.columns[read['heading']]}` is not used, as no hardware has a `fov_deg`"
        remarks.notes.append(source.remark("", text))
    if others := [f"`{n}`" for k, n in enumerate(file.columns) if n and k not in read.values()]:
        remarks.notes.append(source.remark("", f"also has {some(others, 12)}"))


def _meant_for(
    name: str,
    cells: Collection[str],
    unset: list[str],
    file: PositionFile,
    hardware: Mapping[str, Hardware],
    *,
    is_shared: bool,
) -> str | None:
    source, its = file.source, words(name)
    if _is_hemisphere(name, cells, file):
        return "so the field is put in the wrong hemisphere; put its letters after the degrees"
    for role in unset:
        if role == "watchers" and not all(0 <= number(cell) <= MAX_WATCHERS for cell in cells):
            continue
        names_tables = role == "hw" and any(c in hardware and c != DEFAULT_HW for c in cells)
        if names_tables or (_resembles(its, role) and not find(role, [name])):
            use, ignore = (source.toml_with(f'{role} = "{column}"') for column in (name, ""))
            return f"though it looks like `{role}`; write {use}, or {ignore}"
    if "hw" in unset and set(its) & _OF_HARDWARE and set(its) <= _OF_HARDWARE | _OF_SENSING:
        ignore = source.toml_with('hw = ""')
        cure = f"give each kind a table, and name it in a column `hw`, or write {ignore}"
        return f"as that is set in a hardware table; {cure}"
    if source.what == "nodes" and not is_shared and find("watchers", [name]):
        return "as only targets have it; move it to their file"
    return None


def _is_hemisphere(name: str, cells: Collection[str], file: PositionFile) -> bool:
    """Whether it gives the south or the west, for degrees that have no sign."""
    its, letters = "".join(words(name)), {cell.upper() for cell in cells}
    if not (file.degrees and file.placed and re.match(r"(ns|ew)$|lat|lon|hemi|gpsl", its)):
        return False
    east, north = file.points.min(axis=0)
    is_west, is_south = letters - {"E"} == {"W"}, letters - {"N"} == {"S"}
    return bool((is_west and east >= 0) or (is_south and north >= 0))


def _resembles(its: tuple[str, ...], role: str) -> bool:
    own, others = (text.split() for text in _WORDS[role])
    if role == "pct" and set(its) & set(own):
        return False  # a battery in other units has a warning of its own
    if role == "z":  # and not the height of a tree, or a weight
        known = {*own, *_OF_HEIGHTS.split()}
        if set(its) <= known:
            return bool(set(its) & {*own, "z", "alt", "ele", "elev", "agl", "masl"})
        return len(its) == 1 and its != ("weight",) and _is_near(its[0], own)
    if len(its) == 1 and its[0] in others:
        return True
    return any((word in others[:1] and word != "k") or _is_near(word, own) for word in its)


def _is_near(word: str, own: list[str]) -> bool:
    near = difflib.get_close_matches(word, own, 1, 0.82)
    return bool(near) and near[0][0] == word[0] and abs(len(near[0]) - len(word)) < 2
