"""A problem as tables that a whole population can be looked up in at once.

An *option* is a node at a level that is the lowest to cover some target: the paper's "minimal
adjusted sensor". The tables grow with the pairs in range, not with nodes times targets.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateway.model.coverage import Floats, Ints
from gateway.model.problem import Problem

Levels = NDArray[np.int8]
"""One cover a row, with a level for each node."""
Bools = NDArray[np.bool_]


class Picks(NamedTuple):
    """The options in force in each of `size` covers, as flat lists sorted by cover."""

    size: int
    cover: Ints
    option: Ints

    @classmethod
    def empty(cls, size: int) -> "Picks":
        return cls(size, np.zeros(0, np.intp), np.zeros(0, np.intp))

    def one(self, cover: int) -> "Picks":
        option = self.option[self.cover == cover]
        return Picks(1, np.zeros_like(option), option)

    def only(self, kept: Bools) -> "Picks":
        return Picks(self.size, self.cover[kept], self.option[kept])


class Options:
    """The options of a problem, sorted by node and level, and its reachable targets.

    Targets are numbered so that neighbours are close. Ragged tables are padded with one more
    option, `none`, and one more target, numbered `targets`.

    - `members[option]`: the targets that it covers;
    - `least[option]`: for each of those, the same node's lowest option that covers it;
    - `lists[target]`: its minimal options, the first `list_length[target]` of the row;
    - `coverers[target]`: every option that covers it;
    - `problem_target[target]`: its number in the problem.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.nodes, width = problem.draw_ma.shape
        self.sleep_ma = problem.draw_ma[:, 0]
        self.sleepy = bool(self.sleep_ma.any())
        node, target, level = problem.pairs
        order = np.lexsort((level, node))
        node, level = node[order], level[order]
        target = _numbered_by_neighbourhood(node, target[order])
        self.targets = int(target.max()) + 1
        self.problem_target = np.empty(self.targets, np.intp)
        self.problem_target[target] = problem.pairs.target[order]

        keys, pair_option = np.unique(node * width + level, return_inverse=True)
        self.none = len(keys)
        self.node, self.level = np.divmod(keys, width)
        self.draw_ma: Floats = problem.draw_ma[self.node, self.level]
        self.pair_target, self.pair_option = target, pair_option

        # An option covers a run of pairs: from its node's first to the last at its own level.
        first = node.searchsorted(self.node)
        sizes = pair_option.searchsorted(np.arange(self.none), side="right") - first
        option = np.repeat(np.arange(self.none), sizes)
        pair = first[option] + ranks(option)
        self.members = padded(option, target[pair], self.none + 1, self.targets)
        self.least = padded(option, pair_option[pair], self.none + 1, self.none)
        self.lists = padded(target, pair_option, self.targets, self.none)
        self.list_length = np.bincount(target)
        self.coverers = padded(target[pair], option, self.targets, self.none)

        self._option_at = np.full((self.nodes, width), -1)
        self._option_at[self.node, self.level] = np.arange(self.none)
        np.maximum.accumulate(self._option_at, axis=1, out=self._option_at)

    def describes(self, problem: Problem) -> bool:
        """Whether the problem differs from this one in nothing that these tables hold."""
        known = self.problem
        return (
            problem.nodes == known.nodes
            and problem.targets == known.targets
            and all(map(np.array_equal, problem.pairs, known.pairs))
            and np.array_equal(problem.draw_ma, known.draw_ma)
        )

    def hours_in_reach(self, charge_mah: Floats) -> Floats:
        """For each target, how long its nodes could cover it if they did nothing else."""
        hours = charge_mah[self.node] / self.draw_ma
        return totals(self.pair_target, hours[self.pair_option], self.targets)

    def draws_ma(self, levels: Levels) -> Floats:
        """What each node draws in each cover, asleep or not."""
        draws_ma: Floats = self.problem.draw_ma[np.arange(self.nodes), levels]
        return draws_ma

    def awake_ma(self, levels: Levels) -> Floats:
        """Each node's mean draw over these covers, with sleep left out."""
        cover, node = np.nonzero(levels)
        draw_ma = self.problem.draw_ma[node, levels[cover, node]]
        return totals(node, draw_ma, self.nodes) / len(levels)

    def cells(self, cover: Ints, option: Ints) -> Ints:
        """Where the options' targets are, in a flat table of covers by `targets + 1`."""
        return self.members.take(option, axis=0) + (cover * (self.targets + 1))[:, None]

    def watchers(self, picks: Picks) -> Ints:
        """How many options cover each target of each cover. The padding counts as well covered."""
        cells = self.cells(picks.cover, picks.option)
        flat = np.bincount(cells.ravel(), minlength=picks.size * (self.targets + 1))
        count = flat.reshape(picks.size, self.targets + 1)
        count[:, -1] = 1 << 30
        return count

    def are_covers(self, levels: Levels) -> Bools:
        return np.asarray(self.watchers(self.picks(levels)).all(axis=1))

    def picks(self, levels: Levels) -> Picks:
        cover, node = np.nonzero(levels)
        option = self._option_at[node, levels[cover, node]]
        return Picks(len(levels), cover[option >= 0], option[option >= 0])

    def levels(self, picks: Picks) -> Levels:
        levels = np.zeros((picks.size, self.nodes), np.int8)
        where = picks.cover * self.nodes + self.node[picks.option]
        np.maximum.at(levels.ravel(), where, self.level[picks.option].astype(np.int8))
        return levels

    def named(self, levels: Levels) -> dict[str, int]:
        """One cover, as a plan gives it."""
        on, names = np.flatnonzero(levels), self.problem.nodes
        return dict(zip([names[k] for k in on.tolist()], levels[on].tolist(), strict=True))

    def carried(self, levels: Levels, names: tuple[str, ...]) -> Levels:
        """Covers over other nodes, matched by id and cut to what these nodes can do."""
        index = {name: k for k, name in enumerate(names)}
        source = np.array([index.get(name, -1) for name in self.problem.nodes])
        top = np.isfinite(self.problem.draw_ma).sum(axis=1) - 1
        top[(source < 0) | (self._option_at[:, -1] < 0)] = 0
        carried: Levels = np.minimum(levels[:, source], top.astype(np.int8))
        return carried

    def unnamed(self, levels: Mapping[str, int]) -> Levels:
        """One cover from a plan, as a table of one row."""
        return self.carried(np.array([[*levels.values(), 0]], np.int8), tuple(levels))


def totals(group: Ints, values: Floats, size: int) -> Floats:
    """The sum of the values in each of `size` groups."""
    return np.bincount(group, values, size).astype(np.float64, copy=False)


def ranks(group: Ints) -> Ints:
    """For sorted group numbers, each item's place within its group."""
    sizes = np.bincount(group)
    starts: Ints = sizes.cumsum() - sizes
    return np.arange(len(group)) - starts[group]


def padded(row: Ints, values: Ints, rows: int, padding: int, spare: int = 0) -> Ints:
    """The values, gathered by row into one table with `spare` columns more than they need."""
    order = row.argsort(kind="stable")
    column = ranks(row[order])
    table = np.full((rows, column.max(initial=0) + 1 + spare), padding)
    table[row[order], column] = values[order]
    return table


def _numbered_by_neighbourhood(node: Ints, target: Ints) -> Ints:
    """Renumber the pairs' targets from 0, outwards from one side of the field.

    A single cut through a chromosome then parts the field in two, and crossover joins one
    parent's west to the other's east.
    """
    target = np.unique(target, return_inverse=True)[1]
    count = target.max() + 1
    # Each target takes the least of (start, steps from it) that a target sharing a node has.
    label = np.bincount(target).argsort(kind="stable").argsort() * count
    while True:
        by_node = np.full(node[-1] + 1, count * count)
        np.minimum.at(by_node, node, label[target])
        before = label.copy()
        np.minimum.at(label, target, by_node[node] + 1)
        if np.array_equal(label, before):
            number: Ints = label.argsort(kind="stable").argsort()
            return number[target]
