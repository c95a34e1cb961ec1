"""Whether a node does as it is told."""

import math

_LONGEST_BENCH = 16  # leads


class Obedience:
    """A node that lags behind its orders is benched: the plan does without it for a while."""

    __slots__ = ("_stalls", "benched_until", "ignores_orders", "lagging_since")

    def __init__(self) -> None:
        self.lagging_since = math.inf
        self.benched_until = -math.inf
        self.ignores_orders = False  # it has stalled more than once, though its reports came
        self._stalls = 0

    def ordered(self, *, there: bool, now: float) -> None:
        """It has been given an order, and is `there` already, or not."""
        if there:
            self.lagging_since = math.inf
        elif now < self.lagging_since:
            self.lagging_since = now

    def rose(self) -> None:
        self._stalls, self.ignores_orders = 0, False

    def confirmed(self) -> None:
        self.benched_until, self.lagging_since = -math.inf, math.inf

    def fell_silent(self) -> None:
        self.lagging_since = math.inf

    def bench(self, lead_s: float, now: float, *, reporting: bool) -> None:
        """For twice as long each time."""
        self.ignores_orders |= reporting and self._stalls > 0
        self.benched_until = now + min(2**self._stalls, _LONGEST_BENCH) * lead_s
        self._stalls, self.lagging_since = min(self._stalls + 1, 16), math.inf
