"""What a restart needs, as rows: the nodes, their charge, the holds and the pause."""

import math
import sqlite3
from typing import Any

from gateway.model.geometry import Facing, Origin, Position
from gateway.model.saved import Conduct, FixNoise, Gives, Hold, Saved, SavedNode, Sent, Standstill
from gateway.store.files import DamagedError

_COLUMNS = (
    "id, mah, level, drain, x, y, z, hw, hold_level, hold_left_s, hold_force, "
    "spread_m, fixes, acc_m, still_figure, still_mah, still_counted_mah, "
    "drops, longest_duty_s, shared_id, heading, heading_error, harvest_ma, "
    "downlinks_ago_s, unsettled_s, gives_charge, gives_place"
)
_SETTINGS = ", ".join(f"{name} = excluded.{name}" for name in _COLUMNS.split(", ")[1:])
# An update in place leaves the index of ids alone, where a replacement would rewrite it.
_UPSERT = f"""
    INSERT INTO nodes ({_COLUMNS}) VALUES ({", ".join("?" for _ in _COLUMNS.split())})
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
    position = node.position or (None, None, None)
    hold = (int(node.hold.level), node.hold.left_s, node.hold.force) if node.hold else (None,) * 3
    noise, still = node.noise, node.standstill
    doubts = (noise.spread_m, noise.fixes, noise.acc_m)
    stood = (still.figure, still.mah, still.counted_mah) if still else (None,) * 3
    conduct = (node.conduct.drops, node.conduct.longest_duty_s, node.conduct.shared_id)
    first = (node.id, node.mah, int(node.level), node.drain, *position, node.hw, *hold)
    facing = node.facing or (None, None)
    gives = node.gives.charge, node.gives.place
    sent = " ".join(str(int(s)) for s in node.sent.downlinks_ago_s), node.sent.unsettled_s
    return (*first, *doubts, *stood, *conduct, *facing, node.harvest_ma, *sent, *gives)


def _from_row(row: tuple[Any, ...]) -> SavedNode:
    """SQLite keeps no checksums, so a flipped bit can leave any value in any column."""
    id, mah, level, drain, x, y, z, hw, hold_level, left_s, force = row[:11]
    (spread_m, fixes, acc_m), stood, (drops, duty_s, shared) = row[11:14], row[14:17], row[17:20]
    heading, error_deg, harvest_ma, ages, unsettled_s, *gives = row[20:]
    sent = Sent(tuple(map(int, str.split(ages))), unsettled_s)
    optional = (n for n in (x, y, z, left_s, *stood, *row[20:23]) if n is not None)
    numbers = [mah, drain, spread_m, acc_m, drops, duty_s, unsettled_s, *optional]
    if not (isinstance(id, str) and isinstance(hw, str | None)):
        raise TypeError(row)
    if not all(map(math.isfinite, numbers)) or min(level, hold_level or 0) < 0 or drain <= 0:
        raise ValueError(row)
    if min(spread_m, acc_m) < 0 or max(spread_m, acc_m) > 1e10 or fixes < (2 if spread_m else 1):
        raise ValueError(row)
    if not 0 <= (error_deg or 0) <= 180 or (harvest_ma or 0) < 0:
        raise ValueError(row)
    if min((*sent.downlinks_ago_s, unsettled_s)) < 0:
        raise ValueError(row)
    facing = None if heading is None else Facing(heading, float(error_deg))
    position = None if x is None else Position(x, float(y), z)
    hold = None if hold_level is None else Hold(int(hold_level), left_s, bool(force))
    noise = FixNoise(spread_m, int(fixes), acc_m)
    standstill = None if stood[0] is None else Standstill(*map(float, stood))
    conduct = Conduct(max(int(drops), 0), max(duty_s, 0), bool(shared))
    return SavedNode(
        id,
        mah,
        int(level),
        drain,
        position,
        hw,
        hold,
        noise,
        standstill,
        conduct,
        facing,
        harvest_ma,
        sent,
        Gives(*map(bool, gives)),
    )
