"""CSV files of nodes, targets and coverage."""

import csv
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from gateway.model.errors import InputError, Remark


@dataclass(frozen=True)
class Row:
    file: str
    line: int
    cells: dict[str, str]

    def mistake(self, text: str) -> Remark:
        return Remark(self.file, f"line {self.line}", text)

    def number(self, column: str, least: float = -1e9, most: float = 1e9) -> float | None:
        """The cell as a number, or None if it is empty."""
        text = self.cells.get(column, "")
        if not text:
            return None
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            cure = f"give a number from {least:g} to {most:g}"
            raise InputError(self.mistake(f"{column} is {text!r}; {cure}"))
        return value


def read_rows(path: Path, *required: str) -> Iterator[Row]:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            reader = csv.DictReader(file, restval="")
            if missing := [name for name in required if name not in (reader.fieldnames or ())]:
                cure = f"add a column named {', '.join(missing)}"
                raise InputError(Remark(str(path), "line 1", cure))
            for cells in reader:
                yield Row(str(path), reader.line_num, {k: v.strip() for k, v in cells.items() if k})
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise InputError(Remark(str(path), "", f"cannot be read as CSV: {error}")) from None
