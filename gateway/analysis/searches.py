"""Many searches that share one budget."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.model.settings import ScheduleSettings
from gateway.schedule.interface import Budget
from gateway.schedule.registry import make_scheduler

NEAR_BOUND = 0.98
"""A plan that has this share of its bound is given as the life, with no range."""


@dataclass
class _Lateness:
    overrun_s: float = 0  # the most by which a search has passed its time
    cut_short: bool = False


@dataclass(frozen=True)
class Searches:
    """Plans by the default scheduler, whatever the site's own is. `tell` is called before each.

    Even with no time a search takes a while on a large field, so that much is always kept back.
    """

    budget: Budget
    seed: int = 0
    tell: Callable[[], None] = lambda: None
    _lateness: _Lateness = field(default_factory=_Lateness)

    @property
    def were_cut_short(self) -> bool:
        """Whether more time might have given a better answer."""
        return self._lateness.cut_short

    def has_time(self) -> bool:
        """Ask before a search that can be done without. A refusal counts as cutting them short."""
        is_enough = self.budget.left_s > self._lateness.overrun_s
        self._lateness.cut_short |= not is_enough
        return is_enough

    def share(self, part: float) -> Budget:
        """This part of the time that is left."""
        budget = self.budget.share(part)
        if budget.seconds is not None:
            budget.seconds = part * max(self.budget.left_s - self._lateness.overrun_s, 0)
        return budget

    def within(self, part: float) -> "Searches":
        """For several searches, which together get this part of the time that is left."""
        return replace(self, budget=self.budget.share(part))

    def note_timeout(self, budget: Budget) -> None:
        """Call after other work on a `share`. If that has run out, the searches were cut short."""
        self._lateness.cut_short |= budget.over()

    def plan(self, problem: Problem, part: float, iterations: int | None = None) -> Plan:
        """With no date, only the top rung is planned."""
        self.tell()
        budget = self.share(part) if iterations is None else self.share(part).at_most(iterations)
        problem = problem if problem.until_h else replace(problem, ladder=None)
        plan = make_scheduler(ScheduleSettings(), self.seed).plan(problem, budget)
        if budget.seconds is not None and budget.over():
            lateness, late_s = self._lateness, time.monotonic() - budget.started - budget.seconds
            lateness.overrun_s = max(lateness.overrun_s, late_s)
            lateness.cut_short |= not is_near_bound(plan)
        return plan


def is_near_bound(plan: Plan) -> bool:
    return plan.lifetime_h >= NEAR_BOUND * plan.bound_h


def better(one: Plan, other: Plan) -> Plan:
    """The longer of two plans of one problem, with the tighter of their bounds."""
    longer = max(one, other, key=lambda plan: plan.lifetime_h)
    return replace(longer, bound_h=min(one.bound_h, other.bound_h))
