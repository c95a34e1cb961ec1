"""Batteries in the order in which they add most life, for a field on which an LP is slow.

The relaxation is played as a game, and every few rounds the battery that is worth most at its
prices is changed. That proves nothing, but on a thousand nodes it takes far less than a plan.
"""

import numpy as np

from gateway.analysis.batteries import Batteries
from gateway.schedule.bounds.game import SOFTNESS
from gateway.schedule.bounds.relaxation import softly_played
from gateway.schedule.interface import Budget
from gateway.schedule.tables.options import Options

_ROUNDS = 4  # for the prices to follow a change
_STEP_GROWTH = 25  # a step changes one battery, and one more for each so many already changed


class Ranking:
    """`order` grows as it is asked for. `hours[k]` is the life with its first k changed, by the
    relaxation, which is more than a plan gives."""

    def __init__(self, batteries: Batteries, until_h: float, budget: Budget) -> None:
        renewed = batteries.renewed
        sun_mah = renewed.sun.harvest_ma * until_h if renewed.sun else 0
        self._new_mah = renewed.charge_mah + sun_mah
        self._charge_mah = np.maximum(batteries.now_mah + sun_mah, 1e-9 * self._new_mah)
        self._left = np.array(sorted(batteries.worth_changing), np.intp)
        self._game = softly_played(Options(renewed), self._charge_mah, budget)
        self.order: list[int] = []
        self.hours = [self._game.bound_h(self._charge_mah)]

    def count_for(self, hours: float, least: int, budget: Budget) -> int:
        """The fewest, from `least` up, that give so long a life; or else all of them. Once the
        budget is over, the prices stay as they are."""
        while max(self.hours[least:], default=0) < hours and len(self._left):
            self._change(1 + len(self.order) // _STEP_GROWTH, 0 if budget.over() else _ROUNDS)
        enough = (k for k, h in enumerate(self.hours) if k >= least and h >= hours)
        return next(enough, len(self.order))

    def _change(self, count: int, rounds: int) -> None:
        worth = (self._game.prices * (self._new_mah - self._charge_mah))[self._left]
        chosen, self._left = np.split(self._left[np.argsort(-worth, kind="stable")], [count])
        self._charge_mah[chosen] = self._new_mah[chosen]
        for _ in range(rounds):
            self._game.play(self._charge_mah, SOFTNESS)
        self.order += chosen.tolist()
        self.hours += [self.hours[-1]] * (len(chosen) - 1) + [self._game.bound_h(self._charge_mah)]
