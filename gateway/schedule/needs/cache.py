"""Keeping to a plan that was dear to make, for as long as the field does."""

import numpy as np

from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.schedule.needs.charges import problem_after
from gateway.schedule.needs.sequences import first_hours, plan_after, unrolled

# Of a node's battery: how far its charge may stray from the plan's. A night can do the second.
_NOISE, _IN_THE_SUN = 0.05, 0.12


class CachedPlan:
    """It serves for `serves_h` at most."""

    def __init__(self, plan: Plan, problem: Problem, serves_h: float) -> None:
        self._plan, self._problem, self._serves_h = plan, problem, serves_h
        charges = problem.charge_mah[np.unique(problem.pairs.node)]
        self._noise_mah = _NOISE * np.maximum(problem.charge_mah, np.quantile(charges, 0.75))
        if problem.sun:
            harvest_ma, capacity_mah = problem.sun
            self._noise_mah = np.where(harvest_ma, _IN_THE_SUN * capacity_mah, self._noise_mah)

    def rest(self, problem: Problem) -> Plan | None:
        """None if there is news, or the plan has served its time."""
        then, passed_h = self._problem, problem.at_h - self._problem.at_h
        if not 0 < passed_h < self._serves_h or problem.nodes != then.nodes:
            return None
        is_flat = problem.charge_mah <= 0
        if not then.spending(then.charge_mah * ~is_flat).same_field(problem):
            return None
        expected = problem_after(then, first_hours(unrolled(self._plan), passed_h))
        if [hold[:2] for hold in expected.holds] != [hold[:2] for hold in problem.holds]:
            return None
        if problem.running and problem.running != expected.running:
            return None
        if (abs(expected.charge_mah - problem.charge_mah) > self._noise_mah).any():
            return None
        rest, flat = (
            plan_after(self._plan, passed_h),
            {then.nodes[k] for k in np.flatnonzero(is_flat)},
        )
        covers = (*rest.covers, *rest.later)
        return rest if covers and all(flat.isdisjoint(c.levels) for c in covers) else None
