"""Tabu search, on many covers at once: a node at a time, or all over a large field."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from gateway.schedule.search.trim import trim
from gateway.schedule.search.weights import BANNED, Bans, Weights
from gateway.schedule.tables.covers import Covers, awake_in
from gateway.schedule.tables.ragged import totals

_PRESSURE = 0.3  # of a target's worth: how much more it matters for each step that it is short
_FLOOR = 0.3  # of the median worth, which every target has besides its own
_LEAST_WASTE = 0.05  # so that an option that earns all its weight is still dropped now and then


def tabu_search(
    covers: Covers,
    weights: Weights,
    steps: int,
    tenure: int,
    rng: Generator,
    stopped: Callable[[], bool],
) -> Covers:
    """The lightest cover met on a walk from each of these.

    A walk stays just under the weight of its best cover. It drops the option that does least for
    its weight, and gives the targets left short to others; the way back is banned for `tenure`
    steps. A target matters more for each step that it stays short, so the walk cannot circle.
    """
    walks = _Walks(covers, weights, tenure)
    for step in range(1, steps + 1):
        if stopped():
            break
        walks.drop(step)
        walks.add(step, rng)
        walks.keep_best()
    return trim(walks.best, weights.weight)


def drop_wasteful(covers: Covers, weights: Weights, share: float, rng: Generator) -> Bans:
    """Half a tabu step, taken all over the field at once. Returns what is then banned.

    About this share of each cover's options go, with odds by how little they do for their weight.
    """
    cover, node, level = awake_in(covers.levels)
    option = level * covers.options.nodes + node
    place, pair, cell = covers.covered_by(cover, node, level)
    worth = weights.worth.take(covers.options.pair_target.take(pair))
    earned = totals(place, worth * (covers.short.take(cell) >= 0), len(cover))
    waste = _LEAST_WASTE + (1 - earned / weights.weight.take(option)).clip(0)
    dropped = np.flatnonzero(rng.random(len(waste)) * waste.mean() < share * waste)
    covers.set_levels(cover.take(dropped), node.take(dropped), 0)
    return Bans(cover.take(dropped), option.take(dropped))


class _Walks:
    """One walk for each cover. `_matters` is each target's worth to a walk, and `_newest` the node
    that it raised last, which it does not drop next."""

    def __init__(self, covers: Covers, weights: Weights, tenure: int) -> None:
        self._weights, self._options, self._tenure = weights, weights.options, tenure
        self._every = np.arange(len(covers))
        self._now, self.best = covers.rows(self._every), covers.rows(self._every)
        self._weight = covers.weigh(weights.weight)
        self._to_beat = self._weight * (1 - 1e-9)
        worth = weights.worth + _FLOOR * np.median(weights.worth)
        self._pressure = _PRESSURE * worth
        self._matters = np.tile(worth, (len(covers), 1))
        self._newest = np.full(len(covers), -1)
        self._banned_until = np.zeros((len(covers), len(weights.weight)), np.int16)

    def drop(self, step: int) -> None:
        """Each walk that is no lighter than its best drops the option that it would miss least."""
        now, nodes = self._now, self._options.nodes
        heavy = np.flatnonzero(self._weight >= self._to_beat)
        row, node, level = awake_in(now.levels.take(heavy, 0))
        if not len(row):
            return
        cover, option = heavy.take(row), level * nodes + node
        place, _, cell = now.covered_by(cover, node, level)
        loss = totals(place, self._matters.take(cell) * (now.short.take(cell) >= 0), len(row))
        harm = loss / self._weights.weight.take(option)
        harm[node == self._newest.take(cover)] = np.inf
        least, chosen = np.full(len(heavy), np.inf), np.full(len(heavy), -1)
        np.minimum.at(least, row, harm)
        mildest = np.flatnonzero(harm == least.take(row))
        chosen[row.take(mildest)] = mildest
        chosen = chosen[chosen >= 0]
        cover, option = cover.take(chosen), option.take(chosen)
        self._banned_until[cover, option] = min(step + self._tenure, 2**15 - 1)
        self._weight[cover] -= self._weights.weight.take(option)
        now.set_levels(cover, node.take(chosen), 0)

    def add(self, step: int, rng: Generator) -> None:
        """Each walk that has weight to spare covers one of its short targets, chosen at random."""
        now, weight, nodes = self._now, self._weights.weight, self._options.nodes
        is_short = now.short > 0
        self._matters += is_short * self._pressure
        target = (is_short * rng.random(is_short.shape[1], np.float32)).argmax(axis=1)
        cover = np.flatnonzero(is_short[self._every, target] & (self._weight < self._to_beat))
        if not len(cover):
            return
        wanted = is_short * self._matters
        listed, their_nodes, merit = self._weights.merits(now, wanted, cover, target.take(cover))
        merit[self._banned_until[cover[:, None], listed] > step] *= BANNED
        best = merit.argmax(axis=1) + np.arange(0, merit.size, merit.shape[1])
        option, node = listed.take(best), their_nodes.take(best)
        held = now.levels[cover, node] * np.intp(nodes) + node
        self._weight[cover] += weight.take(option) - weight.take(held)
        self._newest[cover] = node
        now.set_levels(cover, node, option // nodes)

    def keep_best(self) -> None:
        now = self._now
        better = np.flatnonzero((self._weight < self._to_beat) & now.are_whole)
        if len(better):
            self.best.copy_rows(better, now)
            self._to_beat[better] = self._weight[better] * (1 - 1e-9)
