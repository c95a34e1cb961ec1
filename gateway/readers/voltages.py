"""A file of raw readings, as `motegate export` wrote it and a spreadsheet may have saved it."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gateway.model.history import Voltage
from gateway.readers.formats import read_table
from gateway.readers.formats.table import TableRequest
from gateway.readers.numbers import decimal_marks, is_blank, number
from gateway.readers.text import refusal

_NEEDED = ("node", "mv", "used_mah")
_TEXTS = ("node", "hw", "state")
_MOST = 1_000_000
_LARGEST = 1e12


def read_voltages(path: Path) -> list[Voltage]:
    """The rows that have a voltage. Raises InputError."""
    table = read_table(path, TableRequest("readings", _MOST, _is_header))
    if not _is_header(table.columns):
        cure = "write it with `motegate export SITE readings`"
        raise refusal(path, f"needs the columns {', '.join(_NEEDED)}; {cure}")
    names = [name.lower() for name in table.columns]
    columns = {name: names.index(name) for name in Voltage._fields if name in names}
    figures = [k for name, k in columns.items() if name not in _TEXTS]
    proven, _ = decimal_marks({row.cells[k] for row in table.rows for k in figures})
    decimal = next(iter(proven)) if len(proven) == 1 else table.decimal
    voltages = []
    for place, cells in table.rows:
        values: dict[str, Any] = {}
        for name, k in columns.items():
            if name in _TEXTS:
                values[name] = cells[k]
            elif not is_blank(cells[k]):
                values[name] = number(cells[k], decimal)
                if math.isnan(values[name]) or abs(values[name]) > _LARGEST:
                    raise refusal(path, f"`{name}` is {cells[k]!r}; give a number", place)
        if "mv" in values:
            if "used_mah" not in values or not values["node"]:
                raise refusal(path, "has a voltage, so it needs `node` and `used_mah` too", place)
            voltages.append(Voltage(**values))
    return voltages


def _is_header(cells: Sequence[str]) -> bool:
    return {cell.lower() for cell in cells} >= set(_NEEDED)
