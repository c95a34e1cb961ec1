"""The rule of the published heuristics: find one cover, run it, charge its nodes, and repeat."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.schedule.interface import Budget
from gateway.schedule.methods.method import Task
from gateway.schedule.search.repair import complete
from gateway.schedule.search.weights import Weights
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.options import Levels, Options
from gateway.schedule.tables.ragged import Bools, totals
from gateway.schedule.tables.timetable import Timetable

_FLAT = 1e-9  # of a node's charge
_BARRED = 1e7  # times the heaviest usable weight, for an option that may not be used
_MOST_CELLS = 20_000_000  # covers times nodes; a plan is made coarser to stay under it


class Turn(NamedTuple):
    """The field as the next cover finds it. `usable` is by level and node."""

    options: Options
    left_mah: Floats
    usable: Bools
    budget: Budget

    def weights(self, weight: Floats) -> Weights:
        """These weights, with unusable options barred, and the target with the fewest hours in
        reach as the most urgent."""
        urgency = 1 / self.options.hours_in_reach(self.left_mah)
        barred = np.where(self.usable, weight, _BARRED * weight[self.usable].max())
        return Weights(self.options, barred, urgency=urgency)

    def odds(self, weights: Weights) -> Floats:
        """The odds of drawing each of `Options.listed`: none if unusable, and more if lighter."""
        listed = self.options.listed
        odds: Floats = self.usable.take(listed) * weights.weight.max() / weights.weight.take(listed)
        return odds


def run_down(
    task: Task,
    budget: Budget,
    rng: Generator,
    choose: Callable[[Turn], Covers],
    longest: float = 1,
) -> Timetable:
    """Run one chosen cover after another, each until a member is flat, until a target is lost.

    No cover runs for more than the share `longest` of the bound. Where the time allows no search,
    the last cover is patched. Where it is shorter still, nodes that are nearly flat are left out,
    so that fewer turns are needed.
    """
    options, bound, left_mah = task.options, task.proofs.bound, task.charge_mah.copy()
    bound_h, every = bound.hours(left_mah), np.arange(options.nodes)
    covers: list[Levels] = []
    hours: list[float] = []
    pace, levels = _TurnBudgets(budget, options.nodes), task.running
    while not (covers and budget.over()):
        lasts_h = left_mah / np.where(options.draw_ma > 0, options.draw_ma, np.inf)
        lasts_h[0] = 0
        if not _can_cover(options, lasts_h > 0):
            break
        ahead_h = min(bound.hours(left_mah), options.hours_in_reach(left_mah).min())
        share, shortest_h = pace.next(hours, ahead_h)
        while shortest_h and not _can_cover(options, lasts_h >= shortest_h):
            shortest_h /= 2
        turn = Turn(options, left_mah, (lasts_h > 0) & (lasts_h >= shortest_h), share)
        kept = Covers.of(options, levels * turn.usable[levels, every])
        if share.over() or (not covers and kept.are_whole.all()):
            levels = complete(kept, turn.weights(options.draw_ma), rng).levels
        else:
            levels = choose(turn).levels
        draw_ma, awake = options.draws_ma(levels[0]), levels[0] > 0
        lasting_h = (left_mah[awake] / draw_ma[awake]).min()
        if covers and not lasting_h:
            break
        hours.append(min(lasting_h, max(longest * bound_h, shortest_h)))
        covers.append(levels)
        left_mah = left_mah - hours[-1] * draw_ma
        left_mah[left_mah < _FLAT * task.charge_mah] = 0
        budget.progress(sum(hours), bound_h)
    return Timetable(options, np.concatenate(covers), np.array(hours))


def _can_cover(options: Options, usable: Bools) -> bool:
    able = totals(options.pair_target, usable.take(options.pair_option) * 1.0, options.targets)
    return bool((able >= options.need).all())


class _TurnBudgets:
    """Gives each turn's search a budget of its own, from how long the turns so far have lasted."""

    def __init__(self, budget: Budget, nodes: int) -> None:
        self._budget, self._nodes = budget, nodes
        self._left_s, self._quickest_s = budget.left_s, np.inf

    def next(self, hours: list[float], ahead_h: float) -> tuple[Budget, float]:
        """The next turn's budget, and how long its cover must last for the life to be reached."""
        turns = max(ahead_h / float(np.mean(hours[-20:])), 2) if hours else 20
        affordable = _MOST_CELLS / self._nodes - len(hours)
        share = 1 / turns
        if hours and self._budget.seconds is not None:
            before_s, self._left_s = self._left_s, self._budget.left_s
            self._quickest_s = min(self._quickest_s, max(before_s - self._left_s, 1e-6))
            affordable = min(affordable, self._left_s / self._quickest_s / 2)
            share = max(share - 1 / max(affordable, 1), 0)
        shortest_h = ahead_h / max(affordable, 1) / 2 if turns > affordable else 0
        return self._budget.share(share), shortest_h
