"""Which column of a table has which role."""

import re
from collections.abc import Sequence

from gateway.model.errors import InputError
from gateway.model.words import some, suggestion
from gateway.readers import columns
from gateway.readers.formats.table import Table
from gateway.readers.positions import preamble
from gateway.readers.positions.source import Source
from gateway.readers.remarks import Remarks

PAIRS: tuple[tuple[str, ...], ...] = (("x", "y"), ("lat", "lon"))
SHAPE_COLUMNS = ("wkt", "geometry", "geom", "the_geom", "wkt_geom", "shape")


def is_header(source: Source, cells: Sequence[str]) -> bool:
    """A header names a position, or the columns that the site does."""
    told = [name.lower() for name in source.columns.values() if isinstance(name, str) and name]
    if told and set(told) <= {cell.lower() for cell in cells}:
        return True
    if source.shapes and any(cell.lower() in SHAPE_COLUMNS for cell in cells):
        return True
    return len(cells) > 1 and columns.has_position(cells)


def is_header_of_ids(cells: Sequence[str]) -> bool:
    """The header of a file with no positions."""
    plain = all(len(columns.words(cell)) <= 3 and not re.search(r"\d", cell) for cell in cells)
    return plain and any(map(columns.is_id_like, cells))


def assign_roles(
    table: Table, source: Source, remarks: Remarks, *, degrees: bool
) -> dict[str, int]:
    """The column of each role that the table has, with x and y or else lat and lon.

    Where it has both, `degrees` decides. The id is here only if the site names it.
    """
    if not table.columns:
        preamble.cut(table, source, remarks)
    if not table.columns:
        _name_by_order(table, source, remarks)
    roles = {role: k for role, k in table.known.items() if role in columns.ROLES}
    for role, wanted in source.columns.items():
        roles.pop(role, None)
        if wanted != "" and role in columns.ROLES:
            roles[role] = named_column(table, source, role, wanted)
    told = [pair for pair in PAIRS if set(pair) & source.columns.keys()]
    told = told or [pair for pair in PAIRS if set(pair) & roles.keys()]
    found = [pair for pair in PAIRS if all(columns.find(role, table.columns) for role in pair)]
    pair = (told or found or [()])[-1 if degrees or source.units == "degrees" else 0]
    roles = {role: k for role, k in roles.items() if role in pair or role not in sum(PAIRS, ())}
    for role in (*pair, "z", *(("pct", "hw") if source.what == "nodes" else ())):
        if role not in roles and role not in source.columns:
            fits = [k for k in columns.find(role, table.columns) if k not in roles.values()]
            if len(fits) > 1 or (role in pair and not fits):
                names = some([table.columns[k] for k in fits or range(len(table.columns))])
                cure = source.toml_with(f'{role} = "COLUMN"')
                raise InputError(source.remark("", f"which of {names} is {role}? Write {cure}"))
            roles.update(zip([role], fits, strict=False))
    has_charge = {"pct", "mv"} & {*roles, *source.columns} or columns.find("mv", table.columns)
    if source.what == "nodes" and not has_charge:
        for name in filter(columns.mentions_charge, table.columns):
            cure = source.toml_with(f'pct = "{name}"')
            text = (
                f"`{name}` is not read, so nodes count as full; if it is in percent, write {cure}"
            )
            remarks.warnings.append(source.remark("", text))
    return roles


def extra_column(table: Table, source: Source, role: str, remarks: Remarks) -> int | None:
    """The column of one of `columns.EXTRA_ROLES`, if there is one."""
    if role in source.columns:
        wanted = source.columns[role]
        return None if wanted == "" else named_column(table, source, role, wanted)
    if role == "shape":
        fits = [k for k, name in enumerate(table.columns) if name.lower() in SHAPE_COLUMNS]
        return table.known.get(role, next(iter(fits), None))
    fits = columns.find(role, table.columns)
    if len(fits) > 1:
        names, cure = some([table.columns[k] for k in fits]), source.toml_with(f'{role} = "COLUMN"')
        text = f"{names} could each be {role}, so none is read; write {cure}"
        remarks.warnings.append(source.remark("", text))
    return fits[0] if len(fits) == 1 else None


def named_column(table: Table, source: Source, role: str, wanted: str | int) -> int:
    names = [name.lower() for name in table.columns]
    if isinstance(wanted, int) and wanted <= len(names):
        return wanted - 1
    if str(wanted).lower() in names:
        return names.index(str(wanted).lower())
    cure = suggestion(str(wanted), table.columns)
    raise InputError(source.remark("", f"has no column {wanted!r} for {role}; {cure}"))


def _name_by_order(table: Table, source: Source, remarks: Remarks) -> None:
    """With no header, the columns are id, x, y and z, unless the site numbers them."""
    width = len(table.rows[0].cells) if table.rows else 0
    table.columns = [f"column {k + 1}" for k in range(width)]
    counts = map(preamble.numbers_in, table.rows[:50])
    first = next((k for k, count in enumerate(counts) if count >= 2), None)
    above = [row for row in table.rows[:first] if sum(map(bool, row.cells)) > 1]
    told = any(isinstance(wanted, int) for wanted in source.columns.values())
    if not told and first is not None and not above and width > 4:
        cure = source.toml_with("x = 2", "y = 3")
        text = f"has {width} columns and no header; add one, or number them, as in {cure}"
        raise InputError(source.remark(table.rows[first].place, text))
    if not told and (first is None or above):
        seen = (
            some([cell for cell in (above or table.rows)[-1 if first else 0].cells if cell])
            if table.rows
            else "nothing"
        )
        cure = source.toml_with('x = "COLUMN"', 'y = "COLUMN"')
        text = f"no columns of x and y, or lat and lon, among {seen}; rename them, or write {cure}"
        if width == 1 and source.what == "nodes":
            text += "; or if it only lists ids, give it the header `id`"
        raise InputError(source.remark("", text))
    del table.rows[:first]
    if told:
        return
    heads = [row.cells[0] for row in table.rows]
    has_ids = width > 2 and not any(re.fullmatch(r"-?\d*[.,]\d+", head) for head in heads)
    order = ("id", "x", "y", "z")[not has_ids :][:width]
    table.known = {role: k for k, role in enumerate(order) if role != "id"}
    table.columns[: len(order)] = order
    cure = source.toml_with(*(f"{role} = {k + 1}" for k, role in enumerate(order)))
    text = f"has no header, so its columns are taken as {', '.join(order)}; to say so, write {cure}"
    remarks.warnings.append(source.remark("", text))
