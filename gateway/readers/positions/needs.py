"""A target's watchers and priority, and a node's heading.

A file may have such a column for ends of its own, so a cell that makes no sense is only a warning.
"""

from collections.abc import Callable, Mapping
from typing import TypeVar

from gateway.model.site import DEFAULT_HW, MAX_WATCHERS, PRIORITIES, Hardware
from gateway.model.words import count, some
from gateway.readers import numbers
from gateway.readers.positions import layout
from gateway.readers.positions.position_file import PositionFile
from gateway.readers.remarks import Remarks

T = TypeVar("T")

_LEAST_VITAL = 1000
_PRIORITIES = {**PRIORITIES, "yes": PRIORITIES["high"], "no": PRIORITIES["medium"]}
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"


def read_needs(file: PositionFile, remarks: Remarks) -> list[tuple[int | None, int]]:
    """Each target's watchers, if it has its own, and its priority."""
    cure = f"give a whole number from 1 to {MAX_WATCHERS}"
    watchers = _cells(file, "watchers", lambda text: _whole(text, MAX_WATCHERS), cure, remarks)
    cure = "give 1 for the most vital and more for less, or high, medium or low"
    priorities = _cells(file, "priority", _priority, cure, remarks)
    return [(w, p or PRIORITIES["medium"]) for w, p in zip(watchers, priorities, strict=True)]


def read_headings(
    file: PositionFile, hardware: Mapping[str, Hardware], remarks: Remarks
) -> list[float | None]:
    if not any(table.is_directional for table in hardware.values()):
        return [None] * len(file.entries)
    cure = "give degrees clockwise from north, or a point such as NE"
    headings = _cells(file, "heading", _heading, cure, remarks)
    if ids := [
        entry.id
        for entry, heading in zip(file.entries, headings, strict=True)
        if heading is None and hardware[entry.hw or DEFAULT_HW].is_directional
    ]:
        text = f"no heading for {some(ids)}, which must report one to count; add a `heading` column"
        remarks.warnings.append(file.source.remark("", text))
    return headings


def _cells(
    file: PositionFile, role: str, parse: Callable[[str], T | None], cure: str, remarks: Remarks
) -> list[T | None]:
    source, column = file.source, layout.extra_column(file.table, file.source, role, remarks)
    if column is None:
        return [None] * len(file.entries)
    remarks.notes.append(source.remark("", f"{role} from `{file.columns[column]}`"))
    texts = [entry.row.cells[column] for entry in file.entries]
    values = [parse(text) for text in texts]
    odd = [k for k, text in enumerate(texts) if values[k] is None and not numbers.is_blank(text)]
    if odd:
        ignore = source.toml_with(f'{role} = ""')
        text = (
            f"{file.columns[column]} is {texts[odd[0]][:40]!r}, so {count(len(odd), 'such cell')} "
            f"taken as empty; {cure}, or to ignore the column write {ignore}"
        )
        remarks.warnings.append(source.remark(file.entries[odd[0]].row.place, text))
    return values


def _number(text: str) -> float:
    return numbers.number(text, "," if "," in text else ".")


def _whole(text: str, most: int) -> int | None:
    value = _number(text)
    return int(value) if 1 <= value <= most and value.is_integer() else None


def _priority(text: str) -> int | None:
    return _PRIORITIES.get(text.lower()) or _whole(text, _LEAST_VITAL)


def _heading(text: str) -> float | None:
    if text.upper() in (points := _COMPASS.split()):
        return 360 / len(points) * points.index(text.upper())
    value = _number(text)
    return value % 360 if -360 <= value <= 360 else None
