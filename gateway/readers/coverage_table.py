"""A coverage table: for each node and target, the lowest level that covers."""

from collections.abc import Collection, Sequence
from pathlib import Path

from gateway.model.errors import InputError, Remark
from gateway.model.words import count, suggestion
from gateway.readers.columns import words
from gateway.readers.formats import read_table
from gateway.readers.formats.table import TableRequest
from gateway.readers.numbers import number
from gateway.readers.remarks import Remarks

MAX_PAIRS = 1_000_000
_COLUMNS = ({"node", "mote", "sensor"}, {"target"}, {"level"})
_CURES = 10  # finding the nearest name is slow


def read_coverage_table(
    path: Path,
    nodes: Collection[str] | None,
    targets: Collection[str],
    top_level: int,
    remarks: Remarks,
) -> dict[str, dict[str, int]]:
    """`nodes` is None for a site with no node file. Raises InputError."""
    table = read_table(path, TableRequest("pairs", MAX_PAIRS, lambda cells: bool(_columns(cells))))
    if not (columns := _columns(table.columns)):
        raise InputError(Remark(str(path), "", "needs columns named node, target and level"))
    coverage: dict[str, dict[str, int]] = {}
    mistakes: list[Remark] = []
    for place, cells in table.rows:
        node, target, text = (cells[k] for k in columns)
        level = float(text) if text.isdecimal() else number(text.replace(",", "."))
        if target not in targets or (nodes is not None and node not in nodes):
            kind, id, known = (
                ("node", node, nodes) if target in targets else ("target", target, targets)
            )
            cure = f"add it to the {kind} file"
            cure = suggestion(id, known or (), cure) if len(mistakes) < _CURES else cure
            problem = f"no {kind} is named {id!r}; {cure}"
        elif not (1 <= level <= top_level and level.is_integer()):
            problem = f"level is {text!r}; give a whole number from 1 to {top_level}"
        else:
            levels = coverage.setdefault(node, {})
            levels[target] = min(int(level), levels.get(target, top_level))
            continue
        mistakes.append(Remark(str(path), place, problem))
    if mistakes:
        raise InputError(*mistakes)
    text = f"{count(len(table.rows), 'pair')}, as {table.format}; they replace the geometry"
    remarks.notes.append(Remark(str(path), "", text))
    return coverage


def _columns(names: Sequence[str]) -> list[int]:
    found = [
        next((k for k, name in enumerate(names) if keys & set(words(name))), -1)
        for keys in _COLUMNS
    ]
    return found if len({*found, -1}) == 4 else []
