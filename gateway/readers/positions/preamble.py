"""Finding the points in a file with no header, such as a benchmark instance, whose first lines give
counts and ranges, and which may hold both nodes and targets."""

import math
import re
from itertools import groupby, pairwise
from typing import NamedTuple

from gateway.model.errors import InputError
from gateway.model.words import some
from gateway.readers.columns import kind_named
from gateway.readers.formats.table import Row, Table
from gateway.readers.numbers import angle, is_blank, number
from gateway.readers.positions.source import Source
from gateway.readers.remarks import Remarks

_NO_ACCIDENT = 10  # rows, before a first line that counts them is not taken for a point


class _Block(NamedTuple):
    """Rows of one width, and the lines between them and the block before."""

    above: list[Row]
    rows: list[Row]


def numbers_in(row: Row) -> int:
    cells = (cell for cell in row.cells if not is_blank(cell))
    return sum(not (math.isnan(number(cell)) and math.isnan(angle(cell))) for cell in cells)


def is_instance(table: Table) -> bool:
    """Whether a line such as `SENSORS` or `name: B 4` is a preamble, and no header of ids."""
    wide = [row for row in table.rows[:100] if _width(row) > 1]
    first = next((k for k, row in enumerate(wide) if _is_point(row)), None)
    if first is None or sum(map(_is_point, wide)) < len(wide) / 2:
        return False
    return not first or bool(numbers_in(wide[first - 1]))


def cut(table: Table, source: Source, remarks: Remarks) -> None:
    """Leave only the rows of points, if the file is more than a list. Raises InputError."""
    is_told = any(isinstance(wanted, int) for wanted in source.columns.values())
    if not (rows := _counted(table.rows, source) or _in_blocks(table.rows, source, is_told)):
        return
    first, width = table.rows.index(rows[0]), max(map(_width, rows))
    if sum(map(_is_point, rows)) < sum(map(_is_point, table.rows)):
        text = f"only {rows[0].place} to {rows[-1].place} are taken as {source.what}"
        remarks.warnings.append(source.remark("", f"{text}; to be sure, give them a header"))
    if len(rows) in _counts(table.rows[:first]) and not is_told:
        # An instance may number its rows, and what follows x and y is an energy or a demand.
        heads = [number(row.cells[0]) for row in rows]
        is_numbered = heads[0].is_integer() and all(b - a == 1 for a, b in pairwise(heads))
        width = min(width, 3 if is_numbered or math.isnan(heads[0]) else 2)
    table.rows = [Row(row.place, row.cells[:width]) for row in rows]


def _counted(rows: list[Row], source: Source) -> list[Row]:
    """Pairs below a line that counts them, and which itself looks like one."""
    rest = rows[1:]
    if len(rest) < _NO_ACCIDENT or {_width(row) for row in rows} != {2}:
        return []
    counts = _counts(rows[:1])
    if len(counts) == 2 and sum(counts) == len(rest) and min(counts) > 1:
        return _share(rest, counts[0], source)
    is_finer = not any(_counts([row]) for row in rest)
    return rest if is_finer and counts[:1] == [len(rest)] else []


def _in_blocks(rows: list[Row], source: Source, is_told: bool) -> list[Row]:
    blocks, above = [], list[Row]()
    for width, run in groupby(rows, lambda row: _width(row) if _is_point(row) else 0):
        if len(alike := list(run)) > 1 and width:
            blocks.append(_Block(above, alike))
            above = []
        else:
            above += alike
    # A list with a title, a gap or a short row is still only a list.
    if not blocks or not (_has_preamble(blocks[0]) or any(map(_is_announced, blocks[1:]))):
        return []
    if named := [block for block in blocks if _kind(block) == source.what]:
        return named[0].rows
    if len(blocks) == 1:
        counts = _counts(blocks[0].above)
        for k, first in enumerate(counts):
            if len(blocks[0].rows) not in counts and len(blocks[0].rows) - first in counts[k + 1 :]:
                return _share(blocks[0].rows, first, source)
        last = rows.index(blocks[0].rows[-1])
        return blocks[0].rows + [row for row in rows[last + 1 :] if _width(row) > 1]
    counts = _counts([row for block in blocks for row in block.above])
    if len(blocks) == 2 and all(len(block.rows) in counts for block in blocks):
        return blocks[source.what == "targets"].rows
    if is_told:  # the site has said how its rows are read
        return []
    spans = some([f"{block.rows[0].place} to {block.rows[-1].place}" for block in blocks])
    cure = f"put a line that says `{source.what}` above the right one"
    raise InputError(source.remark("", f"has several lists of numbers ({spans}); {cure}"))


def _has_preamble(block: _Block) -> bool:
    """Whether the lines above are more than a title, a header, or rows with a cell missing."""
    width, wide = _width(block.rows[0]), [row for row in block.above if _width(row) > 1]
    if wide and _width(wide[-1]) == width and not numbers_in(wide[-1]):
        return False
    counts = _counts(block.above)
    if any(len(block.rows) - first in counts[k + 1 :] for k, first in enumerate(counts)):
        return len(block.rows) >= _NO_ACCIDENT or counts[0] > 1 or not any(map(_is_point, wide))
    if wide and _is_announced(block):
        return True
    is_counted = len(block.rows) in counts and all(_counts([row]) for row in wide)
    if wide and _is_point(wide[0]):
        is_named = numbers_in(wide[0]) < _width(wide[0]) and len(block.rows) < _NO_ACCIDENT
        return is_counted and _width(wide[0]) < width and not is_named
    return bool(wide)


def _is_announced(block: _Block) -> bool:
    """By a heading, or by its own count."""
    return bool(_kind(block)) or (
        len(block.rows) in _counts(block.above[-1:]) and not _is_point(block.above[-1])
    )


def _kind(block: _Block) -> str | None:
    is_heading = block.above and _width(block.above[-1]) <= 2
    return kind_named(_text(block.above[-1])) if is_heading else None


def _share(rows: list[Row], nodes: int, source: Source) -> list[Row]:
    """Instances list their nodes first."""
    return rows[:nodes] if source.what == "nodes" else rows[nodes:]


def _counts(rows: list[Row]) -> list[int]:
    cells = (cell for row in rows for cell in re.split(r"[\s:=]", _text(row)))
    return [int(cell) for cell in cells if re.fullmatch(r"[1-9]\d{0,6}", cell)]


def _is_point(row: Row) -> bool:
    return numbers_in(row) >= 2


def _width(row: Row) -> int:
    return max((k + 1 for k, cell in enumerate(row.cells) if cell), default=0)


def _text(row: Row) -> str:
    return " ".join(filter(None, row.cells))
