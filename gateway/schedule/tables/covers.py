"""A population of covers that are being worked on, and what each still lacks."""

import numpy as np

from gateway.model.coverage import Floats, Ints
from gateway.schedule.tables.options import Levels, Options
from gateway.schedule.tables.ragged import Bools, spans, totals, unflatten


class Covers:
    """`short[cover, target]` is how many more nodes the target needs: under 0, it has spare ones.

    Only its methods change `levels`, so that the two agree.
    """

    __slots__ = ("levels", "options", "short")

    def __init__(self, options: Options, levels: Levels, short: Ints) -> None:
        self.options, self.levels, self.short = options, levels, short

    def __len__(self) -> int:
        return len(self.levels)

    @classmethod
    def empty(cls, options: Options, count: int) -> "Covers":
        levels = np.zeros((count, options.nodes), np.int8)
        return cls(options, levels, np.tile(options.need, (count, 1)))

    @classmethod
    def of(cls, options: Options, levels: Levels) -> "Covers":
        covers = cls.empty(options, len(levels))
        covers.set_levels(*awake_in(levels))
        return covers

    @property
    def are_whole(self) -> Bools:
        return np.asarray(self.short.max(axis=1) <= 0)

    def rows(self, which: Ints) -> "Covers":
        """A copy of these covers."""
        return Covers(self.options, self.levels.take(which, 0), self.short.take(which, 0))

    def copy_rows(self, which: Ints, other: "Covers") -> None:
        self.levels[which], self.short[which] = other.levels[which], other.short[which]

    def joined(self, other: "Covers") -> "Covers":
        levels = np.concatenate((self.levels, other.levels))
        return Covers(self.options, levels, np.concatenate((self.short, other.short)))

    def weigh(self, weight: Floats) -> Floats:
        """Each cover's sum of these weights, which are by option."""
        cover, node, level = awake_in(self.levels)
        return totals(cover, weight.take(level * self.options.nodes + node), len(self))

    def lightest(self, weight: Floats) -> "Covers":
        return self.rows(np.array([self.weigh(weight).argmin()]))

    def set_levels(self, cover: Ints, node: Ints, level: Ints | int) -> None:
        """No node may be named twice for one cover."""
        options, cell = self.options, cover * self.options.nodes + node
        before = options.stop.take(self.levels.take(cell) * np.intp(options.nodes) + node)
        after = options.stop.take(level * options.nodes + node)
        self.levels.put(cell, level)
        change, pair = spans(np.minimum(before, after), np.maximum(before, after))
        cells = (cover * options.targets).take(change) + options.pair_target.take(pair)
        np.add.at(self.short.ravel(), cells, np.sign(before - after).take(change))

    def covered_by(self, cover: Ints, node: Ints, level: Ints) -> tuple[Ints, Ints, Ints]:
        """A row for each target of each of these options: the option's index in the arguments, the
        pair, and the target's cell in `short`."""
        options = self.options
        stop = options.stop
        place, pair = spans(stop.take(node), stop.take(level * options.nodes + node))
        return place, pair, (cover * options.targets).take(place) + options.pair_target.take(pair)


def awake_in(levels: Levels) -> tuple[Ints, Ints, Ints]:
    """The cover, the node and the level of all that are awake, sorted by cover."""
    cell = np.flatnonzero(levels != 0)
    return *unflatten(cell, levels.shape[1]), levels.take(cell).astype(np.intp)
