"""Climbing back up the ladder with the charge that the most vital targets do not need.

Each rung in turn gets what the ones below leave, for as long as that lasts. A target that has been
given up stays so, so that the plan can say when each one goes.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from gateway.model.coverage import Floats, Ints
from gateway.model.plan import Cover, Plan, StepDown
from gateway.model.problem import Problem
from gateway.schedule.interface import Budget
from gateway.schedule.needs.charges import CoverArrays, charge_after, net_ma, problem_after
from gateway.schedule.needs.sequences import hours_of
from gateway.schedule.search.repair import complete
from gateway.schedule.search.weights import Weights
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.options import Levels, Options

_MOST_CLASSES = 6  # more priorities than this share rungs with their neighbours
# Of the hours on the bottom rung: a node that can be raised for less is not. Once the search's
# time is up the share is larger, so that fewer covers are left to make.
_BRIEFEST, _BRIEFEST_WHEN_LATE = 0.002, 0.03
_BARRED = 1e7  # the weight of an option that may not be used; others weigh at most 1


def with_leftovers(
    problem: Problem,
    bottom: Problem,
    top: Plan,
    later: tuple[Cover, ...],
    budget: Budget,
    gone: Sequence[StepDown] = (),
) -> Plan:
    """The top rung's plan, and then `later`, the bottom rung's covers, raised where they can be.

    The steps that are `gone` are taken at once.
    """
    if not later:
        return top
    start, arrays = problem_after(problem, top.covers), CoverArrays.of(later, problem)
    steps = [step._replace(at_h=0) for step in gone]
    # When each target loses its last watcher, in hours from the end of the top rung.
    gone_h = {step.target: 0.0 for step in gone if not step.watchers}
    for needs, falls_to in _rungs(problem, bottom):
        rung, is_spares = replace(start, pairs=problem.pairs).asking(needs), falls_to > 0
        if not len(rung.pairs.node):
            continue
        ends_h = gone_h | {step.target: 0 for step in gone if is_spares}
        arrays, lost_h = _Climb(rung, arrays, ends_h, budget).run()
        lost_h = {name: h for name, h in lost_h.items() if h < gone_h.get(name, math.inf)}
        if not is_spares:
            gone_h |= lost_h
        steps += [StepDown(hours_of(top.covers) + h, name, falls_to) for name, h in lost_h.items()]
    # Until the first step, the raised covers still meet every need.
    first_h = min((step.at_h for step in steps), default=math.inf) - hours_of(top.covers)
    raised = arrays.covers(problem)
    whole = sum(end_h <= first_h * (1 + 1e-9) for end_h in accumulate(c.hours for c in raised))
    covers = top.covers + raised[:whole]
    return replace(
        top,
        covers=covers,
        bound_h=max(top.bound_h, hours_of(covers)),
        later=raised[whole:],
        step_downs=tuple(sorted(steps)),
    )


def _rungs(problem: Problem, bottom: Problem) -> Iterator[tuple[Ints, int]]:
    """The rungs between the bottom and the top, lowest first: each priority's targets, and then
    each priority's spare watchers.

    Yields the needs that the rung asks for, and the watchers that its targets keep without it.
    """
    assert problem.ladder
    priorities, spares = problem.ladder
    ranks = np.unique(priorities, return_inverse=True)[1]
    ranks = ranks * min(_MOST_CLASSES, ranks.max() + 1) // (ranks.max() + 1)
    for rank in range(ranks.max() + 1):
        yield (problem.wanted - spares - bottom.wanted) * (ranks == rank), 0
    for rank in range(ranks.max() + 1):
        yield problem.wanted * (spares > 0) * (ranks == rank), 1


class _Climb:
    """Raises a sequence of covers so that they meet one more rung's needs, for as long as can be.

    It spends only the charge that no later cover needs. `gone_h` is when targets are given up in
    any case.
    """

    def __init__(
        self, rung: Problem, arrays: CoverArrays, gone_h: dict[str, float], budget: Budget
    ) -> None:
        self._rung, self._arrays, self._budget = rung, arrays, budget
        self._options = options = Options(rung)
        self._names = np.array(rung.targets, object)[options.problem_target]
        self._ends_h = np.array([gone_h.get(name, math.inf) for name in self._names])
        self._need, self._whole_h = options.need.copy(), float(arrays.hours.sum())
        self._is_free = ~np.isin(rung.nodes, [hold.node for hold in rung.holds])
        self._lost_h: dict[str, float] = {}
        self._rng = np.random.default_rng(0)

    def run(self) -> tuple[CoverArrays, dict[str, float]]:
        """The raised covers, and the time at which each target that could not be kept was lost."""
        rung, (all_hours, bases) = self._rung, self._arrays
        left_mah, now_h, steps = rung.charge_mah, 0.0, list[tuple[float, Levels]]()
        levels = self._options.row_of(rung.running)[0]
        for left_h, base, later_mah in zip(
            all_hours.tolist(), bases, self._promised_mah(), strict=True
        ):
            # A node with no duty to come need not be kept alive.
            is_kept = (base > 0) | (later_mah > -math.inf)
            base_ma = rung.draw_ma[np.arange(len(base)), base] * is_kept
            while left_h > 0:
                promised_mah = (later_mah.clip(0) + left_h * net_ma(rung, base)).clip(0) * is_kept
                spare_mah = (left_mah - promised_mah).clip(0) * self._is_free
                self._need[self._ends_h <= now_h] = 0
                levels, hours = self._raised(base, base_ma, levels, spare_mah, left_h, now_h)
                if steps and np.array_equal(steps[-1][1], levels):
                    steps[-1] = steps[-1][0] + hours, levels
                else:
                    steps.append((hours, levels))
                left_mah = charge_after(rung, left_mah, levels, hours)
                now_h, left_h = now_h + hours, left_h - hours
        arrays = CoverArrays(np.array([h for h, _ in steps]), np.array([row for _, row in steps]))
        return arrays, self._lost_h

    def _promised_mah(self) -> list[Floats]:
        """What each node must have at the end of each cover, or -infinity after its last duty."""
        needed_mah, backwards = np.full(len(self._rung.nodes), -math.inf), []
        for hours, levels in zip(self._arrays.hours[::-1], self._arrays.levels[::-1], strict=True):
            backwards.append(needed_mah)
            more_mah = (needed_mah.clip(0) + hours * net_ma(self._rung, levels)).clip(0)
            needed_mah = np.where((levels > 0) | (needed_mah > -math.inf), more_mah, -math.inf)
        return backwards[::-1]

    def _raised(
        self,
        base: Levels,
        base_ma: Floats,
        before: Levels,
        spare_mah: Floats,
        left_h: float,
        now_h: float,
    ) -> tuple[Levels, float]:
        """The `base` cover with the rung's targets covered too, and how long that can run.

        It keeps the levels from `before` where it can. A target that no spare charge can cover is
        lost.
        """
        options, every = self._options, np.arange(len(base))
        is_paid = np.arange(options.width)[:, None] <= base
        more_ma = (options.draw_ma - base_ma).clip(1e-9 * options.draw_ma.max())
        lasts_h = np.where(is_paid, math.inf, spare_mah / more_ma)
        briefest = _BRIEFEST_WHEN_LATE if self._budget.over() else _BRIEFEST
        least_h = max(briefest * self._whole_h, self._rung.shortest_h)
        is_usable = lasts_h >= min(least_h, self._whole_h - now_h)
        is_usable[before, every] |= lasts_h[before, every] >= left_h
        table = np.where(is_usable, least_h / lasts_h.clip(least_h), _BARRED)
        while self._need.any():
            kept = np.maximum(base, before * is_usable[before, every])
            cover = self._as_covers(kept)
            raised = complete(cover, Weights(options, table), self._rng).levels[0]
            levels = np.maximum(base, raised * is_usable[raised, every])
            if not (lost := set(self._names[self._as_covers(levels).short[0] > 0])):
                hours = float(lasts_h[levels, every].min())
                # What would be left of this cover is not worth a handover.
                is_all = hours > left_h - max(self._rung.shortest_h / 2, 1e-9 * left_h)
                return levels, left_h if is_all else hours
            self._lost_h |= dict.fromkeys(lost, now_h)
            self._need[[name in lost for name in self._names]] = 0
        return base, left_h

    def _as_covers(self, levels: Levels) -> Covers:
        """One cover, whose shortfalls leave out the targets that have been given up."""
        cover = Covers.of(self._options, levels[None])
        return Covers(self._options, cover.levels, cover.short + self._need - self._options.need)
