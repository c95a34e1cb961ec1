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

# The *fill time* is that in which the sun fills the median battery, and a cycle lasts this share
# of it. A longer cycle changes levels less often, and wastes more sun on full batteries, which
# matters only if the life has an end.
_ENDLESS_CYCLE, _FINITE_CYCLE = 0.15, 0.03
_HALVINGS = 7  # a cycle in which some node would run flat is halved, up to so many times
# Of a fill time's harvest. A node with less charge could not last even the shortest cycle.
_TOO_LOW = _ENDLESS_CYCLE / 2**_HALVINGS
_LONGEST = 200  # fill times are planned, if the bound is infinite but no endless cycle is found
_NEARLY = 0.97  # of the bound: a plan in turns that gives less is compared with one without sun
_LP_DUTIES = 100_000  # covers times nodes, past which no LP shares out the hours


class HarvestPlanner:
    """A `Scheduler` for a field with panels. `make` gives schedulers that know nothing of them."""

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
    """Let each harvest pay for its node's sleep first.

    Returns the problem with no panels and its draws lowered by that much, and the harvest left
    over.
    """
    assert problem.sun
    paid_ma = np.minimum(problem.sun.harvest_ma, problem.draw_ma[:, 0])
    draw_ma = problem.draw_ma - paid_ma[:, None]
    draw_ma[:, 1:] = np.maximum(draw_ma[:, 1:], 1e-9 * problem.draw_ma[:, 1:])
    return replace(problem, draw_ma=draw_ma, sun=None), problem.sun.harvest_ma - paid_ma


class _SunnyField:
    """`net` and `gain_ma` are from `_sleep_paid_for`, and `fill_h` is the fill time."""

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
        """A cycle that the harvests alone pay for, or None.

        A live field first has one other cycle, which spares the nodes that the weather has run
        down.
        """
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
            # The harvest pays for a steady cycle, so no node has less after the second than after
            # the first. If none goes flat in two, none ever does.
            twice = CoverArrays.of(covers + covers[-len(steady) :], problem)
            if twice.lasts_h(problem) == math.inf:
                return Plan(covers, math.inf, problem.unreachable, repeats=len(steady))
        return None

    def finite(self, trial_h: float, budget: Budget) -> tuple[Cover, ...]:
        """The covers for a life that ends, which `trial_h` bounds.

        When covers take turns, every node pays for sleep to the end. Where sleep draws much, a plan
        that lets nodes retire early may be longer, even though it leaves the rest of the harvest
        out.
        """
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

    def _mix(self, charge_mah: Floats, scale: float, budget: Budget) -> tuple[Cover, ...]:
        """The longest plan for these charges if sleep were free, or none if a target would be lost.

        The caller will multiply its hours by about `scale`, so its shortest cover allows for that.
        """
        net = self._net
        asked = replace(net, charge_mah=charge_mah, draw_ma=net.draw_ma - net.draw_ma[:, :1])
        asked.draw_ma[:, 1:] = np.maximum(asked.draw_ma[:, 1:], 1e-9 * net.draw_ma[:, 1:])
        asked = replace(asked.spending(charge_mah), shortest_h=net.shortest_h / min(scale, 1))
        if not np.array_equal(asked.watchers, net.watchers):
            return ()
        return self._make().plan(asked, budget).covers

    def _shared_out(self, mix: tuple[Cover, ...], budget: Budget) -> tuple[Cover, ...]:
        """The same covers, with hours for the whole life that the charges and harvests allow."""
        net, arrays = self._net, CoverArrays.of(mix, self._problem)
        used = np.flatnonzero(arrays.levels.any(axis=0))
        if not len(used):
            return ()
        net_ma = net.draw_ma[used, arrays.levels[:, used]] - self._gain_ma[used]
        hours, charge_mah, longest_h = arrays.hours, net.charge_mah[used], _LONGEST * self._fill_h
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
        return CoverArrays(hours, arrays.levels).covers(net)
