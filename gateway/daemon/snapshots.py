"""Sharing snapshots among all who show the field, since reports wait while one is made."""

import math
import time
from collections.abc import Callable

from gateway.model.snapshot import Snapshot

# A snapshot that takes longer than _CHEAP_S to make is reused for _REUSE_FACTOR times as long as it
# took. So however often a large field is asked for, that takes a small share of the processor.
_CHEAP_S, _REUSE_FACTOR, _LONGEST_REUSE_S = 0.004, 50, 5


class SnapshotCache:
    """`make(now)` makes a new one."""

    def __init__(self, make: Callable[[float], Snapshot]) -> None:
        self._make = make
        self._latest: Snapshot
        self._made_at = self._reused_until = -math.inf

    def current(self) -> Snapshot:
        """A new one, unless the latest was costly and is still recent."""
        return self._latest if time.monotonic() < self._reused_until else self.fresh()

    def no_older_than(self, age_s: float) -> Snapshot:
        return self._latest if time.monotonic() < self._made_at + age_s else self.fresh()

    def fresh(self) -> Snapshot:
        began, cpu_s = time.monotonic(), time.thread_time()
        self._latest, self._made_at = self._make(began), began
        if (cost_s := time.thread_time() - cpu_s) > _CHEAP_S:
            self._reused_until = began + min(_REUSE_FACTOR * cost_s, _LONGEST_REUSE_S)
        return self._latest

    def outdate(self) -> None:
        """Something has changed that the next `current` must show."""
        self._reused_until = -math.inf
