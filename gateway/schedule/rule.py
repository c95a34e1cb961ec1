"""The rule of the published heuristics: find one cover, run it, charge its nodes, and repeat."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.model.problem import Problem
from gateway.schedule.bound import Bound, best_bound
from gateway.schedule.covers import complete
from gateway.schedule.interface import Budget
from gateway.schedule.options import Bools, Levels, Options, Picks
from gateway.schedule.rounds import Answer
from gateway.schedule.timetable import Timetable
from gateway.schedule.weights import Weights

_FLAT = 1e-9  # of a node's charge
_BARRED = 1e9  # times the weight of an option that is not
_MOST_CELLS = 20_000_000  # covers times nodes; a plan is made coarser to stay under it


class Round(NamedTuple):
    """The field as a round finds it. `budget` is this round's share."""

    options: Options
    left_mah: Floats
    usable: Bools
    budget: Budget

    def weights(self, weight: Floats) -> Weights:
        """For a search that begins at the target with the fewest hours in reach."""
        urgency = 1 / self.options.hours_in_reach(self.left_mah)
        barred = np.where(self.usable, weight, _BARRED * weight[self.usable].max())
        return Weights(self.options, barred, urgency)

    def odds(self, weights: Weights) -> Floats:
        """For each target's list: nothing for a flat node, and more for a cheaper option."""
        odds: Floats = (np.append(self.usable, False) * weights.lightness).astype(float)
        return odds[self.options.lists]


def run_down(
    options: Options,
    problem: Problem,
    budget: Budget,
    rng: Generator,
    choose: Callable[[Round], Picks],
    longest: float = 1,
    bound: Bound | None = None,
) -> Answer:
    """Run one chosen cover after another, each until a member is flat, until a target is lost.

    No cover runs for more than the share `longest` of the bound. Where the time allows no search,
    the last cover is patched; where it is shorter still, nodes that are nearly flat are passed by.
    """
    bound = bound or best_bound(options, problem.charge_mah, budget.share(0.3))
    bound_h, left_mah = bound.hours(problem.charge_mah), problem.charge_mah.copy()
    covers: list[Levels] = []
    hours: list[float] = []
    pace = _Pace(budget, options.nodes)
    levels = options.unnamed(problem.running)
    while not (covers and budget.over()) and options.hours_in_reach(left_mah).min() > 0:
        ahead_h = min(bound.hours(left_mah), options.hours_in_reach(left_mah).min())
        lasts_h = left_mah[options.node] / options.draw_ma
        share, shortest_h = pace.next(hours, ahead_h)
        shortest_h = min(shortest_h, np.append(lasts_h, 0)[options.lists].max(axis=1).min())
        now = Round(options, left_mah, (lasts_h > 0) & (lasts_h >= shortest_h), share)
        kept = options.picks(levels)
        kept = kept.only(now.usable[kept.option])
        if share.over() or (not covers and options.watchers(kept).all()):
            picks = complete(kept, now.weights(options.draw_ma), rng)
        else:
            picks = choose(now)
        levels = options.levels(picks)
        draw_ma, awake = options.draws_ma(levels[0]), levels[0] > 0
        most_h = max(longest * bound_h, shortest_h)
        hours.append(min((left_mah[awake] / draw_ma[awake]).min(), most_h))
        covers.append(levels)
        left_mah = left_mah - hours[-1] * draw_ma
        left_mah[left_mah < _FLAT * problem.charge_mah] = 0
        budget.progress(sum(hours), bound_h)
    return Answer(Timetable(options, np.concatenate(covers), np.array(hours)), bound)


class _Pace:
    """Shares the time among the rounds, though nobody knows how many there will be."""

    def __init__(self, budget: Budget, nodes: int) -> None:
        self._budget, self._nodes = budget, nodes
        self._left_s, self._quickest_s = budget.left_s, np.inf

    def next(self, hours: list[float], ahead_h: float) -> tuple[Budget, float]:
        """The next round's budget, and how long its cover must last for the life to be reached."""
        rounds = max(ahead_h / float(np.mean(hours[-20:])), 2) if hours else 20
        affordable = _MOST_CELLS / self._nodes - len(hours)
        share = 1 / rounds
        if hours and self._budget.seconds is not None:
            before_s, self._left_s = self._left_s, self._budget.left_s
            self._quickest_s = min(self._quickest_s, max(before_s - self._left_s, 1e-6))
            affordable = min(affordable, self._left_s / self._quickest_s / 2)
            share = max(share - 1 / max(affordable, 1), 0)
        shortest_h = ahead_h / max(affordable, 1) / 2 if rounds > affordable else 0
        return self._budget.share(share), shortest_h
