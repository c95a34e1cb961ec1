"""Whether a node does as it is told: whether it gets there, and whether it stays."""

import math

from gateway.model.saved import Conduct

# In leads, which are the time that a handover is given. Each stall is twice as long as the last.
_LONGEST_STALL, _LONGEST_ASIDE = 16, 256
_SHORTEST_PROOF, _LONGEST_PROOF = 2, 48
_DROPS = 2  # that put it on probation; one reset can befall any node


class Obedience:
    """A node that lags behind its orders has stalled: the plan does without it for a while.

    One that drops its duty again and again, by a reset or a slip, is set aside in the same way.
    Such a node confirms each raise, and so would have its forerunner lowered again and again. So it
    stays `on_probation`, with nobody lowered on its word, until it has sensed for three times as
    long as it ever did between two drops.
    """

    def __init__(self, saved: Conduct) -> None:
        self.lagging_since = math.inf
        self.stalled_until = -math.inf
        self.ignores_orders = False  # it has stalled more than once, though its reports came
        self._stalls = 0
        self._on_duty_since = math.inf
        self.forgive()
        self.drops, self.longest_duty_s = saved.drops, saved.longest_duty_s

    @property
    def on_probation(self) -> bool:
        return self.drops >= _DROPS

    def forgive(self) -> None:
        self.drops, self._asides, self.longest_duty_s = 0, 0, 0.0
        self.aside_until = -math.inf

    def ordered(self, level: int | None, *, there: bool, now: float) -> None:
        """It has been given an order, and is `there` already, or not."""
        if there:
            self.lagging_since, self.ignores_orders = math.inf, False
        elif now < self.lagging_since:
            self.lagging_since = now
        if level and now < self._on_duty_since:  # it may fail before it can report the level
            self._on_duty_since = now

    def reported(self, level: int, top_level: int, lead_s: float, now: float) -> None:
        """It is at `level`, and has been told no higher than `top_level`."""
        if not top_level:
            self._on_duty_since = math.inf
        elif now < self._on_duty_since or not level:
            self._on_duty_since = now
        elif self.drops and now - self._on_duty_since > self._proof_s(lead_s):
            self.forgive()

    def dropped(self, heard_at: float, lead_s: float, now: float) -> None:
        """It has reset, or gone down by itself, at some time since `heard_at`."""
        since, self._on_duty_since = self._on_duty_since, math.inf
        if since > now or heard_at - since > _LONGEST_PROOF * lead_s:
            return
        self.drops += 1
        self.longest_duty_s = max(self.longest_duty_s, heard_at - since)
        if self.on_probation and now >= self.aside_until:
            self._asides = min(self._asides + 1, 16)
            self.aside_until = now + min(2**self._asides, _LONGEST_ASIDE) * lead_s

    def rose(self) -> None:
        """It has obeyed a raise."""
        self._stalls = 0

    def confirmed(self) -> None:
        self.stalled_until, self.lagging_since = -math.inf, math.inf

    def fell_silent(self) -> None:
        self.lagging_since, self.ignores_orders = math.inf, False

    def stall(self, lead_s: float, now: float, *, reporting: bool) -> None:
        self.ignores_orders |= reporting and self._stalls > 0
        self.stalled_until = now + min(2**self._stalls, _LONGEST_STALL) * lead_s
        self._stalls, self.lagging_since = min(self._stalls + 1, 16), math.inf

    def _proof_s(self, lead_s: float) -> float:
        # After a single drop there is no pattern to go by, so that one is remembered longest.
        usual_s = 3 * self.longest_duty_s if self.on_probation else math.inf
        return min(max(usual_s, _SHORTEST_PROOF * lead_s), _LONGEST_PROOF * lead_s)
