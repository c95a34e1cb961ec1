"""Planning around nodes that are held at a level for a time.

Each hold ends when its time or its battery does. The life is cut into stages at those moments, and
each stage is planned as a field of its own: without the held nodes and the targets that they cover,
and from the charge that the stages before it have left.
"""

import dataclasses
import math
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from gateway.model.coverage import Floats
from gateway.model.plan import Cover, Plan
from gateway.model.problem import Problem
from gateway.schedule.bounds.harvest import bound_with_harvest_h
from gateway.schedule.bounds.proofs import Proofs, proven
from gateway.schedule.interface import Budget, Scheduler
from gateway.schedule.needs.charges import problem_after
from gateway.schedule.needs.sequences import UNCHANGING, first_hours, hours_of, unrolled
from gateway.schedule.tables.options import Options
from gateway.schedule.tables.ragged import Bools

# Each stage costs a search. A hold that ends between two stages is planned as ending with the
# earlier, though it pays for all its time. It is planned in full once other holds have ended.
_MOST_STAGES = 3
_BOUND_SHARE = 0.2  # of the time


class HoldPlanner:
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
        charge_mah, start_h, never_covered, repeats = problem.charge_mah.copy(), 0.0, None, 0
        for k, end_h in enumerate([*stage_ends_h, math.inf]):
            held = {h.node: h.level for h, end in ends_h.items() if end >= end_h}
            # A hold that ends within this stage is not counted on, but pays for its hours.
            for hold, end in ends_h.items():
                if start_h < end < end_h:
                    node = index[hold.node]
                    charge_mah[node] -= (end - start_h) * problem.draw_ma[node, hold.level]
            stage, is_short = _stage(problem, index, held, charge_mah, is_first=not k)
            never_covered = is_short if never_covered is None else never_covered
            if (is_short & ~never_covered).any():
                break  # a held node has spent what some target could not do without
            # If the held nodes leave nothing to plan, the stage lasts for as long as they do.
            plan = UNCHANGING if end_h < math.inf or any(held.values()) else Plan((), 0)
            if len(stage.pairs.node):
                plan = schedulers[k].plan(stage, budget.share(1 / (len(schedulers) - k)))
            sensing = {node: level for node, level in held.items() if level}
            planned = (
                plan.covers if end_h == math.inf else first_hours(unrolled(plan), end_h - start_h)
            )
            planned = tuple(Cover(c.hours, {**c.levels, **sensing}) for c in planned)
            covers += planned
            if end_h == math.inf:
                repeats = plan.repeats
            elif hours_of(planned) < (end_h - start_h) * (1 - 1e-9):
                break  # the life ends within this stage
            else:
                spent = dataclasses.replace(problem, charge_mah=charge_mah, holds=())
                charge_mah, start_h = problem_after(spent, planned).charge_mah, end_h
        assert never_covered is not None
        plan = Plan(tuple(covers), bound_h, problem.names(never_covered), repeats=repeats)
        return dataclasses.replace(plan, bound_h=max(bound_h, plan.lifetime_h))

    def _bound_h(self, problem: Problem, budget: Budget) -> float:
        """A schedule that keeps the holds is still a schedule, so the free field's bound holds."""
        if not len(problem.pairs.node):
            return 0
        if problem.sun:
            return bound_with_harvest_h(problem, problem.sun.harvest_ma, budget)
        if not (self._bound and self._bound[0].describes(problem)):
            options = Options(problem)
            self._bound = options, proven(options, problem.charge_mah, budget)
        return self._bound[1].hours(problem.charge_mah)


def _stage_ends_h(ends_h: Iterable[float]) -> list[float]:
    """When the stages end: at the first hold's end, and at those that follow the longest gaps."""
    ends = sorted({h for h in ends_h if 0 < h < math.inf})
    gaps = sorted(pairwise(ends), key=lambda pair: pair[0] - pair[1])[: _MOST_STAGES - 1]
    return ends[:1] + sorted(end for _, end in gaps)


def _end_h(problem: Problem, node: int, level: int, hours: float) -> float:
    """When a hold ends: after its hours, or when the node is flat if that is sooner."""
    net_ma = problem.draw_ma[node, level] - (problem.sun.harvest_ma[node] if problem.sun else 0)
    if not level or (net_ma <= 0 and problem.charge_mah[node]):
        return hours
    return min(hours, float(problem.charge_mah[node] / max(net_ma, 1e-300)))


def _stage(
    problem: Problem,
    index: dict[str, int],
    held: dict[str, int],
    charge_mah: Floats,
    *,
    is_first: bool,
) -> tuple[Problem, Bools]:
    """The field that is left to plan, and the targets that stay short even with the held nodes."""
    pairs, held_level = problem.pairs, np.full(len(problem.nodes), -1)
    held_level[[index[node] for node in held]] = list(held.values())
    by_held = pairs.target[pairs.level <= held_level[pairs.node]]
    needs = (problem.watchers - np.bincount(by_held, minlength=len(problem.targets))).clip(0)
    running = {
        node: level for node, level in problem.running.items() if is_first and node not in held
    }
    free = pairs.only(held_level[pairs.node] < 0)
    stage = dataclasses.replace(problem, pairs=free, running=running, holds=())
    stage = stage.asking(needs).spending(charge_mah)
    return stage, (stage.watchers < needs) | problem.is_unreachable
