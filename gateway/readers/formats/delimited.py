"""CSV, TSV and space-separated text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from gateway.model.errors import InputError
from gateway.readers.formats.table import Row, Table, TableRequest, at_most, from_grid, header_at
from gateway.readers.text import refusal

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_SAMPLE_ROWS = 100
_DECLARED = re.compile(r'"?sep=(.)"?[,;]*\n', re.IGNORECASE)  # Excel's hint
_KEPT_AS_TEXT = re.compile(r'="(.*)"|\'(.*)\'|\'([\d=+@-].*)')  # how spreadsheets shield a value


def read_delimited(text: str, request: TableRequest, path: Path) -> Table:
    if request.shapes:  # one cell may hold a whole coastline
        csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = max(_SEPARATORS, key=lambda each: _fit(text, each, request, path))
    rows = at_most(_rows(text, separator, request, path), request, path)
    if separator == " " and (at := header_at(rows, request)) is not None:
        rows[at] = _header_of_phrases(rows[at:], text, request)
    format = f"text separated by {_SEPARATORS.get(separator, repr(separator))}"
    return from_grid(format, rows, request, path, "," if separator == ";" else ".")


def _header_of_phrases(rows: list[Row], text: str, request: TableRequest) -> Row:
    """A header with more words than there are columns has wider gaps between its names."""
    header, *below = rows
    width = max((sum(map(bool, row.cells)) for row in below), default=0)
    line = text.split("\n")[int(header.place.split()[1]) - 1]
    names = re.split(r"\s{2,}|\t", line.strip("# \t"))
    is_better = width <= len(names) < sum(map(bool, header.cells)) and request.is_header(names)
    return Row(header.place, names) if is_better else header


def _fit(text: str, separator: str, request: TableRequest, path: Path) -> tuple[bool, float, bool]:
    """How well a separator explains the first rows: does it give a header, and even rows?"""
    rows: list[Row] = []
    with suppress(InputError):
        rows += islice(
            (r for r in _rows(text, separator, request, path) if any(r.cells)), _SAMPLE_ROWS
        )
    at = header_at(rows, request)
    widths = Counter(len(row.cells) for row in rows[at or 0 :])
    width, even = widths.most_common(1)[0] if widths else (0, 0)
    is_one_column = separator == "," and at is not None and len(rows[at].cells) == 1
    if width < 2 and not is_one_column:
        return False, 0, separator == ","
    return (
        at is not None and (width > 1 or is_one_column),
        even / widths.total() * (width > 1),
        True,
    )


def _rows(text: str, separator: str, request: TableRequest, path: Path) -> Iterator[Row]:
    if separator == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            cells = [_bare(cell) for cell in raw]
            if (
                cells
                and "\n" in raw[-1]
                and raw[-1].count(separator) >= max(len(raw) - 1, 1)
                and len(raw) < 3
                and not raw[-1].endswith(")")  # an address, and its position below
            ):
                raise csv.Error("a quote is never closed")
            if cells and cells[0].startswith("#"):
                cells = _uncommented(cells, separator, request)
            yield Row(f"line {line}", cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise refusal(path, f"{error}; check this row's quotes", f"line {line}") from None


def _uncommented(cells: list[str], separator: str, request: TableRequest) -> list[str]:
    """A comment is nothing, unless it is the header; a name such as `#12` is no comment."""
    if cells[0] == "#" and separator != " ":
        return cells if request.is_header(cells) else []
    bare = [cells[0].lstrip("# "), *cells[1:]][cells[0] == "#" :]
    if request.is_header(bare):
        return bare
    return cells if len(cells) > 2 and cells[0][1:2] not in ("", " ", "#") else []


def _bare(cell: str) -> str:
    cell = cell.strip().strip("\u200b\ufeff")
    shielded = _KEPT_AS_TEXT.fullmatch(cell)
    return shielded[shielded.lastindex or 0] if shielded else cell
