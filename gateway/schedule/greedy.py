"""The greedy rule: serve the poorest target first."""

import numpy as np

from gateway.model.coverage import Floats, Ints
from gateway.model.plan import Cover, Plan
from gateway.model.problem import Problem
from gateway.schedule.interface import Budget

_STEPS = 40


class Greedy:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        left, covers = problem.charge_mah.copy(), list[Cover]()
        wanted = np.unique(problem.pairs.target)
        if not len(wanted):
            return Plan((), 0, problem.unreachable)
        bound_h = float(_hours_in_reach(problem, left)[wanted].min())
        while _hours_in_reach(problem, left)[wanted].min() > 0:
            levels = _cover(problem, left, wanted)
            on = np.flatnonzero(levels)
            draw_ma = problem.draw_ma[np.arange(len(levels)), levels]
            hours = min(float((left[on] / draw_ma[on]).min()), bound_h / _STEPS)
            left -= hours * draw_ma
            left[left < 1e-9 * problem.charge_mah] = 0
            covers.append(Cover(hours, {problem.nodes[k]: int(levels[k]) for k in on}))
        return Plan(tuple(covers), bound_h, problem.unreachable)


def _hours_in_reach(problem: Problem, left: Floats) -> Floats:
    node, target, level = problem.pairs
    hours = left[node] / problem.draw_ma[node, level]
    return np.bincount(target, hours, len(problem.targets)).astype(float)


def _cover(problem: Problem, left: Floats, wanted: Ints) -> Ints:
    node, target, level = problem.pairs
    levels = np.zeros(len(left), np.intp)
    hours = left[node] / problem.draw_ma[node, level]
    for poorest in wanted[np.argsort(_hours_in_reach(problem, left)[wanted])]:
        options = np.flatnonzero(target == poorest)
        if not (levels[node[options]] >= level[options]).any():
            best = options[hours[options].argmax()]
            levels[node[best]] = level[best]
    return levels
