"""The sessions of a node that takes no commands, and so can echo no probe."""

from collections import deque
from itertools import pairwise

from firmware_proto.messages import UINT32_MAX, Report, newer
from gateway.control.node.session import ObservedSession

# Reports in a row that show it to be alive: of a boot that is known, and of one that is not.
_IF_KNOWN, _IF_NOT = 2, 4
_MOST_REPEATS = 30  # so many old numbers in a row show that its counter has gone back
_EVEN = 2  # the most that their longest pace is over their shortest; late copies come at random


class AlwaysOnSession(ObservedSession):
    """A late copy of a report must not bring a dead node back. So it is confirmed only by a run of
    reports that are new, and come at an even pace."""

    def __init__(self, every_s: float, level: int) -> None:
        self._newest: tuple[int, int] | None = None  # a boot, and its highest `n`
        self._known_boot: int | None = None  # the last that was confirmed
        self._repeats = 0
        super().__init__(every_s, level)

    def hear(self, report: Report, now: float) -> bool:
        self.level = self.top_level = report.level
        if self._newest and self._newest[0] == report.boot and not newer(report.n, self._newest[1]):
            self.doubt()
            self._repeats += 1
            if self._repeats < _MOST_REPEATS:
                return False
        self._repeats = 0
        self._newest, run = (report.boot, report.n), self._run
        is_known = report.boot == self._known_boot
        if run and (run[-1][0] != report.boot or not newer(report.n, run[-1][1])):
            run.clear()
        run.append((report.boot, report.n, now))
        paces = [(b[2] - a[2]) / ((b[1] - a[1]) & UINT32_MAX) for a, b in pairwise(run)]
        if len(run) >= (_IF_KNOWN if is_known else _IF_NOT) and max(paces) <= _EVEN * min(paces):
            self.confirmed = True
        if self.confirmed:
            self.sure_level, self._known_boot = report.level, report.boot
        return False

    def doubt(self) -> None:
        super().doubt()
        self._run: deque[tuple[int, int, float]] = deque(maxlen=_IF_NOT)


class AlwaysOnStockSession(ObservedSession):
    """Any sign of life confirms it, since its dialect has already dropped the late copies."""

    takes_lease = sends_whole_reports = believed_unconfirmed = False
