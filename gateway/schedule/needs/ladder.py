"""Priorities and a date: staying on the top rung for as long as the most vital targets allow.

The top rung is every need, and the bottom one watcher for each of the most vital targets. Time on a
rung between them would only cost time on the top, so those get what neither of the two can use.
What outlives the first step is then planned in the same way, as a top rung of its own.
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
from gateway.schedule.needs.aim import Aim
from gateway.schedule.needs.cache import CachedPlan
from gateway.schedule.needs.charges import problem_after
from gateway.schedule.needs.leftovers import with_leftovers
from gateway.schedule.needs.sequences import UNCHANGING, first_hours, hours_of, unrolled
from gateway.schedule.needs.split import Rungs, Split, bottom_alone, split_by_reserve

# A live field aims past its date, to allow for handovers and wrong estimates: by this share of its
# time on the bottom rung, and by so many of its shortest covers. Time on the top rung needs no
# margin, as each new plan makes up for the errors of the last.
_MARGIN, _MARGIN_COVERS = 0.1, 4
_FIRST_GUESS = 0.7  # of the top rung's own life: when it steps down, before any plan has said
# Shares of the time to the date.
_SERVES = 0.1  # after which a plan is made afresh
_WORTH_A_RETURN = 0.2  # a target that has been given up is not brought back for less
_ENDLESS_SHOWN = 10  # times the top rung's life: so much is planned of a bottom rung with no end
_FOR_FIRST_STEP, _FOR_LEFTOVERS = 0.7, 0.1  # of the search's time
_LATER_STEPS = 2  # after the first, that get a search of their own
_SPENT = 0.01  # of a node's charge; with less left, it counts as spent
_NEAR_THE_END = 0.99  # of the most vital targets' life; a step after that gets none


class LadderPlanner:
    """A `Scheduler` for priorities and a date. `make` gives schedulers that plan one rung.

    With `rng`, it plans both rungs in one GA-TS search where the field allows.
    """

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
            return self._with_vital_after(
                problem, self._top.plan(problem, budget.share(0.85)), budget
            )
        date_h = problem.at_h + until_h
        is_same_date = math.isclose(date_h, self._date_h, abs_tol=problem.shortest_h)
        if self._cached and is_same_date and (rest := self._cached.rest(problem)):
            return rest
        self._cached = None
        # A short search first. Only if the top rung might reach the date does it get more time.
        top = self._top.plan(problem, budget.share(0.25))
        if until_h <= top.bound_h and budget.seconds is not None and not top.repeats:
            top = self._top.plan(problem, budget.share(0.7))
        if top.lifetime_h >= until_h:
            self._steps = []
            return top if problem.is_live else self._with_vital_after(problem, top, budget)
        plan = self._stepping_down(problem, top, until_h, budget.quiet())
        if not budget.cancelled():
            self._steps = [s._replace(at_h=problem.at_h + s.at_h) for s in plan.step_downs]
            serves_h = _SERVES * min(until_h, plan.vital_h) + _MARGIN_COVERS * problem.shortest_h
            self._cached, self._date_h = CachedPlan(plan, problem, serves_h), date_h
        return plan

    def _wish_h(self, problem: Problem, until_h: float, top: Plan) -> float:
        """How long the most vital targets should last: to the date, and a margin."""
        if not problem.is_live:
            return until_h * (1 + 1e-6)
        top_h = self._steps[0].at_h - problem.at_h if self._steps else _FIRST_GUESS * top.lifetime_h
        bottom_h = until_h - min(max(top_h, 0), top.lifetime_h)
        return until_h + _MARGIN * bottom_h + _MARGIN_COVERS * problem.shortest_h

    def _stepping_down(self, problem: Problem, top: Plan, until_h: float, budget: Budget) -> Plan:
        """The plan for a date that `top`, the top rung's own plan, does not reach."""
        bottom = _bottom_rung(problem)
        is_plain = _is_plain(problem, bottom)
        first = budget.share(_FOR_FIRST_STEP if is_plain else 1)
        bottom_plan = self._bottom_plan(bottom, until_h, first)
        wish_h = self._wish_h(problem, until_h, top)
        if bottom_plan.repeats and wish_h == math.inf:
            wish_h = _ENDLESS_SHOWN * top.lifetime_h
        aim = Aim.of(until_h, wish_h, bottom_plan.lifetime_h)
        plan = self._shared_out(Rungs(problem, bottom, top, bottom_plan), aim, first)
        if is_plain:
            # The import is here because it loads HiGHS, which may be missing.
            from gateway.schedule.bounds.date import bound_with_date_h

            plan = self._with_later_steps(problem, plan, aim, budget.share(0.7), _LATER_STEPS)
            bound_h = bound_with_date_h(problem, bottom, min(plan.vital_h, until_h), budget)
            plan = replace(plan, bound_h=max(min(plan.bound_h, bound_h), plan.lifetime_h))

        # If this plan would bring back for only a short time what an earlier one gave up, the
        # field stays on the bottom rung, and those steps stand.
        taken = {step[1:] for step in self._steps if step.at_h <= problem.at_h}
        worth_h = _WORTH_A_RETURN * min(wish_h, plan.vital_h)
        stay = [step for step in plan.step_downs if step[1:] in taken and step.at_h < worth_h]
        if not any(step.at_h for step in stay):
            return plan
        later = first_hours(unrolled(bottom_plan), wish_h)
        none = Plan((), plan.bound_h, plan.unreachable)
        return with_leftovers(problem, bottom, none, later, budget, gone=stay)

    def _shared_out(self, rungs: Rungs, aim: Aim, budget: Budget) -> Plan:
        """The top rung, and then the bottom one with what is left over."""
        top, split, searching = rungs.top_plan, None, budget.share(1 - _FOR_LEFTOVERS)
        if self._rng and _is_plain(rungs.top, rungs.bottom):
            from gateway.schedule.methods.date import search_for_date  # it too loads HiGHS

            split = search_for_date(rungs, aim, self._rng, searching)
        split = split or split_by_reserve(rungs, aim, self._planned, searching)
        # With sleep, or little time, a search can end behind one of the plans that it began with.
        splits = Split(top.covers, ()), split, bottom_alone(rungs, aim)
        split = max(splits, key=lambda each: each.merit(aim))
        top = Plan(split.top, max(top.bound_h, hours_of(split.top)), top.unreachable)
        return with_leftovers(rungs.top, rungs.bottom, top, split.bottom, budget)

    def _with_later_steps(
        self, problem: Problem, plan: Plan, aim: Aim, budget: Budget, steps: int
    ) -> Plan:
        """Put off so many more steps, by planning the needs that outlive each as a top rung.

        The bottom rung spends with no thought for the others. So one weak target, by ending the
        top rung early, would otherwise cost them all months.
        """
        first = [step for step in plan.step_downs if step.at_h <= plan.lifetime_h * (1 + 1e-9)]
        if not (steps and first):
            return plan
        # Those whose nodes are spent must go. The rest may only have found no leftovers.
        spent = _spent_out(problem, plan)
        forced = [step for step in first if step.target in spent]
        for taken in (forced, first) if 0 < len(forced) < len(first) else (first,):
            if better := self._replanned_after(problem, plan, taken, aim, budget, steps):
                return better
        return plan

    def _replanned_after(
        self,
        problem: Problem,
        plan: Plan,
        taken: list[StepDown],
        aim: Aim,
        budget: Budget,
        steps: int,
    ) -> Plan | None:
        """The plan with only these steps at the end of its top rung, if that serves the aim."""
        top_h = plan.lifetime_h
        next_h = min((s.at_h for s in plan.step_downs if s not in taken), default=math.inf)
        if next_h >= _NEAR_THE_END * plan.vital_h or budget.over():
            return None
        kept = _without(problem, taken)
        rest, rest_aim = problem_after(kept, plan.covers), aim.after(top_h)
        if not np.array_equal(rest.watchers, kept.watchers):
            return None
        bottom, share = _bottom_rung(rest), budget.share(0.7 if steps > 1 else 1)
        after = self._planned(rest, share.share(0.3))
        if after.lifetime_h < rest_aim.wish_h:
            rungs = Rungs(rest, bottom, after, self._planned(bottom, share.share(0.25)))
            after = self._shared_out(rungs, rest_aim, share)
            after = self._with_later_steps(rest, after, rest_aim, budget, steps - 1)
        later = first_hours(unrolled(after), rest_aim.wish_h)
        merit = aim.merit(top_h + after.lifetime_h, top_h + hours_of(later))
        if merit <= aim.merit(next_h, plan.vital_h):
            return None
        others = [step._replace(at_h=top_h + step.at_h) for step in after.step_downs]
        return replace(plan, later=later, step_downs=tuple(sorted(taken + others)))

    def _with_vital_after(self, problem: Problem, top: Plan, budget: Budget) -> Plan:
        """Once every need can be met no longer, the most vital targets get what is left."""
        bottom = _bottom_rung(problem)
        if top.repeats or not top.covers or not len(bottom.pairs.node):
            return top
        left = problem_after(bottom, top.covers)
        if not np.array_equal(left.watchers, bottom.watchers):
            return top
        bottom_plan = self._planned(left, budget.share(0.7).quiet())
        if bottom_plan.lifetime_h < 1e-3 * top.lifetime_h:
            return top
        later = (
            first_hours(unrolled(bottom_plan), _ENDLESS_SHOWN * top.lifetime_h)
            if bottom_plan.repeats
            else bottom_plan.covers
        )
        return with_leftovers(problem, bottom, top, later, budget)

    def _bottom_plan(self, bottom: Problem, until_h: float, budget: Budget) -> Plan:
        """It says whether the date is within reach, so it gets more time while that is in doubt."""
        if not len(bottom.pairs.node):
            return UNCHANGING
        scheduler = self._make()
        plan = scheduler.plan(bottom, budget.share(0.25))
        if plan.lifetime_h < until_h <= plan.bound_h:
            return max(plan, scheduler.plan(bottom, budget.share(0.4)), key=lambda p: p.lifetime_h)
        return plan

    def _planned(self, problem: Problem, budget: Budget) -> Plan:
        return self._make().plan(problem, budget) if len(problem.pairs.node) else UNCHANGING


def _is_plain(problem: Problem, bottom: Problem) -> bool:
    """Whether one LP can hold both rungs."""
    return HAVE_HIGHS and len(bottom.pairs.node) > 0 and not (problem.holds or problem.sun)


def _spent_out(problem: Problem, plan: Plan) -> tuple[str, ...]:
    """The targets that the plan's top rung leaves with too few nodes."""
    left_mah = problem_after(problem, plan.covers).charge_mah
    left = problem.spending(left_mah * (left_mah > _SPENT * problem.charge_mah))
    return problem.names(left.watchers < problem.watchers)


def _without(problem: Problem, steps: list[StepDown]) -> Problem:
    """The problem once these steps have been taken."""
    assert problem.ladder
    is_lowered = np.isin(problem.targets, [step.target for step in steps])
    is_gone = np.isin(problem.targets, [step.target for step in steps if not step.watchers])
    spares = problem.ladder.spares
    lowered = replace(problem, ladder=problem.ladder._replace(spares=spares * ~is_lowered))
    return lowered.asking((problem.wanted - spares * is_lowered) * ~is_gone)


def _bottom_rung(problem: Problem) -> Problem:
    """If none of the most vital targets can be covered at all, the next take their place."""
    assert problem.ladder
    priorities, spares = problem.ladder
    highest = priorities[~problem.is_unreachable].min()
    return problem.asking((problem.wanted - spares) * (priorities == highest))
