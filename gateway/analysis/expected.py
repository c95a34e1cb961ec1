"""The life to expect in the field, where a plan's is for exact gauges and instant handovers."""

import math
import time
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gateway.analysis.rundown import OUTDOORS_C, rundowns
from gateway.control.planning.problem import shortest_cover_s
from gateway.model.coverage import Floats, Ints
from gateway.model.plan import Plan, reaches
from gateway.model.problem import Problem
from gateway.model.settings import ScheduleSettings
from gateway.model.site import Site
from gateway.schedule.bounds.harvest import bound_with_harvest_h
from gateway.schedule.bounds.relaxation import relax
from gateway.schedule.interface import Budget
from gateway.schedule.needs.implied import without_implied_cells
from gateway.schedule.registry import make_scheduler
from gateway.schedule.replanning import DRIFT
from gateway.schedule.tables.options import Options

# Where commands go only in answer to a report, a node that is relieved senses on until its next
# check-in, which is half of one away on average.
_OVERLAP = 0.5
_FOR_BOUNDS = 0.2  # of the budget; a search for a step down needs all of it


class Expected(NamedTuple):
    """How long every need should be met. The two differ only where charge is read from voltages,
    which go with the weather."""

    outdoors_h: float
    indoors_h: float

    @property
    def differ(self) -> bool:
        return not math.isclose(self.outdoors_h, self.indoors_h, rel_tol=1e-3)


def expected_life(site: Site, problem: Problem, plan: Plan, budget: Budget) -> Expected:
    """From the site's problem, its plan, and the budget that the plan had. That starts afresh once
    the batteries have been run down, which can take longer than all of it."""
    if not (0 < plan.lifetime_h < math.inf and len(problem.pairs.node)):
        return Expected(plan.lifetime_h, plan.lifetime_h)
    usable = [_usable_mah(site, problem, plan, swing_c) for swing_c in (OUTDOORS_C, 0)]
    if np.array_equal(usable[0], usable[1]):
        del usable[1]
    budget = replace(budget, started=time.monotonic()).quiet()
    # A date that even the plan misses binds neither it nor the gateway, so they step down alike.
    if _steps_down(problem, plan) and reaches(plan, problem.until_h or 0):
        lives_h = [
            _steps_down_h(site, problem, mah, budget.share(1 / (len(usable) - k)))
            for k, mah in enumerate(usable)
        ]
    else:
        # The plan is taken to come as near to the bound as it did. To search again would add the
        # search's own noise to a loss of a few percent.
        charges_mah = [problem.charge_mah, *usable]
        ideal_h, *bounds_h = _bounds_h(problem, charges_mah, budget.share(_FOR_BOUNDS))
        lives_h = [plan.lifetime_h * (h / ideal_h if ideal_h < math.inf else 1) for h in bounds_h]
    return Expected(lives_h[0], lives_h[-1])


def _steps_down(problem: Problem, plan: Plan) -> bool:
    """Whether its life ends by choice, for the sake of a date."""
    return bool(plan.later) and plan.lifetime_h < (problem.until_h or 0)


def _usable_mah(site: Site, problem: Problem, plan: Plan, swing_c: float) -> Floats:
    """What each node will give, in place of its charge less the reserve."""
    relieved_ma, last_levels, idle_h = _duties(problem, plan)
    found = rundowns(site, last_levels, swing_c)
    tables = [site.hardware_of(node) for node in site.nodes]
    reserve_mah = np.array([t.capacity_mah for t in tables]) * site.schedule.reserve_pct / 100
    held_mah = np.array([t.capacity_mah * n.pct for n, t in zip(site.nodes, tables, strict=True)])
    stranded_mah = np.array([each.stranded_mah for each in found])
    check_in_h = np.array([t.paced(site.schedule).check_in_s for t in tables]) / 3600
    usable_mah = problem.charge_mah + reserve_mah - stranded_mah
    if site.lorawan or not all(link.unasked for link in site.wire_links):
        usable_mah -= _OVERLAP * check_in_h * relieved_ma
    # In the end a bare target gets what is left, as far as that has not been slept away.
    left_mah = np.minimum(stranded_mah, held_mah / 100)
    sleep_ma = problem.draw_ma[:, 0] - (problem.sun.harvest_ma if problem.sun else 0)
    left_mah = (left_mah - sleep_ma.clip(0) * idle_h).clip(0)
    # Once a last resort is nearly flat the next is raised beside it, so dregs are spent in pairs.
    left_mah -= np.minimum(left_mah, [each.dregs_mah for each in found]) / 2
    if _steps_down(problem, plan):
        left_mah[:] = 0
    left_mah[problem.pairs.node[problem.wanted[problem.pairs.target] > 1]] = 0
    # A plan stands until it has drifted so far from the best, so on average it is half as far.
    # Estimates that go with the weather keep it at the limit.
    wanders = np.array([bool(swing_c and t.battery and t.charge == "read") for t in tables])
    usable: Floats = (usable_mah.clip(0) + left_mah) * (1 - np.where(wanders, DRIFT, DRIFT / 2))
    return np.maximum(usable, 1e-6 * problem.charge_mah) * (problem.charge_mah > 0)


def _duties(problem: Problem, plan: Plan) -> tuple[Floats, Ints, Floats]:
    """By node: the sum of its draws at each handover from it, the level of its last duty, and the
    hours after that."""
    index = {node: k for k, node in enumerate(problem.nodes)}
    relieved = Counter(
        (index[node], level)
        for before, after in pairwise(plan.covers)
        for node, level in before.levels.items()
        if after.levels.get(node, 0) < level
    )
    relieved_ma, idle_h = np.zeros(len(index)), np.zeros(len(index))
    for (k, level), times in relieved.items():
        relieved_ma[k] += times * problem.draw_ma[k, level]
    left_h, last_levels = plan.lifetime_h, np.zeros(len(index), np.intp)
    for cover in plan.covers:
        left_h -= cover.hours
        awake = [index[node] for node in cover.levels]
        idle_h[awake], last_levels[awake] = left_h, list(cover.levels.values())
    return relieved_ma, last_levels, idle_h


def _bounds_h(problem: Problem, charges_mah: list[Floats], budget: Budget) -> list[float]:
    """For each set of charges. Every proof is tried on every set, so that a proof that was cut
    short does not pass for a difference between them."""
    problem = without_implied_cells(problem)
    shares = (budget.share(1 / left) for left in range(len(charges_mah), 0, -1))
    if sun := problem.sun:
        gain_ma = (sun.harvest_ma - problem.draw_ma[:, 0]).clip(0)
        if gain_ma.any():
            return [
                bound_with_harvest_h(replace(problem, charge_mah=mah), gain_ma, share)
                for mah, share in zip(charges_mah, shares, strict=True)
            ]
    options = Options(problem)
    bounds = [relax(options, mah, s).bound for mah, s in zip(charges_mah, shares, strict=True)]
    return [min(bound.hours(mah) for bound in bounds) for mah in charges_mah]


def _steps_down_h(site: Site, problem: Problem, usable_mah: Floats, budget: Budget) -> float:
    """When a running gateway would step down for the date. It plans as for a live field."""
    live = replace(problem, charge_mah=usable_mah, shortest_h=shortest_cover_s(site) / 3600)
    return make_scheduler(ScheduleSettings(), 0).plan(live, budget).lifetime_h
