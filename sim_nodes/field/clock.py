"""Simulated time, as a queue of events."""

import heapq
import itertools
import math
from collections import deque
from collections.abc import Callable
from typing import Any


class Clock:
    """`now` is in seconds from 0. Events of one moment run in the order of their adding."""

    def __init__(self) -> None:
        self.now = 0.0
        self._queue: list[tuple[float, int, Callable[..., object], tuple[Any, ...]]] = []
        self._order = itertools.count()
        self._callbacks: deque[Callable[[], object]] = deque()

    @property
    def next_at(self) -> float:
        return self._queue[0][0] if self._queue else math.inf

    def at(self, time_s: float, action: Callable[..., object], *arguments: Any) -> None:
        """Call `action` then, or as soon as can be if that time has passed."""
        heapq.heappush(self._queue, (max(time_s, self.now), next(self._order), action, arguments))

    def between_events(self, callback: Callable[[], object]) -> None:
        """Have `run_until` call this before its next event. Safe from a thread or signal handler.

        If it raises, the clock stays at the last event.
        """
        self._callbacks.append(callback)

    def run_until(self, time_s: float) -> None:
        queue, callbacks = self._queue, self._callbacks
        while queue and queue[0][0] <= time_s:
            while callbacks:
                callbacks.popleft()()
            self.now, _, action, arguments = heapq.heappop(queue)
            action(*arguments)
        self.now = max(time_s, self.now)
