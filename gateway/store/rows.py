"""What the writers of the history's tables share."""

import json
import sqlite3
from collections.abc import Sequence

_MAX_NAMES = 200  # of nodes or targets, in one cell


def names_cell(ids: Sequence[str]) -> str:
    return json.dumps(ids[:_MAX_NAMES])


def keep_newest(database: sqlite3.Connection, table: str, rows: int) -> None:
    database.execute(
        f"DELETE FROM {table} WHERE rowid <= (SELECT max(rowid) FROM {table}) - ?", (rows,)
    )
