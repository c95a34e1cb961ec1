"""Sharing the charge between the top rung and the bottom one, with any scheduler.

A part of what the bottom rung alone would spend is held back. The top rung is planned on the rest,
and the bottom rung then on all that is left. A few tries, by the method of false position, find the
least part that reaches the date.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gateway.model.coverage import Floats
from gateway.model.plan import Cover, Plan
from gateway.model.problem import Problem
from gateway.schedule.interface import Budget
from gateway.schedule.needs.aim import Aim
from gateway.schedule.needs.charges import CoverArrays, problem_after
from gateway.schedule.needs.sequences import first_hours, hours_of, unrolled

_TRIES = 4
_OVERSHOOT = 0.005  # of the time to the date: each try aims so far past it, as searches vary


class Rungs(NamedTuple):
    """The problem of each rung, and the plan that it would have with all the charge to itself."""

    top: Problem
    bottom: Problem
    top_plan: Plan
    bottom_plan: Plan


class Split(NamedTuple):
    """The covers of the top rung, and then those of the bottom one."""

    top: tuple[Cover, ...]
    bottom: tuple[Cover, ...]

    def merit(self, aim: Aim) -> tuple[bool, float]:
        return aim.merit(hours_of(self.top), hours_of(self.top + self.bottom))


class _Try(NamedTuple):
    """The part that was held back, and how long both rungs then lasted together."""

    part: float
    life_h: float


def split_by_reserve(
    rungs: Rungs, aim: Aim, plan: Callable[[Problem, Budget], Plan], budget: Budget
) -> Split:
    """The covers that best serve the aim, of those that it tries."""
    problem, alone = rungs.top, rungs.bottom_plan
    aim_h = max(min(aim.wish_h, alone.lifetime_h * (1 - 2 * _OVERSHOOT)), aim.due_h)
    splits = [bottom_alone(rungs, aim)]
    spent_mah = _spent_mah(splits[0].bottom if alone.repeats else alone.covers, rungs.bottom)
    short, enough = _Try(0.0, rungs.top_plan.lifetime_h), _Try(1.0, alone.lifetime_h)

    def tried(part: float, top_plan: Plan, share: Budget) -> _Try:
        top = first_hours(unrolled(top_plan), aim.wish_h)
        rest, top_h, bottom_plan = problem_after(rungs.bottom, top), hours_of(top), Plan((), 0)
        if np.array_equal(rest.watchers, rungs.bottom.watchers):  # no vital target is lost yet
            bottom_plan = plan(rest, share)
        splits.append(Split(top, first_hours(unrolled(bottom_plan), aim.wish_h - top_h)))
        return _Try(part, top_h + bottom_plan.lifetime_h)

    if aim.due_h < aim.wish_h:  # holding back may not be worth its price
        short = tried(0, rungs.top_plan, budget.share(0.4 / _TRIES))
    for left in range(_TRIES, 0, -1):
        if budget.over() or short.life_h >= aim_h:
            break
        part = _part_between(short, enough, aim_h * (1 + _OVERSHOOT))
        charge_mah = np.maximum(problem.charge_mah - part * spent_mah, 1e-6 * problem.charge_mah)
        # Each try has an equal share of the time left, and the top rung has 0.6 of that.
        top_plan = plan(problem.spending(charge_mah), budget.share(0.6 / left))
        last = tried(part, top_plan, budget.share(0.4 / (left - 0.6)))
        short, enough = (last, enough) if last.life_h < aim_h else (short, last)
    return max(splits, key=lambda split: split.merit(aim))


def bottom_alone(rungs: Rungs, aim: Aim) -> Split:
    """Stepping down at once."""
    return Split((), first_hours(unrolled(rungs.bottom_plan), aim.wish_h))


def _spent_mah(covers: tuple[Cover, ...], problem: Problem) -> Floats:
    """The most that each node has spent at the end of any of its duties; 0 for one that is held."""
    arrays, spent_mah = CoverArrays.of(covers, problem), np.zeros(len(problem.nodes))
    for levels, left_mah in zip(arrays.levels, arrays.charges(problem), strict=True):
        spent_mah = np.maximum(spent_mah, (problem.charge_mah - left_mah) * (levels > 0))
    spent_mah[np.isin(problem.nodes, [hold.node for hold in problem.holds])] = 0
    return spent_mah


def _part_between(short: _Try, enough: _Try, life_h: float) -> float:
    """The part that would give this life, on a straight line between the two tries."""
    between = (life_h - short.life_h) / max(enough.life_h - short.life_h, 1e-300)
    between = min(max(between, 0), 1) if enough.life_h < math.inf else 0.5
    return short.part + between * (enough.part - short.part)
