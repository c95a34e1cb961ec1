"""What every format is read into: rows of text, with a name for each column."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from gateway.readers.text import refusal

MAX_COLUMNS = 500
SHAPE = "its shape"
SPLIT_SUFFIXES = (
    "'s first",
    "'s second",
    "'s third",
)  # the ends of the names of a position's parts
GEOMETRY = tuple(f"geometry{part}" for part in SPLIT_SUFFIXES)
_MAX_CELLS = 10_000_000
_TITLE_ROWS = 50


class Row(NamedTuple):
    """`place` is how a person finds it, such as `line 7`."""

    place: str
    cells: Sequence[str]


class TableRequest(NamedTuple):
    """What the caller is after: `what` rows, `most` of them at most, under a header it can spot.

    With `shapes`, a format that has areas and lines gives them as WKT, in the column SHAPE.
    `toml_with` turns a key and its value into a line to paste into the site.
    """

    what: str
    most: int
    is_header: Callable[[Sequence[str]], bool]
    sheet: str | None = None
    shapes: bool = False
    layer: str | None = None
    toml_with: Callable[[str], str] = "`{}`".format


@dataclass
class Table:
    """Every row has a cell for each column. `columns` is empty for a file with no header.

    `known` gives the columns whose meaning the format itself fixes. `decimal` is the mark that
    the format makes likely. `crs` is the coordinate system that the file states; if it `needs_crs`,
    it is not read without. It `is_local` if it says that it is in metres of its own.
    """

    format: str
    columns: list[str]
    rows: list[Row]
    known: dict[str, int] = field(default_factory=dict)
    decimal: str = "."
    crs: str | None = None
    needs_crs: bool = False
    is_local: bool = False
    from_receiver: bool = False


def at_most(rows: Iterable[Row], request: TableRequest, path: Path) -> list[Row]:
    """The rows that hold anything."""
    most = request.most + _TITLE_ROWS
    kept = list(islice((row for row in rows if any(row.cells)), most + 1))
    if len(kept) > most:
        raise too_many(request, path)
    return kept


def too_many(request: TableRequest, path: Path) -> Exception:
    return refusal(path, f"has over the limit of {request.most:,} {request.what}; split the site")


def from_grid(
    format: str, rows: list[Row], request: TableRequest, path: Path, decimal: str = "."
) -> Table:
    """Find the header below any title, and leave out its repeats."""
    at = header_at(rows, request)
    columns = [] if at is None else list(rows[at].cells)
    if at is not None:
        rows = [row for row in rows[at + 1 :] if list(row.cells) != columns]
    while columns and not columns[-1] and not any(any(r.cells[len(columns) - 1 :]) for r in rows):
        columns.pop()
    width = len(columns) or max((_width(row.cells) for row in rows), default=0)
    _check_size(width, len(rows), path)
    for row in rows:
        if _width(row.cells) > width:
            cure = "put quotes round any value that holds the separator, such as a decimal comma"
            text = f"has {_width(row.cells)} values under a header of {width}; {cure}"
            raise refusal(path, text, row.place)
    padding = [""] * width
    even = [Row(row.place, [*row.cells, *padding][:width]) for row in rows]
    return Table(format, columns, even, decimal=decimal)


def header_at(rows: Sequence[Row], request: TableRequest) -> int | None:
    return next(
        (k for k, row in enumerate(rows[:_TITLE_ROWS]) if request.is_header(row.cells)), None
    )


def from_records(
    format: str,
    records: Iterable[tuple[str, Mapping[str, str]]],
    request: TableRequest,
    path: Path,
    known: Mapping[str, str] | None = None,
) -> Table:
    """From places and their values by name. `known` names the columns of some roles."""
    kept = list(islice(records, request.most + 1))
    if len(kept) > request.most:
        raise too_many(request, path)
    columns = list(dict.fromkeys(name for _, record in kept for name in record))
    _check_size(len(columns), len(kept), path)
    rows = [
        Row(place, [record.get(name, "").strip() for name in columns]) for place, record in kept
    ]
    fixed = {role: columns.index(name) for role, name in (known or {}).items() if name in columns}
    return Table(format, columns, rows, fixed)


def _width(cells: Sequence[str]) -> int:
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def _check_size(columns: int, rows: int, path: Path) -> None:
    if columns > MAX_COLUMNS or columns * rows > _MAX_CELLS:
        raise refusal(path, f"has {columns:,} columns, which is too many; keep those that matter")
