"""A plan's covers as arrays, and what they do to each node's charge, in the sun or out of it."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gateway.model.coverage import Floats
from gateway.model.plan import Cover
from gateway.model.problem import Problem
from gateway.schedule.needs.sequences import hours_of
from gateway.schedule.tables.options import Levels


class CoverArrays(NamedTuple):
    """Covers in order: `hours` is by cover, and `levels` by cover and node.

    Unlike a `Timetable` it needs no `Options`, and its charges count the harvest.
    """

    hours: Floats
    levels: Levels

    @classmethod
    def of(cls, covers: Sequence[Cover], problem: Problem) -> "CoverArrays":
        index = {node: k for k, node in enumerate(problem.nodes)}
        levels = np.zeros((len(covers), len(index)), np.int8)
        for row, cover in zip(levels, covers, strict=True):
            row[[index[node] for node in cover.levels]] = list(cover.levels.values())
        return cls(np.array([cover.hours for cover in covers], float), levels)

    def covers(self, problem: Problem) -> tuple[Cover, ...]:
        return tuple(
            Cover(hours, {problem.nodes[k]: int(row[k]) for k in np.flatnonzero(row).tolist()})
            for hours, row in zip(self.hours.tolist(), self.levels, strict=True)
            if hours > 0
        )

    def charges(self, problem: Problem) -> Iterator[Floats]:
        """Every node's charge after each cover in turn. One that has gone past flat has under 0."""
        left_mah = problem.charge_mah
        for hours, levels in zip(self.hours.tolist(), self.levels, strict=True):
            yield (left_mah := charge_after(problem, left_mah, levels, hours))

    def lasts_h(self, problem: Problem) -> float:
        """The hours until a node goes flat while it is awake, or infinity if none does."""
        start_h, before = 0.0, problem.charge_mah
        slack_mah = 1e-9 * before.max()
        for hours, levels, left in zip(*self, self.charges(problem), strict=True):
            if (flat := (levels > 0) & (left < -slack_mah)).any():
                had = before[flat].clip(0)
                return start_h + float(hours * (had / (had - left[flat])).min())
            start_h, before = start_h + hours, left
        return math.inf


def net_ma(problem: Problem, levels: Levels) -> Floats:
    """What each node draws at these levels, less its harvest."""
    draw_ma: Floats = problem.draw_ma[np.arange(len(levels)), levels]
    return draw_ma - problem.sun.harvest_ma if problem.sun else draw_ma


def charge_after(problem: Problem, charge_mah: Floats, levels: Levels, hours: float) -> Floats:
    """Every node's charge after so many hours at these levels, up to its capacity."""
    left_mah = charge_mah - hours * net_ma(problem, levels)
    return np.minimum(left_mah, problem.sun.capacity_mah) if problem.sun else left_mah


def problem_after(problem: Problem, covers: Sequence[Cover]) -> Problem:
    """The problem that is left once these covers have run."""
    if not covers:
        return problem
    passed_h = hours_of(covers)
    (left_mah,) = deque(CoverArrays.of(covers, problem).charges(problem), maxlen=1)
    for hold in problem.holds:  # it stays at its level, even in covers that do not count on it
        k = problem.nodes.index(hold.node)
        held_ma = problem.draw_ma[k, hold.level] - (problem.sun.harvest_ma[k] if problem.sun else 0)
        left_mah[k] = min(left_mah[k], problem.charge_mah[k] - min(hold.hours, passed_h) * held_ma)
    holds = tuple(h._replace(hours=h.hours - passed_h) for h in problem.holds if h.hours > passed_h)
    held = {hold.node for hold in holds}
    running = {node: level for node, level in covers[-1].levels.items() if node not in held}
    return replace(problem.spending(left_mah), holds=holds, running=running)
