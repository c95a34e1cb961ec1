"""The numbers in a table of nodes or targets."""

import math
import re
from collections.abc import Callable
from functools import partial

from gateway.model.errors import InputError, Remark
from gateway.model.words import count
from gateway.readers import numbers
from gateway.readers.columns import METRES_IN, metres_per_unit
from gateway.readers.formats.table import SPLIT_SUFFIXES, Row, Table
from gateway.readers.positions.source import Source
from gateway.readers.remarks import Remarks

_FARTHEST_M = 1e9
_LEAST_MV = 700  # of one flat cell
_IN_FEET = re.compile(r"(.*\d) ?(?:ft|feet)", re.IGNORECASE)


class NumberReader:
    """Reads one table's numbers, and collects every mistake in them."""

    def __init__(
        self, table: Table, source: Source, used: list[int], degrees: bool, axes: list[int]
    ) -> None:
        self._table, self._source, self._degrees, self._axes = table, source, degrees, axes
        self.mistakes: list[Remark] = []
        # A cell that the format or its splitting made has a decimal point, whatever the others do.
        self._made = {k for k, name in enumerate(table.columns) if name.endswith(SPLIT_SUFFIXES)}
        numeric = [k for k in used if not (degrees and k in axes) and k not in self._made]
        self._number = partial(numbers.number, decimal=source.decimal or self._decimal(numeric))

    def point(self, row: Row) -> tuple[float, float] | None:
        if not self._axes:
            return None
        if self._degrees:
            east, north = (self._read(row, k, numbers.angle, _FARTHEST_M) for k in self._axes)
            if east == north == 0:  # a GPS with no fix
                return None
        else:
            east, north = (self._metres(row, k) for k in self._axes)
        return None if east is None or north is None else (east, north)

    def heights(self, rows: list[Row], column: int | None) -> list[float | None]:
        return [None if column is None else self._metres(row, column) for row in rows]

    def charges(self, rows: list[Row], column: int | None, remarks: Remarks) -> list[float | None]:
        if column is None:
            return [None] * len(rows)
        source, name = self._source, self._table.columns[column]
        values = [self._read(row, column, self._number, math.inf) for row in rows]
        bare = [
            (r, v) for r, v in zip(rows, values, strict=True) if v and "%" not in r.cells[column]
        ]
        if bare and all(value >= _LEAST_MV for _, value in bare):
            row, ignore = bare[0][0], source.toml_with('pct = ""')
            use = source.toml_with('pct = ""', f'mv = "{name}"')
            cure = f"for millivolts, write {use}, or to ignore the column {ignore}"
            self.mistakes.append(source.remark(row.place, f"{name} is {row.cells[column]}; {cure}"))
            return values
        if bare and source.charge is None and all(value <= 1 for _, value in bare):
            cure = source.toml_with('charge = "fraction"')
            text = f'{name} is never above 1; if 1 is full, write {cure} (else "percent")'
            self.mistakes.append(source.remark(bare[0][0].place, text))
        elif bare and source.charge is None and all(0.9 < v < 4.5 for _, v in bare):
            cure = source.toml_with('pct = ""')
            text = f"{name} is read as percent, but looks like volts; to ignore it, write {cure}"
            remarks.warnings.append(source.remark(bare[0][0].place, text))
        if blank := [row.place for row, value in zip(rows, values, strict=True) if value is None]:
            text = f"{name} is empty, so {count(len(blank), 'node')} taken to be full; fill it in"
            remarks.warnings.append(source.remark(blank[0], text))
        for k, (row, value) in enumerate(zip(rows, values, strict=True)):
            if value is not None and source.charge == "fraction" and "%" not in row.cells[column]:
                value = values[k] = 100 * value
            if value is not None and not 0 <= value <= 100:
                cure = "give a percentage, or to ignore the column write " + source.toml_with(
                    'pct = ""'
                )
                self.mistakes.append(
                    source.remark(row.place, f"{name} is {row.cells[column]}; {cure}")
                )
        return values

    def _metres(self, row: Row, column: int) -> float | None:
        if feet := _IN_FEET.fullmatch(row.cells[column]):
            value = self._read(row, column, lambda _: self._number(feet[1]), _FARTHEST_M)
            return None if value is None else value * METRES_IN["ft"]
        parse = numbers.number if column in self._made else self._number
        value = self._read(row, column, parse, _FARTHEST_M)
        return None if value is None else value * metres_per_unit(self._table.columns[column])

    def _read(
        self, row: Row, column: int, parse: Callable[[str], float], most: float
    ) -> float | None:
        text = row.cells[column]
        if numbers.is_blank(text):
            return None
        if not abs(value := parse(text)) <= most:
            name = self._table.columns[column]
            self.mistakes.append(
                self._source.remark(row.place, f"{name} is {text[:40]!r}; give a number")
            )
            return None
        return value

    def _decimal(self, columns: list[int]) -> str:
        table = self._table
        proven, possible = numbers.decimal_marks(r.cells[k] for r in table.rows for k in columns)
        if len(proven) == 1:
            return next(iter(proven))
        if not proven and set(possible) <= {table.decimal}:
            return table.decimal
        cure = self._source.toml_with('decimal = ","')
        shown = " and ".join((proven or possible).values())
        text = f'which is the decimal mark in {shown}? Use one, and write {cure} (or ".")'
        raise InputError(self._source.remark("", text))
