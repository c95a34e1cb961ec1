"""Tabu search, on many covers at once."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Ints
from gateway.schedule.covers import highest, trim
from gateway.schedule.options import Picks, padded
from gateway.schedule.weights import Weights

_SPARE_SLOTS = 6
_PRESSURE = 0.3
_FLOOR = 0.3


def tabu_search(
    picks: Picks,
    weights: Weights,
    steps: int,
    tenure: int,
    rng: Generator,
    stopped: Callable[[], bool],
) -> Picks:
    """The lightest cover met on a walk from each of these.

    A walk stays just under the weight of its best cover. It drops the option that does least for
    its weight, and gives the targets left uncovered to others; the way back is banned for `tenure`
    steps. A target matters more for each step that it stays uncovered, so the walk cannot circle.
    """
    walks = _Walks(picks, weights, tenure)
    for step in range(1, steps + 1):
        if stopped():
            break
        walks.drop(step)
        walks.add(step, rng)
        walks.keep_best()
    options = weights.options
    cover, slot = np.nonzero(walks.best < options.none)
    best = highest(options, picks.size, cover, walks.best[cover, slot])
    return trim(best, options, weights.weight)


class _Walks:
    """Each walk holds its options in slots. A step costs what it touches, whatever the field."""

    def __init__(self, picks: Picks, weights: Weights, tenure: int) -> None:
        self._weights, self._options, self._tenure = weights, weights.options, tenure
        options, size = self._options, picks.size
        self._held = padded(picks.cover, picks.option, size, options.none, _SPARE_SLOTS)
        self._weight = weights.of(picks)
        self.best, self._to_beat = self._held.copy(), self._weight * (1 - 1e-9)
        self._count = options.watchers(picks)
        # The sum of the slots that cover a target names the slot, where only one does.
        slots = np.flatnonzero(self._held < options.none)
        self._slots = np.zeros_like(self._count)
        cells = options.cells(picks.cover, picks.option)
        np.add.at(self._slots.ravel(), cells.ravel(), np.repeat(slots, cells.shape[1]))
        worth = weights.worth + _FLOOR * np.median(weights.worth)
        self._pressure = _PRESSURE * worth
        self._matters = np.tile(worth, (size, 1))
        self._newest = np.arange(size) * self._held.shape[1] + self._held.shape[1] - 1
        self._banned = np.zeros((size, options.none + 1), np.int32)

    def drop(self, step: int) -> None:
        held = self._held
        cover = np.flatnonzero(self._weight >= self._to_beat)
        alone = np.flatnonzero(self._count == 1)
        loss = np.bincount(self._slots.take(alone), self._matters.take(alone), held.size)
        harm = loss.reshape(held.shape) * self._weights.lightness.take(held)
        harm.put(self._newest, 1e300)
        harm[held == self._options.none] = np.inf
        slot = harm.argmin(axis=1)[cover] + cover * held.shape[1]
        option = held.take(slot)
        held.put(slot, self._options.none)
        self._banned[cover, option] = step + self._tenure
        self._tally(cover, slot, option, -1)

    def add(self, step: int, rng: Generator) -> None:
        held, uncovered = self._held, self._count == 0
        self._matters += uncovered * self._pressure
        needs = uncovered * self._matters
        target = (uncovered * rng.random(uncovered.shape[1], np.float32)).argmax(axis=1)
        every, free = np.arange(len(held)), held.argmax(axis=1)
        able = uncovered[every, target] & (held[every, free] == self._options.none)
        cover = np.flatnonzero(able & (self._weight < self._to_beat))
        listed, merit = self._weights.merits(needs, cover, target[cover])
        merit[self._banned[cover[:, None], listed] > step] *= 1e-6
        option = listed[every[: len(cover)], merit.argmax(axis=1)]
        slot = self._newest[cover] = free[cover] + cover * held.shape[1]
        held.put(slot, option)
        self._tally(cover, slot, option, 1)

    def keep_best(self) -> None:
        better = np.flatnonzero((self._weight < self._to_beat) & self._count.all(axis=1))
        self.best[better] = self._held[better]
        self._to_beat[better] = self._weight[better] * (1 - 1e-9)

    def _tally(self, cover: Ints, slot: Ints, option: Ints, sign: int) -> None:
        cells = self._options.cells(cover, option)
        self._count.ravel()[cells] += sign
        self._slots.ravel()[cells] += sign * slot[:, None]
        self._weight[cover] += sign * self._weights.weight[option]
