"""Priorities and a date: staying on the top rung for as long as the most vital targets allow.

The top rung is every need, and the bottom one watcher for each of the most vital targets. Time on a
rung between them would only cost time on the top, so those get what neither of the two can use.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from gateway.model.plan import Plan, StepDown
from gateway.model.problem import Problem
from gateway.schedule.bounds.relaxation import HAVE_HIGHS
from gateway.schedule.interface import Budget, Scheduler
from gateway.schedule.needs.cache import CachedPlan
from gateway.schedule.needs.charges import problem_after
from gateway.schedule.needs.leftovers import with_leftovers
from gateway.schedule.needs.sequences import UNCHANGING, first_hours, hours_of, unrolled
from gateway.schedule.needs.split import split_by_reserve

# A live field aims so far past its date: a share of the time on the bottom rung, for handovers and
# wrong estimates, and some of its shortest covers. Until it steps down, each plan mends the last.
_MARGIN, _MARGIN_COVERS = 0.1, 4
_GUESS = 0.7  # of the top rung's own life: when it steps down, before any plan has said
_SERVES = 0.1  # of the time to the date, after which a plan is made afresh
_WORTH_A_RETURN = 0.2  # of the same: a target that has gone is not brought back for less
_SHOWN = 10  # times the top rung's life: so much is planned of a bottom rung that has no end
_FOR_LEFTOVERS = 0.1  # of the time


class LadderPlanner:
    """A `Scheduler` whose own know of one rung only. With `rng`, it may search by itself."""

    def __init__(self, make: Callable[[], Scheduler], rng: Generator | None) -> None:
        self._make, self._top, self._rng = make, make(), rng
        # The last plan for a date, with that date and its steps on the problems' clock.
        self._cached: CachedPlan | None = None
        self._date_h = math.inf
        self._steps: list[StepDown] = []

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        until_h = problem.until_h
        if not problem.ladder or (until_h is None and problem.is_live):
            self._cached, self._steps = None, []
            return self._top.plan(problem, budget)
        if until_h is None:
            return self._ended(problem, self._top.plan(problem, budget.share(0.85)), budget)
        date_h = problem.at_h + until_h
        is_same_date = math.isclose(date_h, self._date_h, abs_tol=problem.shortest_h)
        if self._cached and is_same_date and (rest := self._cached.rest(problem)):
            return rest
        self._cached = None
        top = self._top.plan(problem, budget.share(0.25))
        if until_h <= top.bound_h and budget.seconds is not None and not top.repeats:
            top = self._top.plan(problem, budget.share(0.7))
        if top.lifetime_h >= until_h:
            self._steps = []
            return top if problem.is_live else self._ended(problem, top, budget)
        aim_h = until_h * (1 + 1e-6)
        if problem.is_live:
            on_top_h = (
                self._steps[0].at_h - problem.at_h if self._steps else _GUESS * top.lifetime_h
            )
            low_h = until_h - min(max(on_top_h, 0), top.lifetime_h)
            aim_h = until_h + _MARGIN * low_h + _MARGIN_COVERS * problem.shortest_h
        plan = self._stepping_down(problem, top, aim_h, budget.quiet())
        if not budget.cancelled():
            self._steps = [s._replace(at_h=problem.at_h + s.at_h) for s in plan.step_downs]
            serves_h = _SERVES * min(until_h, plan.vital_h) + _MARGIN_COVERS * problem.shortest_h
            self._cached, self._date_h = CachedPlan(plan, problem, serves_h), date_h
        return plan

    def _stepping_down(self, problem: Problem, top: Plan, aim_h: float, budget: Budget) -> Plan:
        vital, searching = _bottom_rung(problem), budget.share(1 - _FOR_LEFTOVERS)
        low = self._planned(vital, searching.share(0.25))
        if low.repeats and aim_h == math.inf:
            aim_h = _SHOWN * top.lifetime_h
        is_plain = HAVE_HIGHS and len(vital.pairs.node) and not (problem.holds or problem.sun)
        split, bound_h = None, top.bound_h
        if is_plain and self._rng:
            from gateway.schedule.methods.date import search_for_date

            split = search_for_date(
                problem, vital, top, low, aim_h, self._rng, searching.share(0.9)
            )
        if not split:
            split = split_by_reserve(
                problem, vital, top, low, aim_h, self._planned, searching.share(0.9)
            )
        if is_plain:
            from gateway.schedule.bounds.date import bound_with_date_h

            reached_h = min(hours_of(split.top + split.low), problem.until_h or 0)
            bound_h = min(bound_h, bound_with_date_h(problem, vital, reached_h, searching))
        top = Plan(split.top, max(bound_h, hours_of(split.top)), top.unreachable)
        plan = with_leftovers(problem, vital, top, split.low, budget)

        # Those that have gone stay so, unless they would be back for long.
        taken = {step[1:] for step in self._steps if step.at_h <= problem.at_h}
        worth_h = _WORTH_A_RETURN * min(aim_h, plan.vital_h)
        stay = [step for step in plan.step_downs if step[1:] in taken and step.at_h < worth_h]
        if not any(step.at_h for step in stay):
            return plan
        later = first_hours(unrolled(low), aim_h)
        return with_leftovers(problem, vital, replace(top, covers=()), later, budget, gone=stay)

    def _ended(self, problem: Problem, top: Plan, budget: Budget) -> Plan:
        """Once every need can be met no longer, the most vital targets get what is left."""
        vital = _bottom_rung(problem)
        if top.repeats or not top.covers or not len(vital.pairs.node):
            return top
        left = problem_after(vital, top.covers)
        if not np.array_equal(left.watchers, vital.watchers):
            return top
        low = self._planned(left, budget.share(0.7).quiet())
        if low.lifetime_h < 1e-3 * top.lifetime_h:
            return top
        later = first_hours(unrolled(low), _SHOWN * top.lifetime_h) if low.repeats else low.covers
        return with_leftovers(problem, vital, top, later, budget)

    def _planned(self, problem: Problem, budget: Budget) -> Plan:
        return self._make().plan(problem, budget) if len(problem.pairs.node) else UNCHANGING


def _bottom_rung(problem: Problem) -> Problem:
    """If none of the most vital targets can be covered at all, the next take their place."""
    assert problem.ladder
    priorities, spares = problem.ladder
    highest = priorities[~problem.is_unreachable].min()
    return problem.asking((problem.wanted - spares) * (priorities == highest))
