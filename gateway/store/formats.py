"""The formats of the state's database, and the steps from each to the next.

To change the format, add a step to the end of STEPS, and keep a sample of the new format with
`python -m tests.store.make_fixture`. Never edit a step that has been released.
"""

import sqlite3

APPLICATION_ID = 0x4D4F5445  # "MOTE", in the file's header

_FORMAT_1 = """
CREATE TABLE field (paused INTEGER NOT NULL, origin_lat REAL, origin_lon REAL);
INSERT INTO field (paused) VALUES (0);

CREATE TABLE nodes (
    id TEXT PRIMARY KEY,
    mah REAL NOT NULL,
    level INTEGER NOT NULL,
    drain REAL NOT NULL,
    x REAL,
    y REAL,
    z REAL,
    hw TEXT,
    hold_level INTEGER,
    hold_left_s REAL,
    hold_force INTEGER
);

CREATE TABLE rounds (
    time REAL NOT NULL,
    round INTEGER NOT NULL,
    mode TEXT NOT NULL,
    life_left_h REAL,
    bound_h REAL,
    covered INTEGER NOT NULL,
    uncovered INTEGER NOT NULL,
    unreachable INTEGER NOT NULL,
    nodes INTEGER NOT NULL,
    sensing INTEGER NOT NULL,
    level_changes INTEGER NOT NULL,
    mean_pct REAL,
    least_pct REAL
);

CREATE TABLE events (
    time REAL NOT NULL,
    kind TEXT NOT NULL,
    severity TEXT NOT NULL,
    text TEXT NOT NULL,
    nodes TEXT NOT NULL,
    targets TEXT NOT NULL
);

CREATE TABLE charge (
    time REAL NOT NULL,
    node TEXT NOT NULL,
    state TEXT NOT NULL,
    level INTEGER NOT NULL,
    pct REAL NOT NULL,
    mah REAL NOT NULL
);
"""

# The doubts of a node's position, of a charge reading that stands still, and of its conduct.
_FORMAT_2 = """
ALTER TABLE nodes ADD spread_m REAL NOT NULL DEFAULT 0;
ALTER TABLE nodes ADD fixes INTEGER NOT NULL DEFAULT 1;
ALTER TABLE nodes ADD acc_m REAL NOT NULL DEFAULT 0;
ALTER TABLE nodes ADD still_figure REAL;
ALTER TABLE nodes ADD still_mah REAL;
ALTER TABLE nodes ADD still_counted_mah REAL;
ALTER TABLE nodes ADD drops INTEGER NOT NULL DEFAULT 0;
ALTER TABLE nodes ADD longest_duty_s REAL NOT NULL DEFAULT 0;
ALTER TABLE nodes ADD shared_id INTEGER NOT NULL DEFAULT 0;
"""

# A reported heading with its error, and what a panel has been seen to give.
_FORMAT_3 = """
ALTER TABLE nodes ADD heading REAL;
ALTER TABLE nodes ADD heading_error REAL;
ALTER TABLE nodes ADD harvest_ma REAL;
"""

# A node's downlinks of the last day, as ages with spaces between; how long a set may be late;
# and whether it has reported its own charge and place, which then win over its network's.
_FORMAT_4 = """
ALTER TABLE nodes ADD downlinks_ago_s TEXT NOT NULL DEFAULT '';
ALTER TABLE nodes ADD unsettled_s REAL NOT NULL DEFAULT 0;
ALTER TABLE nodes ADD gives_charge INTEGER NOT NULL DEFAULT 0;
ALTER TABLE nodes ADD gives_place INTEGER NOT NULL DEFAULT 0;
"""

# The gateway's runs, and in each run's own seconds (see runs.py): each target's changes of state,
# the handovers, and the nodes' raw readings.
_FORMAT_5 = """
CREATE TABLE runs (
    run INTEGER PRIMARY KEY,
    from_s REAL NOT NULL,
    to_s REAL NOT NULL,
    clock_s REAL NOT NULL,
    vouched_s REAL NOT NULL
);

CREATE TABLE changes (
    run INTEGER NOT NULL,
    at_s REAL NOT NULL,
    target TEXT,
    state TEXT NOT NULL,
    cause TEXT NOT NULL,
    until_s REAL
);

CREATE TABLE handovers (
    run INTEGER NOT NULL,
    at_s REAL NOT NULL,
    node TEXT NOT NULL,
    takers TEXT NOT NULL,
    targets TEXT NOT NULL,
    reason TEXT NOT NULL
);

CREATE TABLE readings (
    run INTEGER NOT NULL,
    at_s REAL NOT NULL,
    node TEXT NOT NULL,
    hw TEXT NOT NULL,
    state TEXT NOT NULL,
    silent INTEGER NOT NULL,
    level INTEGER NOT NULL,
    max_level INTEGER,
    mv REAL,
    pct REAL,
    mah REAL,
    temp_c REAL,
    counted_pct REAL NOT NULL,
    counted_mah REAL NOT NULL,
    used_mah REAL NOT NULL
);
"""

# STEPS[n] takes a database from format n to format n + 1. Format 0 is an empty database.
STEPS = [_FORMAT_1, _FORMAT_2, _FORMAT_3, _FORMAT_4, _FORMAT_5]


def newest_format() -> int:
    return len(STEPS)


def format_of(database: sqlite3.Connection) -> int:
    """0 for a database that is not a gateway's state."""
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        return 0
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def migrate(database: sqlite3.Connection) -> None:
    """Bring a database to the newest format in one transaction, so a failure changes nothing."""
    if steps := STEPS[format_of(database) :]:
        with database:
            database.executescript(
                f"BEGIN IMMEDIATE; {';'.join(steps)};"
                f"PRAGMA application_id = {APPLICATION_ID};"
                f"PRAGMA user_version = {newest_format()};"
            )
