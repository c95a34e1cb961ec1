"""What a restart needs, as rows: the nodes, their charge, the holds and the pause."""

import math
import sqlite3
from types import SimpleNamespace
from typing import Any

from gateway.model.geometry import Facing, Origin, Position
from gateway.model.saved import (
    Conduct,
    FixNoise,
    Hold,
    Saved,
    SavedNode,
    SelfReported,
    Sent,
    Standstill,
)
from gateway.store.files import DamagedError

_COLUMNS = (
    "id, mah, level, drain, x, y, z, hw, hold_level, hold_left_s, hold_force, "
    "spread_m, fixes, acc_m, still_figure, still_mah, still_counted_mah, "
    "drops, longest_duty_s, shared_id, heading, heading_error, harvest_ma, "
    "downlinks_ago_s, unsettled_s, gives_charge, gives_place"
)
_NAMES = _COLUMNS.split(", ")
_NUMBERS = ("mah", "drain", "spread_m", "acc_m", "drops", "longest_duty_s", "unsettled_s")
_OPTIONAL_NUMBERS = (
    *("x", "y", "z", "hold_left_s", "still_figure", "still_mah", "still_counted_mah"),
    *("heading", "heading_error", "harvest_ma"),
)
_SETTINGS = ", ".join(f"{name} = excluded.{name}" for name in _NAMES[1:])
# An update in place leaves the index of ids alone, where a replacement would rewrite it.
_UPSERT = f"""
    INSERT INTO nodes ({_COLUMNS}) VALUES ({", ".join("?" for _ in _NAMES)})
    ON CONFLICT (id) DO UPDATE SET {_SETTINGS}
"""


def read_roster(database: sqlite3.Connection) -> Saved:
    rows = database.execute(f"SELECT {_COLUMNS} FROM nodes ORDER BY rowid").fetchall()
    try:
        ((paused, lat, lon),) = database.execute("SELECT paused, origin_lat, origin_lon FROM field")
        origin = None if lat is None else Origin(float(lat), float(lon))
        return Saved(tuple(map(_from_row, rows)), bool(paused), origin)
    except (TypeError, ValueError, OverflowError) as error:
        raise DamagedError("its roster holds nonsense") from error


def write_roster(database: sqlite3.Connection, saved: Saved) -> None:
    """Make the tables equal `saved`. SQLite writes only the pages that this changes."""
    known = {id for (id,) in database.execute("SELECT id FROM nodes")}
    gone = known.difference(node.id for node in saved.nodes)
    database.executemany("DELETE FROM nodes WHERE id = ?", ((id,) for id in gone))
    database.executemany(_UPSERT, map(_to_row, saved.nodes))
    origin = (saved.origin.lat, saved.origin.lon) if saved.origin else (None, None)
    database.execute(
        "UPDATE field SET paused = ?, origin_lat = ?, origin_lon = ?", (saved.paused, *origin)
    )


def _to_row(node: SavedNode) -> tuple[object, ...]:
    """In the order of `_COLUMNS`."""
    hold, still = node.hold, node.standstill
    return (
        *(node.id, node.mah, int(node.level), node.drain),
        *(node.position or (None, None, None)),
        node.hw,
        *((int(hold.level), hold.left_s, hold.force) if hold else (None, None, None)),
        *(node.noise.spread_m, node.noise.fixes, node.noise.acc_m),
        *((still.figure, still.mah, still.counted_mah) if still else (None, None, None)),
        *(node.conduct.drops, node.conduct.longest_duty_s, node.conduct.shared_id),
        *(node.facing or (None, None)),
        node.harvest_ma,
        " ".join(str(int(ago_s)) for ago_s in node.sent.downlinks_ago_s),
        *(node.sent.unsettled_s, node.gives.charge, node.gives.place),
    )


def _from_row(values: tuple[Any, ...]) -> SavedNode:
    row = SimpleNamespace(**dict(zip(_NAMES, values, strict=True)))
    downlinks_ago_s = tuple(map(int, str.split(row.downlinks_ago_s)))
    if not _makes_sense(row) or min(downlinks_ago_s, default=0) < 0:
        raise ValueError(values)
    hold = standstill = None
    if row.hold_level is not None:
        hold = Hold(int(row.hold_level), row.hold_left_s, bool(row.hold_force))
    if row.still_figure is not None:
        standstill = Standstill(
            *map(float, (row.still_figure, row.still_mah, row.still_counted_mah))
        )
    return SavedNode(
        id=row.id,
        mah=row.mah,
        level=int(row.level),
        drain=row.drain,
        position=None if row.x is None else Position(row.x, float(row.y), row.z),
        hw=row.hw,
        hold=hold,
        noise=FixNoise(row.spread_m, int(row.fixes), row.acc_m),
        standstill=standstill,
        conduct=Conduct(max(int(row.drops), 0), max(row.longest_duty_s, 0), bool(row.shared_id)),
        facing=None if row.heading is None else Facing(row.heading, float(row.heading_error)),
        harvest_ma=row.harvest_ma,
        sent=Sent(downlinks_ago_s, row.unsettled_s),
        gives=SelfReported(bool(row.gives_charge), bool(row.gives_place)),
    )


def _makes_sense(row: SimpleNamespace) -> bool:
    """SQLite keeps no checksums, so a flipped bit can leave any value in any column.

    Raises TypeError where a number is something else.
    """
    cells = vars(row)
    numbers = [cells[name] for name in _NUMBERS]
    numbers += [cells[name] for name in _OPTIONAL_NUMBERS if cells[name] is not None]
    return bool(
        isinstance(row.id, str)
        and isinstance(row.hw, str | None)
        and all(map(math.isfinite, numbers))
        and min(row.level, row.hold_level or 0, row.harvest_ma or 0, row.unsettled_s) >= 0
        and row.drain > 0
        and all(0 <= metres <= 1e10 for metres in (row.spread_m, row.acc_m))
        and row.fixes >= (2 if row.spread_m else 1)
        and 0 <= (row.heading_error or 0) <= 180
    )
