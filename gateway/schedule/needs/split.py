"""Sharing the charge between the top rung and the bottom one, with any scheduler.

A part of what the bottom rung alone would spend is held back. The top rung is planned on the rest,
and the bottom rung then on all that is left. A few tries find the least part that reaches the date.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gateway.model.plan import Cover, Plan
from gateway.model.problem import Problem
from gateway.schedule.interface import Budget
from gateway.schedule.needs.charges import CoverArrays, problem_after
from gateway.schedule.needs.sequences import first_hours, hours_of, unrolled

_TRIES = 4
_OVERSHOOT = 0.005  # of the time to the date: each try aims so far past it, as searches vary


class Split(NamedTuple):
    """The covers of the top rung, and then those of the bottom one."""

    top: tuple[Cover, ...]
    low: tuple[Cover, ...]


def split_by_reserve(
    problem: Problem,
    vital: Problem,
    top: Plan,
    low: Plan,
    aim_h: float,
    plan: Callable[[Problem, Budget], Plan],
    budget: Budget,
) -> Split:
    """`top` and `low` are each rung's own plan. If `aim_h` is out of reach, as near as can be."""
    aim_h = min(aim_h, low.lifetime_h * (1 - 2 * _OVERSHOOT))
    best = Split((), first_hours(unrolled(low), aim_h if low.repeats else math.inf))
    spent_mah = np.zeros(len(problem.nodes))
    course = CoverArrays.of(best.low, vital)
    for levels, left_mah in zip(course.levels, course.charges(vital), strict=True):
        spent_mah = np.maximum(spent_mah, (problem.charge_mah - left_mah) * (levels > 0))

    spent_mah[np.isin(problem.nodes, [hold.node for hold in problem.holds])] = 0

    under, over = (0.0, top.lifetime_h), (1.0, low.lifetime_h)  # the part, and the life it gives
    for left in range(_TRIES, 0, -1):
        if budget.over():
            break
        between = (aim_h * (1 + _OVERSHOOT) - under[1]) / max(over[1] - under[1], 1e-300)
        between = min(max(between, 0), 1) if over[1] < math.inf else 0.5
        part = under[0] + between * (over[0] - under[0])
        charge_mah = np.maximum(problem.charge_mah - part * spent_mah, 1e-6 * problem.charge_mah)
        upper = plan(problem.spending(charge_mah), budget.share(0.6 / left))
        before = first_hours(unrolled(upper), aim_h)
        rest, life_h, after = problem_after(vital, before), hours_of(before), Plan((), 0)
        if np.array_equal(rest.watchers, vital.watchers):
            after = plan(rest, budget.share(0.4 / (left - 0.6)))
        if life_h + after.lifetime_h < aim_h:
            under = part, life_h + after.lifetime_h
            continue
        over = part, life_h + after.lifetime_h
        if life_h > hours_of(best.top):
            best = Split(before, first_hours(unrolled(after), aim_h - life_h))
    return best if best.top else Split((), first_hours(best.low, aim_h / (1 - 2 * _OVERSHOOT)))
