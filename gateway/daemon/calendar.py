"""The time to the site's date, from a wall clock that may be unset, or may step.

A date that seems further off than it is would give targets up early. So a clock that is earlier
than it has been is not believed, and a step back never puts the date off.
"""

import math
from datetime import datetime

from gateway.daemon.troubles import Troubles
from gateway.model.dates import EARLIEST_TIME
from gateway.model.troubles import Trouble
from gateway.model.words import duration

_STEP_S = 120  # a smaller step back is an ordinary correction, and no trouble


class Calendar:
    """`last_seen` is the latest wall time that the stored history has."""

    def __init__(self, troubles: Troubles, last_seen: float) -> None:
        self._troubles, self._earliest = troubles, max(EARLIEST_TIME, last_seen - _STEP_S)
        self._ahead_s = -math.inf  # the most that the wall clock has been ahead of the steady one

    def trust_clock(self) -> None:
        """An operator has reloaded, which is the way to say that the clock is right now."""
        self._earliest, self._ahead_s = EARLIEST_TIME, -math.inf

    def left_s(self, until: datetime | None, wall: float, now: float) -> float | None:
        """None with no date, or while the clock is unset. `now` is on a clock that never steps."""
        if wall >= self._earliest:
            self._ahead_s = max(self._ahead_s, wall - now)
        behind_s = self._ahead_s - (wall - now)  # minus infinity until the clock is first believed
        if until is None or 0 <= behind_s <= _STEP_S:
            self._troubles.end("clock", "clock", "the clock is believed again")
        else:
            cure = "set the clock; if it is right now, `motegate reload`"
            self._troubles.begin(Trouble("clock", _cause(behind_s), cure, part="clock"))
        if until is None or behind_s < 0:
            return None
        return until.timestamp() - self._ahead_s - now


def _cause(behind_s: float) -> str:
    if behind_s < 0:
        return "the clock is unset, or earlier than at the last run, so the date is ignored"
    return f"the clock has stepped back {duration(behind_s / 3600)}; the date stays as near"
