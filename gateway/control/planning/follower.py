"""Following a plan through time."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from itertools import islice

from gateway.model.plan import Cover, Plan, StepDown
from gateway.model.settings import ScheduleSettings

_ALMOST_DONE = 0.005  # of the life left: a cover that loses a node this near its end just ends
_SAME_MOMENT_S = 1e-3


class PlanFollower:
    """`covers` are the plan's, from the running one, which lasts until `ends_at`.

    `duty_near` has the nodes that should check in often, as a cover will soon need them.
    `left_out` has the targets that the plan had no node for.
    """

    def __init__(self) -> None:
        self.covers: deque[Cover] = deque()
        self.ends_at = math.inf
        self.duty_near: set[str] = set()
        self.left_out: Sequence[int] = ()
        self._cycle: Sequence[Cover] = ()
        self._steps: list[tuple[float, StepDown]] = []  # each with its time
        self._later_s = 0.0  # all the covers after the running one
        self._bound_ends_at: float | None = None

    @property
    def levels(self) -> Mapping[str, int]:
        """What the plan says for now."""
        return self.covers[0].levels if self.covers else {}

    @property
    def next_at(self) -> float:
        """The last cover runs for as long as it can."""
        return self.ends_at if len(self.covers) > 1 else math.inf

    def vital_left_h(self, now: float) -> float | None:
        """How long all its covers last, those after a step-down included."""
        if self._bound_ends_at is None:
            return None
        return (self._later_s + max(self.ends_at - now, 0)) / 3600 if self.covers else 0

    def life_left_h(self, now: float) -> float | None:
        """How long it meets every need."""
        return max(self._steps[0][0] - now, 0) / 3600 if self._steps else self.vital_left_h(now)

    def bound_h(self, now: float) -> float | None:
        if self._bound_ends_at is None:
            return None
        return max((self._bound_ends_at - now) / 3600, self.life_left_h(now) or 0)

    def step_downs(self, now: float) -> tuple[StepDown, ...]:
        """In hours from now, with 0 for those that have been taken."""
        return tuple(step._replace(at_h=max(at - now, 0) / 3600) for at, step in self._steps)

    def stepped_down(self) -> dict[str, int]:
        """The watchers of each target that the running cover gives fewer than it needs."""
        starts_at = self.ends_at - 3600 * self.covers[0].hours if self.covers else -math.inf
        taken = (step for at, step in self._steps if at <= starts_at + _SAME_MOMENT_S)
        return {step.target: step.watchers for step in sorted(taken, key=lambda s: -s.watchers)}

    def adopt(self, plan: Plan, left_out: Sequence[int], made_at: float, now: float) -> None:
        """Take up a plan that was made from the charges at `made_at`."""
        covers = (*plan.covers, *plan.later)
        self.covers, self.left_out = deque(covers), left_out
        self._cycle = covers[-plan.repeats :] if plan.repeats > 1 else ()
        self._steps = [(made_at + 3600 * step.at_h, step) for step in plan.step_downs]
        self._bound_ends_at = made_at + 3600 * plan.bound_h
        self.ends_at = made_at + 3600 * covers[0].hours if covers else math.inf
        self._later_s = 3600 * (plan.vital_h - covers[0].hours) if covers else 0
        self.advance(now)

    def forget_targets(self) -> None:
        """The plan is for targets that have since changed."""
        self.left_out = ()
        self.forget_steps()

    def forget_steps(self) -> None:
        """Drop the plan's step-downs. It then counts as ending where the first would have come."""
        if self._steps:
            ends_at, self._steps = self._steps[0][0], []
            self._later_s = min(self._later_s, max(ends_at - self.ends_at, 0))

    def advance(self, now: float) -> None:
        """Go to the cover whose time it is."""
        while self.next_at <= now:
            self.covers.popleft()
            if len(self.covers) == 1:
                self.covers += self._cycle
            self.ends_at += 3600 * self.covers[0].hours
            self._later_s = max(self._later_s - 3600 * self.covers[0].hours, 0)

    def end_early(self, schedule: ScheduleSettings, now: float) -> bool:
        """A node of the cover has run low. Go on to the next cover, if little is lost by it."""
        left_s = self._later_s if self._later_s < math.inf else 0
        slack_s = 10 * schedule.check_in_s + _ALMOST_DONE * (left_s + max(self.ends_at - now, 0))
        if self.next_at > now + slack_s or len(self.covers) < 2:
            return False
        self._steps = [(at - (self.ends_at - now), step) for at, step in self._steps]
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
