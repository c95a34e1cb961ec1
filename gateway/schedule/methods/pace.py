"""Sharing a search's time among the turns of a life, though nobody knows how many there will be."""

import time
from collections import deque

import numpy as np

from gateway.schedule.interface import Budget

_FOR_PRICES, _FOR_PRICES_WHEN_LATE = 0.25, 0.08  # of the time
_GENERATIONS_A_TURN = 1.5  # with less time than that, turns are made longer
_FIRST_GUESS = 400  # turns that there is time for, before any has been timed
# With no clock, or with a limit on iterations, work is counted in generations and not in seconds,
# so that a seed decides the plan. These are the costs of each thing in generations.
_AN_ITERATION, _A_GAME_ROUND, _A_PATCH = 20, 0.1, 0.4
_WITH_NO_LIMIT = 5000


class Pace:
    """It is told of each piece of work as that ends, and says whether there is time for more.

    Each turn is `allow`ed some credit, and all work is charged to that. A cover is always patched,
    but is improved only while credit is left.
    """

    def __init__(self, budget: Budget) -> None:
        iterations = budget.iterations
        self._is_timed = budget.seconds is not None and iterations is None
        self._left = budget.left_s
        if not self._is_timed:
            self._left = _WITH_NO_LIMIT if iterations is None else _AN_ITERATION * (iterations + 1)
        self._at = time.monotonic()
        self._spent = self._on_prices = self._credit = 0.0
        self._patches: deque[float] = deque(maxlen=9)
        self._generations: deque[float] = deque(maxlen=9)

    @property
    def turns(self) -> float:
        """How many more turns there is time for."""
        if not self._patches:
            return _FIRST_GUESS
        patch = float(np.median(self._patches))
        generation = min(self._generations, default=2 * patch)
        return (1 - _FOR_PRICES) * self._left / (patch + _GENERATIONS_A_TURN * generation + 1e-9)

    @property
    def may_price(self) -> bool:
        is_late = self._credit < -0.05 * self._spent
        return self._on_prices <= (_FOR_PRICES_WHEN_LATE if is_late else _FOR_PRICES) * self._spent

    @property
    def may_improve(self) -> bool:
        return self._credit > 0

    def allow(self, part: float) -> None:
        """The turn that begins is to have this part of the time that is left."""
        self._credit += part * self._left

    def priced(self) -> None:
        self._on_prices += self._charge(_A_GAME_ROUND)

    def patched(self) -> None:
        self._patches.append(self._charge(_A_PATCH))

    def improved(self) -> None:
        self._generations.append(self._charge(1))

    def _charge(self, work: float) -> float:
        """Charge for the work that has just ended, in seconds or else as `work` generations."""
        before, self._at = self._at, time.monotonic()
        cost = self._at - before if self._is_timed else work
        self._left -= cost
        self._spent += cost
        self._credit -= cost
        return cost
