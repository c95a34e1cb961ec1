"""Planning with panels. A full battery wastes its sun, so the covers take short turns, in a cycle.

If the harvests alone can pay for a cycle, the field lasts without end. If not, a life of T hours
is the plain problem in which each node has T hours of its harvest besides its charge.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gateway.model.coverage import Floats
from gateway.model.plan import Cover, Plan
from gateway.model.problem import Problem
from gateway.schedule.bounds.harvest import bound_with_harvest_h
from gateway.schedule.bounds.relaxation import HAVE_HIGHS
from gateway.schedule.interface import Budget, Scheduler
from gateway.schedule.needs.cache import CachedPlan
from gateway.schedule.needs.charges import CoverArrays
from gateway.schedule.needs.sequences import hours_of, scaled_to
from gateway.schedule.needs.turns import in_turns

# Of the time in which the sun fills a usual battery. A longer cycle changes levels less often, and
# spills more from a full battery, which matters only if the life has an end.
_ENDLESS_CYCLE, _FINITE_CYCLE = 0.15, 0.03
_HALVINGS = 7  # of a cycle in which some node would run flat before its rest
_TOO_LOW = _ENDLESS_CYCLE / 2**_HALVINGS  # of that time's harvest, for a node to be counted on
_LONGEST = 200  # such times, for a life whose bound has no end
_NEARLY = 0.97
_LP_DUTIES = 100_000


class HarvestPlanner:
    """A `Scheduler` whose own know nothing of panels."""

    def __init__(self, make: Callable[[], Scheduler]) -> None:
        self._make, self._plain = make, make()
        self._cached: CachedPlan | None = None

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        if not problem.sun:
            return self._plain.plan(problem, budget)
        net, gain_ma = _sleep_paid_for(problem)
        if not (sunny := np.intersect1d(problem.pairs.node, np.flatnonzero(gain_ma))).size:
            return self._plain.plan(net, budget)
        if self._cached and (rest := self._cached.rest(problem)):
            return rest
        fill_h = float(np.median(problem.sun.capacity_mah[sunny] / gain_ma[sunny]))
        field = _SunnyField(problem, net, gain_ma, fill_h, self._make)
        bound_h = bound_with_harvest_h(net, gain_ma, budget.share(0.1))
        plan = field.endless(budget.share(0.7).quiet()) if bound_h == math.inf else None
        if not plan:
            covers = field.finite(min(bound_h, _LONGEST * fill_h), budget.quiet())
            plan = Plan(covers, max(bound_h, hours_of(covers)), problem.unreachable)
        serves_h = min(_ENDLESS_CYCLE * fill_h, plan.lifetime_h / 5)
        if plan.repeats:
            serves_h = hours_of(plan.covers[-plan.repeats :])
        self._cached = None if budget.cancelled() else CachedPlan(plan, problem, serves_h)
        return plan


def _sleep_paid_for(problem: Problem) -> tuple[Problem, Floats]:
    """The problem with as much of each harvest taken off its draws as sleep uses, and the rest."""
    assert problem.sun
    paid_ma = np.minimum(problem.sun.harvest_ma, problem.draw_ma[:, 0])
    draw_ma = problem.draw_ma - paid_ma[:, None]
    draw_ma[:, 1:] = np.maximum(draw_ma[:, 1:], 1e-9 * problem.draw_ma[:, 1:])
    return replace(problem, draw_ma=draw_ma, sun=None), problem.sun.harvest_ma - paid_ma


class _SunnyField:
    def __init__(
        self,
        problem: Problem,
        net: Problem,
        gain_ma: Floats,
        fill_h: float,
        make: Callable[[], Scheduler],
    ) -> None:
        self._problem, self._net, self._gain_ma = problem, net, gain_ma
        self._fill_h, self._make = fill_h, make

    def endless(self, budget: Budget) -> Plan | None:
        """A live field first has one cycle that spares the nodes which the weather has run down."""
        problem, fill_h = self._problem, self._fill_h
        harvest_mah = self._gain_ma * fill_h
        least_mah = _TOO_LOW * np.minimum(harvest_mah, np.median(harvest_mah[harvest_mah > 0]))
        harvest_mah *= problem.charge_mah > least_mah
        steady = self._mix(harvest_mah, _ENDLESS_CYCLE, budget.share(0.5 if problem.is_live else 1))
        if hours_of(steady) < fill_h:
            return None
        cycles = [steady]
        if problem.is_live:
            charge_mah = harvest_mah + problem.charge_mah * (harvest_mah > 0)
            cycles.insert(0, self._mix(charge_mah, _ENDLESS_CYCLE, budget))
        for cycle_h in _ENDLESS_CYCLE * fill_h / 2.0 ** np.arange(_HALVINGS + 1):
            covers = tuple(cover for each in cycles for cover in scaled_to(each, float(cycle_h)))
            # No node has less after the second steady cycle than after the first, and so on.
            twice = CoverArrays.of(covers + covers[-len(steady) :], problem)
            if twice.lasts_h(problem) == math.inf:
                return Plan(covers, math.inf, problem.unreachable, repeats=len(steady))
        return None

    def finite(self, trial_h: float, budget: Budget) -> tuple[Cover, ...]:
        """In turns every node sleeps to the end. If that is dear, to ignore the sun may win."""
        problem, net, bound_h = self._problem, self._net, trial_h
        sleep_ma = net.draw_ma[:, 0]
        if is_sleepy := sleep_ma[net.pairs.node].any():
            guess_h = bound_with_harvest_h(net, self._gain_ma, budget.share(0.1), asleep=True)
            trial_h = min(trial_h, guess_h)
        charge_mah = problem.charge_mah + (self._gain_ma - sleep_ma) * trial_h
        charge_mah = np.maximum(charge_mah, 1e-6 * problem.charge_mah)
        searching = budget.share(0.5 if is_sleepy else 0.8)
        mix = self._mix(charge_mah, _FINITE_CYCLE * self._fill_h / trial_h, searching)
        mix = self._shared_out(mix, budget)
        covers = in_turns(mix, problem, _FINITE_CYCLE * self._fill_h)
        if hours_of(covers) > _NEARLY * bound_h:
            return covers
        return max(covers, self._make().plan(net, budget).covers, key=hours_of)

    def _mix(self, charge_mah: Floats, shrunk: float, budget: Budget) -> tuple[Cover, ...]:
        """The longest plan for these charges if sleep were free. Its hours will be `shrunk`."""
        net = self._net
        asked = replace(net, charge_mah=charge_mah, draw_ma=net.draw_ma - net.draw_ma[:, :1])
        asked.draw_ma[:, 1:] = np.maximum(asked.draw_ma[:, 1:], 1e-9 * net.draw_ma[:, 1:])
        asked = replace(asked.spending(charge_mah), shortest_h=net.shortest_h / min(shrunk, 1))
        if not np.array_equal(asked.watchers, net.watchers):
            return ()
        return self._make().plan(asked, budget).covers

    def _shared_out(self, mix: tuple[Cover, ...], budget: Budget) -> tuple[Cover, ...]:
        """The same covers, with hours for the whole life that the charges and harvests allow."""
        net, course = self._net, CoverArrays.of(mix, self._problem)
        used = np.flatnonzero(course.levels.any(axis=0))
        if not len(used):
            return ()
        net_ma = net.draw_ma[used, course.levels[:, used]] - self._gain_ma[used]
        hours, charge_mah, longest_h = course.hours, net.charge_mah[used], _LONGEST * self._fill_h
        if HAVE_HIGHS and net_ma.size <= _LP_DUTIES:
            from gateway.schedule.lp.highs import Entries, Program

            unit_h, (cover, node) = hours.sum(), np.indices(net_ma.shape).reshape(2, -1)
            unit_mah = abs(net_ma).max(axis=0) * unit_h + charge_mah
            program = Program(charge_mah / unit_mah)
            entries = Entries(node, cover, (net_ma * unit_h / unit_mah).ravel())
            program.add_columns(np.ones(len(hours)), entries, longest_h / unit_h)
            if (solved := program.solve(budget)) and solved.values.any():
                hours = solved.values * unit_h
        fall_ma = (hours @ net_ma / hours.sum()).clip(1e-300)
        life_h = min(float((charge_mah / fall_ma).min()), longest_h)
        hours = np.where(hours > 1e-9 * hours.sum(), hours * life_h / hours.sum(), 0)
        return CoverArrays(hours, course.levels).covers(net)
