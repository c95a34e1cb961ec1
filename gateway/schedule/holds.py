"""Planning round nodes that are held at a level for a time.

Each hold ends when its time or its battery does. The life is cut into stages at those moments, and
each stage is planned as a field of its own: without the held nodes and the targets that they cover,
and from the charge that the stages before it have left.
"""

import dataclasses
import math
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from gateway.model.coverage import Floats, Pairs
from gateway.model.plan import Cover, Plan
from gateway.model.problem import Problem
from gateway.schedule.bounds.proofs import Proofs, proven
from gateway.schedule.interface import Budget, Scheduler
from gateway.schedule.tables.options import Options

# Each stage costs a search. A hold that ends between two stages is planned as ending with the
# earlier, though it pays for all its time. It is planned in full once other holds have ended.
_MOST_STAGES = 3
_BOUND_SHARE = 0.2  # of the time


class AroundHolds:
    """A `Scheduler` that gives each stage a scheduler of its own, which knows nothing of holds."""

    def __init__(self, make: Callable[[], Scheduler]) -> None:
        self._make = make
        self._afterwards = make()
        self._during: list[Scheduler] = []
        self._bound: tuple[Options, Proofs] | None = None

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        if not problem.holds:
            self._during, self._bound = [], None
            return self._afterwards.plan(problem, budget)
        bound_h = self._bound_h(problem, budget.share(_BOUND_SHARE))
        index = {node: k for k, node in enumerate(problem.nodes)}
        ends_h = {hold: _end_h(problem, index[hold.node], *hold[1:]) for hold in problem.holds}
        stage_ends_h = _stage_ends_h(ends_h.values())
        self._during += [self._make() for _ in stage_ends_h[len(self._during) :]]
        schedulers = [*self._during[: len(stage_ends_h)], self._afterwards]

        covers: list[Cover] = []
        charge_mah, start_h, left_out = problem.charge_mah.copy(), 0.0, None
        for k, end_h in enumerate([*stage_ends_h, math.inf]):
            last = end_h == math.inf
            held = {h.node: h.level for h, end in ends_h.items() if end >= end_h}
            for hold, end in ends_h.items():
                if start_h < end < end_h:
                    node = index[hold.node]
                    charge_mah[node] -= (end - start_h) * problem.draw_ma[node, hold.level]
            stage, unreachable = _stage(problem, index, held, charge_mah, first=not k)
            left_out = unreachable if left_out is None else left_out
            if not set(unreachable) <= set(left_out):
                break  # a held node has spent what some target could not do without
            if len(stage.pairs.node):
                planned = schedulers[k].plan(stage, budget.share(1 / (len(schedulers) - k))).covers
            else:
                planned = () if last else (Cover(math.inf, {}),)
            for cover in planned:
                levels = {**cover.levels, **{node: level for node, level in held.items() if level}}
                covers.append(Cover(min(cover.hours, end_h - start_h), levels))
                charge_mah -= covers[-1].hours * _draws_ma(problem, index, levels)
                if cover.hours >= end_h - start_h:
                    start_h = end_h
                    break
                start_h += cover.hours
            if start_h < end_h:
                break
        life_h = math.fsum(cover.hours for cover in covers)
        return Plan(tuple(covers), max(bound_h, life_h), left_out or ())

    def _bound_h(self, problem: Problem, budget: Budget) -> float:
        """A schedule that keeps the holds is still a schedule, so the free field's bound holds."""
        if not len(problem.pairs.node):
            return 0
        if not (self._bound and self._bound[0].describes(problem)):
            options = Options(problem)
            self._bound = options, proven(options, problem.charge_mah, budget)
        return self._bound[1].hours(problem.charge_mah)


def _stage_ends_h(ends_h: Iterable[float]) -> list[float]:
    """The first end, and those that come longest after the one before."""
    ends = sorted({h for h in ends_h if 0 < h < math.inf})
    gaps = sorted(pairwise(ends), key=lambda pair: pair[0] - pair[1])[: _MOST_STAGES - 1]
    return ends[:1] + sorted(end for _, end in gaps)


def _end_h(problem: Problem, node: int, level: int, hours: float) -> float:
    if not level:
        return hours
    return min(hours, float(problem.charge_mah[node] / problem.draw_ma[node, level]))


def _stage(
    problem: Problem,
    index: dict[str, int],
    held: dict[str, int],
    charge_mah: Floats,
    *,
    first: bool,
) -> tuple[Problem, tuple[str, ...]]:
    """The field that is left to plan, and the targets that stay short even with the held nodes."""
    pairs, held_level = problem.pairs, np.full(len(problem.nodes), -1)
    held_level[[index[node] for node in held]] = list(held.values())
    by_held = pairs.target[pairs.level <= held_level[pairs.node]]
    needs = (problem.watchers - np.bincount(by_held, minlength=len(problem.targets))).clip(0)
    charge_mah = np.where(charge_mah > 1e-9 * problem.charge_mah, charge_mah, 0)
    free = (held_level[pairs.node] < 0) & (needs[pairs.target] > 0) & (charge_mah[pairs.node] > 0)
    running = {node: level for node, level in problem.running.items() if first and node not in held}
    stage = dataclasses.replace(
        problem,
        pairs=Pairs(*(column[free] for column in pairs)),
        charge_mah=charge_mah,
        running=running,
        holds=(),
        needs=needs,
    )
    is_short = (stage.watchers < needs) | (problem.watchers == 0)
    return stage, tuple(problem.targets[k] for k in np.flatnonzero(is_short))


def _draws_ma(problem: Problem, index: dict[str, int], levels: dict[str, int]) -> Floats:
    draws_ma = problem.draw_ma[:, 0].copy()
    nodes = [index[node] for node in levels]
    draws_ma[nodes] = problem.draw_ma[nodes, list(levels.values())]
    return draws_ma
