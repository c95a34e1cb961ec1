"""Keeping to a plan that was dear to make, for as long as the field does."""

import math
from dataclasses import replace

import numpy as np

from gateway.model.plan import Cover, Plan
from gateway.model.problem import Problem
from gateway.schedule.needs.course import first, following, unrolled

# Of a node's battery: how far its charge may stray from the plan's. A night can do the second.
_NOISE, _IN_THE_SUN = 0.05, 0.12


class Kept:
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
        expected = following(then, first(unrolled(self._plan), passed_h))
        if [hold[:2] for hold in expected.holds] != [hold[:2] for hold in problem.holds]:
            return None
        if problem.running and problem.running != expected.running:
            return None
        if (abs(expected.charge_mah - problem.charge_mah) > self._noise_mah).any():
            return None
        rest, flat = _after(self._plan, passed_h), {then.nodes[k] for k in np.flatnonzero(is_flat)}
        covers = (*rest.covers, *rest.later)
        return rest if covers and all(flat.isdisjoint(c.levels) for c in covers) else None


def _after(plan: Plan, passed_h: float) -> Plan:
    left_h, parts = passed_h, []
    again = plan.covers[len(plan.covers) - plan.repeats :]
    for covers in (plan.covers, plan.later):
        kept = []
        for cover in covers:
            if cover.hours > left_h:
                kept.append(Cover(cover.hours - left_h, cover.levels))
            left_h = max(left_h - cover.hours, 0)
        parts.append(tuple(kept))
    if passed_h > math.fsum(cover.hours for cover in plan.covers) - math.fsum(
        c.hours for c in again
    ):
        parts[0] += again
    return replace(
        plan,
        covers=parts[0],
        later=parts[1],
        bound_h=max(plan.bound_h - passed_h, 0),
        step_downs=tuple(s._replace(at_h=max(s.at_h - passed_h, 0)) for s in plan.step_downs),
    )
