"""For each target, the few options that are worth trying."""

import numpy as np

from gateway.model.coverage import Floats, Ints
from gateway.schedule.tables.options import Options

_LENGTH = 24  # longer lists find better covers, and fewer of them
_ALL_AT_ONCE = 30_000  # pairs; in a larger field a target's list is made when it is first asked for


class Shortlists:
    """`yields` is the worth that each option covers for its weight, by level and node.

    Each node in reach of a target has up to three candidates: its lowest level that covers the
    target, the level of best yield above that, and its highest. The shortlist has the candidates of
    best yield.
    """

    def __init__(self, options: Options, yields: Floats) -> None:
        self._options, self._yields = options, yields.ravel()
        above_level = np.zeros(yields.shape, np.intp)
        best, best_level = yields[-1], np.full(options.nodes, options.width - 1)
        for level in range(options.width - 2, 0, -1):
            above_level[level] = best_level * (best > 0)
            best_level = np.where(yields[level] >= best, level, best_level)
            best = np.maximum(best, yields[level])
        every = np.arange(options.nodes)
        top_level = options.top_level * (above_level > 0) * (above_level < options.top_level)
        self._higher = [
            ((level * options.nodes + every) * (level > 0)).ravel()
            for level in (above_level, top_level)
        ]
        self._lengths = np.diff(options.list_start)
        self._length = int(min(max(_LENGTH, 3 * options.need.max()), 3 * self._lengths.max()))
        self._table = np.empty((3, options.targets, self._length), np.intp)
        self._is_made = np.zeros(options.targets, bool)
        self._all_made = len(options.listed) <= _ALL_AT_ONCE
        if self._all_made:
            self._make(np.arange(options.targets))

    def of(self, target: Ints) -> Ints:
        """Three arrays, with a row for each target: its options, padded with 0; their nodes; and
        the lowest level at which each of those nodes covers it."""
        if not self._all_made and len(new := target[~self._is_made.take(target)]):
            self._make(np.unique(new))
        return self._table.take(target, axis=1)

    def _make(self, target: Ints) -> None:
        options, lengths = self._options, self._lengths.take(target)
        if len(target) > 1 and lengths.max() > 4 * lengths.mean() + 64:  # too unequal to pad
            is_long = lengths > lengths.max() // 2
            self._make(target[is_long])
            self._make(target[~is_long])
            return
        column = np.arange(max(lengths.max(), -(-self._length // 3)))
        lowest = options.listed.take(options.list_start.take(target)[:, None] + column, mode="clip")
        lowest *= column < lengths[:, None]
        option = np.concatenate((lowest, *(each.take(lowest) for each in self._higher)), axis=1)
        key = -self._yields.take(option)
        best = key.argpartition(self._length - 1, axis=1)[:, : self._length]
        row = np.arange(len(target))[:, None]
        listed, least = option[row, best], lowest[row, best % len(column)]
        self._table[:, target] = listed, listed % options.nodes, least // options.nodes
        self._is_made[target] = True
