"""A life played through once, at prices that roll with the charge that is left.

This is the search for fields that are too large or too dense for an LP to be solved again and
again. Each turn patches the cover where nodes have run low, lets GA-TS improve it, and runs it
until a member is flat. Between turns the relaxation's game is played on, from the charges that are
left, so that what a poor target will need later grows dear in time.
"""

import math

import numpy as np
from numpy.random import Generator

from gateway.schedule.bounds.game import SOFTNESS
from gateway.schedule.interface import Budget
from gateway.schedule.methods.method import Task
from gateway.schedule.methods.pace import Pace
from gateway.schedule.search.generation import Operators, improve
from gateway.schedule.search.repair import complete
from gateway.schedule.search.weights import Weights
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.options import Levels
from gateway.schedule.tables.timetable import Timetable

# Shares of the life. Turns shorten with the life left, so that little charge is stranded, until
# only the `_END` is left. The `_TAIL` keeps some of the search's time for those last turns.
_LONGEST_TURN, _END, _TAIL = 0.01, 0.03, 0.06
_ROUNDS_A_LIFE = 200  # of the game, while the life left falls by a factor of e
_MOST_GENERATIONS = 6  # in a turn; more have not been seen to lengthen a life
_MOST_DUTIES = 600_000  # covers times their nodes, which is the size of the plan
# The level that a node already has is this much lighter, so that fewer change. In a live field a
# handover costs a sixth of the shortest cover, and that share of a turn is added, up to the most.
_STAY_DISCOUNT, _MOST_STAY_DISCOUNT = 0.005, 0.05
# A node is asked to last the turn, but for no more than this share of the median node's first
# charge at that level. An option that cannot has its weight multiplied by at least the penalty.
_MOST_ASKED, _SHORT_LIVED_PENALTY = 0.7, 1.5
_FLAT = 1e6  # times the heaviest weight, for a node with no charge


def roll(task: Task, operators: Operators, rng: Generator, budget: Budget) -> Timetable:
    """Play one life through. If the time runs out, the life is cut short."""
    return _Life(task, operators, rng, budget).play()


class _Life:
    def __init__(self, task: Task, operators: Operators, rng: Generator, budget: Budget) -> None:
        self._task, self._operators, self._rng, self._budget = task, operators, rng, budget
        self._options = options = task.options
        self._game = task.proofs.game(budget.share(0.15))
        self._bound_h = task.proofs.hours(task.charge_mah)
        self._left_mah, self._first_mah = task.charge_mah.copy(), task.charge_mah.clip(1e-300)
        self._cover = Covers.of(options, task.running)
        self._pace = Pace(budget)
        self._rounds_due = 0.0
        lasts_h = task.charge_mah * options.hours_a_mah
        self._most_asked_h = _MOST_ASKED * np.array(
            [[np.median(h[h > 0]) if h.any() else 0] for h in lasts_h]
        )
        self._lost_to_sleep = (options.sleep_ma * self._bound_h / self._first_mah).clip(max=1)

    def play(self) -> Timetable:
        options, pace, bound_h = self._options, self._pace, self._bound_h
        covers: list[Levels] = []
        hours: list[float] = []
        is_live = bool(self._task.running.any())
        while not (covers and self._budget.over()):
            ahead_h = self._reprice()
            recent_turn_h = float(np.mean(hours[-5:])) if hours else _LONGEST_TURN * bound_h / 2
            pace.allow(recent_turn_h / (ahead_h + _TAIL * bound_h))
            shortest_h = self._shortest_h(ahead_h, len(hours))
            levels = self._next_cover(shortest_h, keep=not covers and is_live)
            draw_ma, awake = options.draws_ma(levels), levels > 0
            lasts_h = (self._left_mah[awake] / draw_ma[awake]).min()
            if covers and lasts_h <= 0:
                break
            covers.append(levels)
            hours.append(min(lasts_h, max(_LONGEST_TURN * bound_h, shortest_h)))
            self._left_mah -= hours[-1] * draw_ma
            self._left_mah[self._left_mah < 1e-9 * self._first_mah] = 0
            self._rounds_due += _ROUNDS_A_LIFE * hours[-1] / max(ahead_h, bound_h / 10)
            self._budget.progress(sum(hours), bound_h)
        return Timetable(options, np.array(covers), np.array(hours))

    def _reprice(self) -> float:
        """Play the rounds that are due, as time allows. Returns a bound on the life left."""
        game = self._game
        self._rounds_due = min(self._rounds_due, _ROUNDS_A_LIFE / 10)
        while self._rounds_due >= 1 and self._pace.may_price:
            game.play(self._left_mah, SOFTNESS)
            self._pace.priced()
            self._rounds_due -= 1
        return game.bound_h(self._left_mah)

    def _shortest_h(self, ahead_h: float, turns_taken: int) -> float:
        """What a turn must last for the life to be reached in the turns that can be afforded."""
        scale_h = max(ahead_h, _END * self._bound_h)
        # Turns that each take a share r of the life left number `e_folds` over r.
        e_folds = ahead_h / scale_h + math.log(scale_h / (_END * self._bound_h))
        most = _MOST_DUTIES / max(int(np.count_nonzero(self._cover.levels)), 1) - turns_taken
        turns = max(min(self._pace.turns, most), 2 * e_folds, 1)
        return max(scale_h * max(e_folds, 0.1) / turns, min(self._task.shortest_h, scale_h / 10))

    def _next_cover(self, shortest_h: float, *, keep: bool) -> Levels:
        """With `keep`, the cover is only patched, so that a live field's levels stand for now."""
        options, game, left_mah = self._options, self._game, self._left_mah
        levels, every = self._cover.levels[0], np.arange(options.nodes)
        # By option: above 1, the node would go flat before the turn has lasted as long as it must.
        asked_over_left = np.minimum(shortest_h, self._most_asked_h) / (
            left_mah * options.hours_a_mah + 1e-300
        )
        # Sleep wastes a node that is kept for later, so one that has been begun is best used up.
        prices = game.prices * np.exp(self._lost_to_sleep * (left_mah / self._first_mah - 1))
        table = (prices + 1e-9 * prices.max()) * options.draw_ma
        table *= np.where(
            asked_over_left > 1, _SHORT_LIVED_PENALTY * asked_over_left.clip(max=1e3), 1
        )
        table[:, left_mah <= 0] = _FLAT * prices.max() * options.draw_ma.max()
        table[levels, every] *= 1 - min(
            _STAY_DISCOUNT + self._task.shortest_h / (6 * _LONGEST_TURN * self._bound_h),
            _MOST_STAY_DISCOUNT,
        )
        weights = Weights(options, table, worth=game.worth, covered=game.covered)

        unfit = np.flatnonzero((levels > 0) & (asked_over_left[levels, every] > 1))
        self._cover.set_levels(np.zeros_like(unfit), unfit, 0)
        complete(self._cover, weights, self._rng)
        self._pace.patched()
        for _ in range(0 if keep else _MOST_GENERATIONS):
            if not self._pace.may_improve:
                break
            self._cover = improve(self._cover, weights, self._operators, self._rng)
            self._pace.improved()
        found: Levels = self._cover.levels[0].copy()
        return found
