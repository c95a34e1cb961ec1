"""Following a plan through time."""

import math
from collections import deque
from collections.abc import Mapping
from itertools import islice

from gateway.model.plan import Cover, Plan
from gateway.model.settings import ScheduleSettings

_ALMOST_DONE = 0.005  # of the life left: a cover that loses a node this near its end just ends


class PlanFollower:
    """`covers` are the plan's, from the running one, which lasts until `ends_at`.

    `duty_near` has the nodes that should check in often, as a cover will soon need them.
    `left_out` has the targets that the plan had no node for.
    """

    def __init__(self) -> None:
        self.covers: deque[Cover] = deque()
        self.ends_at = math.inf
        self.duty_near: set[str] = set()
        self.left_out: frozenset[str] = frozenset()
        self._bound_ends_at: float | None = None

    @property
    def levels(self) -> Mapping[str, int]:
        """What the plan says for now."""
        return self.covers[0].levels if self.covers else {}

    @property
    def next_at(self) -> float:
        """The last cover runs for as long as it can."""
        return self.ends_at if len(self.covers) > 1 else math.inf

    def life_left_h(self, now: float) -> float | None:
        if self._bound_ends_at is None:
            return None
        if not self.covers:
            return 0
        later_h = sum(cover.hours for cover in self.covers) - self.covers[0].hours
        return later_h + max(self.ends_at - now, 0) / 3600

    def bound_h(self, now: float) -> float | None:
        if self._bound_ends_at is None:
            return None
        return max((self._bound_ends_at - now) / 3600, self.life_left_h(now) or 0)

    def adopt(self, plan: Plan, made_at: float, now: float) -> None:
        """Take up a plan that was made from the charges at `made_at`."""
        self.covers, self.left_out = deque(plan.covers), frozenset(plan.unreachable)
        self._bound_ends_at = made_at + 3600 * plan.bound_h
        self.ends_at = made_at + 3600 * plan.covers[0].hours if plan.covers else math.inf
        self.advance(now)

    def advance(self, now: float) -> None:
        """Go to the cover whose time it is."""
        while self.next_at <= now:
            self.covers.popleft()
            self.ends_at += 3600 * self.covers[0].hours

    def end_early(self, schedule: ScheduleSettings, now: float) -> bool:
        """A node of the cover has run low. Go on to the next cover, if little is lost by it."""
        slack_s = 10 * schedule.check_in_s + _ALMOST_DONE * 3600 * (self.life_left_h(now) or 0)
        if self.next_at > now + slack_s:
            return False
        self.ends_at = now
        self.advance(now)
        return True

    def look_ahead(self, schedule: ScheduleSettings, now: float) -> None:
        """Have slow sleepers check in often from well before their duty."""
        self.duty_near, starts_s = set(), self.ends_at - now
        for cover in islice(self.covers, 1, None):
            if starts_s > 2 * schedule.silent_after * schedule.sleep_check_in_s:
                break
            self.duty_near.update(cover.levels)
            starts_s += 3600 * cover.hours
