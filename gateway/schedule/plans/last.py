"""Answering a round in which nothing has happened, with no LP and no table."""

from dataclasses import replace

import numpy as np

from gateway.model.plan import Cover, Plan
from gateway.model.problem import Problem
from gateway.schedule.bounds.proofs import Proofs

_SERVES = 0.004  # of the life: the longest that a plan is reused without being retimed
_OVER_BOUND = 0.004  # noise may put the bound so far under the life before the plan is retimed
_NOISE = 0.03  # of a usual node's charge; a reading that is further out than this is looked into


class LastPlan:
    """The last round's plan, with the problem that it was made for."""

    def __init__(self, plan: Plan, problem: Problem, proofs: Proofs) -> None:
        self._plan, self._problem, self._proofs = plan, problem, proofs
        self._serves_h = min(_SERVES * plan.lifetime_h, plan.covers[0].hours) if plan.covers else 0
        first = plan.covers[0].levels if plan.covers else {}
        self._draw_ma = proofs.options.draws_ma(proofs.options.row_of(first)[0])
        self._noise_mah = _NOISE * problem.charge_mah[proofs.options.top_level > 0].mean()

    def rest(self, problem: Problem) -> Plan | None:
        """What is left, if its first cover still runs and every charge is about as planned."""
        plan, passed_h = self._plan, problem.at_h - self._problem.at_h
        if not 0 < passed_h < self._serves_h or problem.running != plan.covers[0].levels:
            return None
        if not self._proofs.options.describes(problem):
            return None
        expected_mah = self._problem.charge_mah - passed_h * self._draw_ma
        if np.abs(problem.charge_mah - expected_mah).max() > self._noise_mah:
            return None
        first = Cover(plan.covers[0].hours - passed_h, plan.covers[0].levels)
        life_h, bound_h = plan.lifetime_h - passed_h, self._proofs.hours(problem.charge_mah)
        if life_h > bound_h * (1 + _OVER_BOUND):
            return None
        return replace(plan, covers=(first, *plan.covers[1:]), bound_h=max(bound_h, life_h))
