"""Excel workbooks."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from gateway.model.errors import InputError
from gateway.model.words import some, suggestion
from gateway.readers.formats.table import (
    MAX_COLUMNS,
    Row,
    Table,
    TableRequest,
    at_most,
    from_grid,
    header_at,
)
from gateway.readers.text import refusal


def read_xlsx(raw: bytes, request: TableRequest, path: Path) -> Table:
    try:
        import openpyxl
    except ImportError:
        cure = "run `pip install 'motegate[xlsx]'`, or save it as CSV"
        raise refusal(path, f"reading .xlsx needs openpyxl; {cure}") from None
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            sheet = _sheet(book, request, path)
            rows = at_most(_rows(sheet), request, path)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise refusal(path, f"is a damaged workbook ({error!r}); save it again") from None
    return from_grid(f"xlsx, sheet {sheet.title}", rows, request, path)


def _sheet(book: Any, request: TableRequest, path: Path) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if request.sheet is not None:
        if request.sheet not in sheets:
            raise refusal(
                path, f"has no sheet {request.sheet!r}; {suggestion(request.sheet, sheets)}"
            )
        return sheets[request.sheet]
    shown = [sheet for sheet in sheets.values() if sheet.sheet_state == "visible"]
    fit = [s for s in shown if header_at(list(islice(_rows(s), 100)), request) is not None]
    named = [sheet for sheet in fit if request.what.rstrip("s") in sheet.title.lower()]
    if len(named or fit) > 1:
        titles = some([sheet.title for sheet in fit])
        cure = request.toml_with('sheet = "NAME"')
        raise refusal(path, f"has several sheets that would do ({titles}); write {cure}")
    return (named or fit or shown)[0]


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs write wrong ones
    for number, cells in enumerate(sheet.iter_rows(), 1):
        yield Row(f"row {number}", [_text(cell) for cell in cells[: MAX_COLUMNS + 1]])


def _text(cell: Any) -> str:
    """A value as its format shows it, where that changes its meaning, and else in full."""
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else str(value).strip()
    shown = re.sub(r'".*?"|\\.', "", cell.number_format or "")
    if "%" in shown:
        return f"{value * 100:.12g}%"
    if value == int(value):
        return str(int(value)).zfill(len(shown) if re.fullmatch("0+", shown) else 0)
    return repr(value)
