"""The gateway's runs, and when each was by the calendar.

Rows of `changes`, `handovers` and `readings` have a run, and seconds on a clock that never steps.
A run has the last offset that was seen between that clock and the calendar. So a clock that is set
late, or steps, mends the times of its whole run, and no length of time ever depends on it.
"""

import sqlite3
from typing import NamedTuple

from gateway.model.dates import EARLIEST_TIME

_SLACK_S = 2  # by which runs may overlap before their times are called a guess


class Run(NamedTuple):
    """`from_s`, `to_s` and `vouched_s` are on the run's own clock, and adding `clock_s` makes them
    seconds since 1970.

    It has been saved as far as `to_s`. A node that died after `vouched_s` may not have been noticed
    by then. `is_guess` says that its date is only inferred from its neighbours'.
    """

    from_s: float
    to_s: float
    clock_s: float
    vouched_s: float
    is_guess: bool = False

    @property
    def start(self) -> float:
        return self.from_s + self.clock_s

    @property
    def end(self) -> float:
        return self.to_s + self.clock_s

    @property
    def has_date(self) -> bool:
        return self.end >= EARLIEST_TIME

    def moved(self, by_s: float) -> "Run":
        is_guess = self.is_guess or abs(by_s) > _SLACK_S
        return self._replace(clock_s=self.clock_s + by_s, is_guess=is_guess)


def read_runs(database: sqlite3.Connection) -> dict[int, Run]:
    """By number, in order, and never overlapping.

    The latest clock that was set is trusted. Any run that is at odds with it, or had no clock, is
    moved to lie right beside its neighbour on that side.
    """
    rows = database.execute("SELECT * FROM runs ORDER BY run").fetchall()
    runs = [Run(*row[1:]) for row in rows]
    runs = [run._replace(is_guess=not run.has_date) for run in runs]
    trusted = max((k for k, run in enumerate(runs) if run.has_date), default=0)
    for k in range(trusted + 1, len(runs)):
        runs[k] = runs[k].moved(max(runs[k - 1].end - runs[k].start, 0))
    for k in reversed(range(trusted)):
        room_s = runs[k + 1].start - runs[k].end
        if room_s < 0 or not runs[k].has_date:
            runs[k] = runs[k].moved(room_s)
    return {row[0]: run for row, run in zip(rows, runs, strict=True)}
