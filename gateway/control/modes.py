"""The gateway's mode, and what it does in each."""

from typing import NamedTuple

from gateway.model.settings import ScheduleSettings
from gateway.model.snapshot import Mode


class _Behaviour(NamedTuple):
    """`follows_plans`: it asks for plans, and moves from cover to cover."""

    follows_plans: bool
    lowers_nodes: bool


_BEHAVIOUR: dict[Mode, _Behaviour] = {
    "starting": _Behaviour(follows_plans=False, lowers_nodes=False),
    "running": _Behaviour(follows_plans=True, lowers_nodes=True),
    "paused": _Behaviour(follows_plans=False, lowers_nodes=True),
    # It decides as if it were running, but its nodes' sessions send nothing.
    "observing": _Behaviour(follows_plans=True, lowers_nodes=True),
}


class Modes:
    """A start gives the nodes time to report, so that a restart disturbs no running field."""

    def __init__(self, now: float, *, observe: bool, paused: bool) -> None:
        self._observe, self.paused = observe, paused
        self.begin_start(now)

    def begin_start(self, now: float) -> None:
        self.starting, self._start_began_at = True, now
        self._derive()

    def end_start(self) -> None:
        self.starting = False
        self._derive()

    def set_paused(self, paused: bool) -> None:
        self.paused = paused
        self._derive()

    def has_waited(self, check_ins: float, schedule: ScheduleSettings, now: float) -> bool:
        """Whether so many check-ins have passed since the last start began."""
        return now >= self._start_began_at + check_ins * schedule.check_in_s

    def _derive(self) -> None:
        self.mode: Mode = "observing" if self._observe else "running"
        if self.starting or self.paused:
            self.mode = "starting" if self.starting else "paused"
        self.follows_plans, self.lowers_nodes = _BEHAVIOUR[self.mode]
