"""Choosing the column that names each row."""

from collections.abc import Sequence

from firmware_proto.messages import ID_RULE, is_id
from gateway.model.errors import InputError
from gateway.readers.columns import is_id_like
from gateway.readers.formats.table import SHAPE, Row
from gateway.readers.positions.source import Source
from gateway.readers.remarks import Remarks


def choose_ids(
    names: Sequence[str],
    rows: Sequence[Row],
    roles: dict[str, int],
    source: Source,
    remarks: Remarks,
) -> list[str]:
    """From the first id-like column that is complete, unique and, for nodes, fit for the wire.

    Failing that, the rows are numbered. The column is added to `roles`.
    """
    if "id" in roles:
        if flaws := _flaws(rows, roles["id"], source):
            raise InputError(
                *(source.remark(place, f"{names[roles['id']]} {text}") for place, text in flaws)
            )
        return [_id(row.cells[roles["id"]], source) for row in rows]
    passed_over = []
    for k, name in enumerate(names):
        if is_id_like(name) and k not in roles.values() and "id" not in source.columns:
            if not (flaws := _flaws(rows, k, source)):
                roles["id"] = k
                break
            passed_over.append((flaws[0][0], f"{name} {flaws[0][1]}"))
    used = f"the ids come from `{names[roles['id']]}`" if "id" in roles else "the rows are numbered"
    if "id" not in roles and not passed_over and "id" not in source.columns and names != [SHAPE]:
        passed_over.append(("", "no column looks like an id; add one"))
    offered = names[roles["id"]] if "id" in roles else _might_name_rows(names, rows, roles, source)
    cure = source.toml_with(f'id = "{offered}"')
    for place, text in passed_over[:3]:
        remarks.warnings.append(source.remark(place, f"{text}, or write {cure}; for now {used}"))
    if "id" in roles:
        return [_id(row.cells[roles["id"]], source) for row in rows]
    return [str(number + 1) for number in range(len(rows))]


def _might_name_rows(
    names: Sequence[str], rows: Sequence[Row], roles: dict[str, int], source: Source
) -> str:
    """The first column's name if its cells would do as ids, or else a blank to fill in."""
    is_free = names and names[0] and names[0] != SHAPE and 0 not in roles.values()
    return names[0] if is_free and not _flaws(rows, 0, source) else "COLUMN"


def _id(cell: str, source: Source) -> str:
    """`write_csv` puts an apostrophe before a leading `-`. No node's id has one of its own."""
    return cell[1:] if source.what == "nodes" and cell.startswith("'-") else cell


def _flaws(rows: Sequence[Row], column: int, source: Source) -> list[tuple[str, str]]:
    flaws = []
    first: dict[str, str] = {}
    for place, cells in rows:
        id = _id(cells[column], source)
        if not id:
            flaws.append((place, "is empty; fill it in"))
        elif source.what == "nodes" and not is_id(id):
            flaws.append((place, f"is {id[:80]!r}, which the wire cannot carry; use {ID_RULE}"))
        elif first.setdefault(id, place) != place:
            flaws.append((place, f"is {id[:80]!r}, a duplicate of {first[id]}; rename one"))
    return flaws
