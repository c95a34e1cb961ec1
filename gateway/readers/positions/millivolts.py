"""Listed nodes' charges, from a column of percentages or else from one of millivolts.

A voltage that cannot be used is only a warning, as the node will soon report its own.
"""

from collections import defaultdict
from collections.abc import Mapping

from gateway.model.site import DEFAULT_HW, Hardware
from gateway.model.words import count
from gateway.readers import numbers
from gateway.readers.positions import layout
from gateway.readers.positions.position_file import Entry, PositionFile
from gateway.readers.remarks import Remarks

_FULL = 100.0


def read_charges(
    file: PositionFile, hardware: Mapping[str, Hardware], remarks: Remarks
) -> list[float]:
    """In percent. A node whose charge is not known is full."""
    source, charges = file.source, [_FULL if e.pct is None else e.pct for e in file.entries]
    if (column := layout.extra_column(file.table, source, "mv", remarks)) is None:
        return charges
    if column in file.roles.values() and "mv" not in source.columns:
        return charges  # the site has given it another meaning
    name = file.columns[column]
    if "pct" in file.roles or ("pct" in source.columns and "mv" not in source.columns):
        remarks.notes.append(
            source.remark("", f"`{name}` is not used, as `pct` settles the charge")
        )
        return charges
    remarks.notes.append(source.remark("", f"pct from `{name}`, by each node's `battery`"))
    unusable: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for k, entry in enumerate(file.entries):
        hw, cell = entry.hw or DEFAULT_HW, entry.row.cells[column]
        table, mv = hardware[hw], _millivolts(cell)
        if table.supply == "mains":
            continue
        if flaw := _flaw(mv, table, f"[hardware.{hw}]"):
            unusable[flaw].append(entry)
        elif table.battery:
            charges[k] = table.battery.pct_at(mv)
    ignore = source.toml_with('mv = ""')
    for (cause, cure), entries in unusable.items():
        row = entries[0].row
        text = (
            f"{name} is {row.cells[column][:40]!r}, {cause}, so {count(len(entries), 'node')} "
            f"taken to be full; {cure}, or to ignore the column write {ignore}"
        )
        remarks.warnings.append(source.remark(row.place, text))
    return charges


def _millivolts(cell: str) -> float:
    """NaN if it is no number. One comma before three digits parts the thousands."""
    text = cell.lower().removesuffix("mv").strip()
    return numbers.number(text, "," if "," in text and text[-4:-3] != "," else ".")


def _flaw(mv: float, table: Hardware, header: str) -> tuple[str, str] | None:
    """Why a voltage tells nothing of the charge, and the cure."""
    if table.charge == "count":
        return f'but {header} has charge = "count"', "give a column `pct`"
    if not (curve := table.battery):
        return f"but {header} has no `battery`", "name it there"
    if not mv > 0:
        return "which is no voltage", "give millivolts"
    if not curve.could_read(mv):
        span = f"{curve.points[0][0]:g} to {curve.points[-1][0]:g} mV"
        return f"far from the {span} of {header}", "check the unit, and the cells in `battery`"
    return None
