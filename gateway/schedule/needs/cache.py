"""Keeping to a plan for a date or for panels, which is slow to make, while the field follows it."""

import numpy as np

from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.schedule.needs.charges import problem_after
from gateway.schedule.needs.sequences import first_hours, plan_after, unrolled

# How far a node's charge may stray from the plan's, as a share of its battery. A node with a panel
# is allowed more, as the plan counts on the mean sun and a night has none.
_TOLERANCE, _TOLERANCE_WITH_PANEL = 0.05, 0.12


class CachedPlan:
    """A plan and the problem that it was made for. It is used for `serves_h` at most."""

    def __init__(self, plan: Plan, problem: Problem, serves_h: float) -> None:
        self._plan, self._problem, self._serves_h = plan, problem, serves_h
        charges = problem.charge_mah[np.unique(problem.pairs.node)]
        self._tolerance_mah = _TOLERANCE * np.maximum(
            problem.charge_mah, np.quantile(charges, 0.75)
        )
        if problem.sun:
            harvest_ma, capacity_mah = problem.sun
            self._tolerance_mah = np.where(
                harvest_ma, _TOLERANCE_WITH_PANEL * capacity_mah, self._tolerance_mah
            )

    def rest(self, problem: Problem) -> Plan | None:
        """What is left of the plan, or None if it has served its time or the field has left it.

        A node may have gone flat, if the rest of the plan does without it.
        """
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
        if (abs(expected.charge_mah - problem.charge_mah) > self._tolerance_mah).any():
            return None
        rest, flat = (
            plan_after(self._plan, passed_h),
            {then.nodes[k] for k in np.flatnonzero(is_flat)},
        )
        covers = (*rest.covers, *rest.later)
        return rest if covers and all(flat.isdisjoint(c.levels) for c in covers) else None
