"""A node's `boot` and `n`: which of its reports are fresh."""

import math

from firmware_proto.messages import UINT32_MAX, Report, newer

_FORGET_AFTER = 3  # check-ins with no fresh report, after which any `boot` and `n` will do
_OLD_BOOTS = 4


class Counters:
    """`heard_at` is the time of the last fresh report."""

    __slots__ = ("_n", "_old_boots", "boot", "heard_at")

    def __init__(self) -> None:
        self.boot: int | None = None
        self.heard_at = -math.inf
        self._n = 0
        self._old_boots: dict[int, int] = {}  # the last `n` of each

    def is_stale(self, report: Report, every_s: float, now: float) -> bool:
        """Whether a later report of the same boot has been heard, and lately."""
        last_n = self._n if report.boot == self.boot else self._old_boots.get(report.boot)
        if last_n is None or newer(report.n, last_n):
            return False
        return now - self.heard_at <= _FORGET_AFTER * every_s

    def hear(self, report: Report, now: float) -> int | None:
        """Take in a fresh report. Returns how many were missed, or None if it starts a new run."""
        last_n, self._n, self.heard_at = self._n, report.n, now
        if report.boot == self.boot and newer(report.n, last_n):
            return (report.n - last_n - 1) & UINT32_MAX
        if self.boot is not None:
            self._old_boots[self.boot] = last_n
        self._old_boots.pop(report.boot, None)
        if len(self._old_boots) > _OLD_BOOTS:
            del self._old_boots[next(iter(self._old_boots))]
        self.boot = report.boot
        return None
