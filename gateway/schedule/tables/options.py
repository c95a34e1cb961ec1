"""A problem as tables that a whole population can be looked up in at once.

An *option* is a node at a level, numbered `level * nodes + node`. It is *minimal* if that level is
the lowest to cover some target: the paper's "minimal adjusted sensor". A node's targets are sorted
by level, so each option covers the first part of its node's run of pairs. The tables therefore grow
with the pairs in range, whatever the levels are and however unequal the nodes.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from gateway.model.coverage import Floats, Ints
from gateway.model.problem import Problem, check_pairs
from gateway.schedule.tables.ragged import Bools, spans, totals, unflatten

Levels = NDArray[np.int8]
"""One cover a row, with a level for each node."""

_MOST_STEPS = 40  # of the numbering's walk from one target; a longer field is walked from several


class Options:
    """The options of a problem, and its reachable targets, numbered so that neighbours are close.

    - `pair_target`, `pair_level`, `pair_option`: each pair in range, with its minimal option;
    - `stop[option]`: where its pairs end. They begin at `stop[node]`, as level 0 has none;
    - `draw_ma[level, node]`: 0 for a level that the node lacks; `extra_ma` leaves sleep out;
    - `need[target]`: how many nodes must cover it, which is no more than can;
    - `listed[list_start[target] : list_start[target + 1]]`: its minimal options;
    - `problem_target[target]`: its number in the problem.
    """

    def __init__(self, problem: Problem) -> None:
        check_pairs(len(problem.pairs.node))
        self.problem = problem
        self.nodes, self.width = nodes, width = problem.draw_ma.shape
        node, target, level = problem.pairs
        order = (node * width + level).argsort(kind="stable")
        node, self.pair_level = node[order], level[order]
        self.pair_target = _numbered_by_neighbourhood(node, target[order])
        self.pair_option = self.pair_level * nodes + node
        self.targets = int(self.pair_target.max()) + 1
        self.problem_target = np.empty(self.targets, np.intp)
        self.problem_target[self.pair_target] = target[order]

        added = np.bincount(self.pair_option, minlength=width * nodes).reshape(width, nodes)
        self.is_minimal: Bools = added > 0
        self.stop: Ints = added.T.cumsum().reshape(nodes, width).T.ravel()
        self.top_level: Ints = (self.is_minimal * np.arange(width)[:, None]).max(axis=0)
        draw_ma = np.where(np.isfinite(problem.draw_ma), problem.draw_ma, 0)
        self.draw_ma: Floats = np.ascontiguousarray(draw_ma.T)
        self.sleep_ma = self.draw_ma[0]
        self.extra_ma: Floats = (self.draw_ma - self.sleep_ma).clip(0)
        self.has_sleep_draw = bool(self.sleep_ma[self.top_level > 0].any())
        # The hours that a mAh keeps each minimal option up; 0 for the others.
        self.hours_a_mah: Floats = self.is_minimal / np.where(self.is_minimal, self.draw_ma, 1)

        self.listed = self.pair_option[self.pair_target.argsort(kind="stable")]
        self.listed_level, self.listed_node = unflatten(self.listed, nodes)
        self.list_start: Ints = np.append(0, np.bincount(self.pair_target).cumsum())
        self.need: Ints = problem.watchers[self.problem_target]

    def describes(self, problem: Problem) -> bool:
        """Whether the problem differs from this one in nothing that these tables hold."""
        return problem.same_field(self.problem)

    def targets_of(self, option: Ints) -> tuple[Ints, Ints]:
        """A row for each target of each of these options: its index in `option`, and the target."""
        place, pair = spans(self.stop.take(option % self.nodes), self.stop.take(option))
        return place, self.pair_target.take(pair)

    def worth_covered(self, worth: Floats) -> Floats:
        """By level and node, the sum of these figures over the targets that an option covers."""
        added = totals(self.pair_option, worth.take(self.pair_target), self.draw_ma.size)
        covered = added.reshape(self.draw_ma.shape)
        for level in range(2, self.width):
            covered[level] += covered[level - 1]
        return covered

    def hours_covered(self, hours: Floats) -> Floats:
        """For each target, the sum of these figures over the options that cover it."""
        at_least = hours.copy()
        for level in range(self.width - 2, 0, -1):
            at_least[level] += at_least[level + 1]
        return totals(self.pair_target, at_least.take(self.pair_option), self.targets)

    def hours_in_reach(self, charge_mah: Floats) -> Floats:
        """For each target, how long its nodes could meet its need if they did nothing else."""
        hours = (self.hours_a_mah * charge_mah).take(self.pair_option)
        return totals(self.pair_target, hours, self.targets) / self.need

    def draws_ma(self, levels: Levels) -> Floats:
        """What each node draws in each cover, asleep or not."""
        draws_ma: Floats = self.draw_ma[levels, np.arange(self.nodes)]
        return draws_ma

    def mean_awake_ma(self, levels: Levels) -> Floats:
        """What each node draws for its duties, as a mean over these covers."""
        mean_ma: Floats = (self.draws_ma(levels) * (levels > 0)).mean(axis=0)
        return mean_ma

    def by_id(self, levels: Levels) -> dict[str, int]:
        """One cover's levels by node id, as a plan gives them."""
        on, names = np.flatnonzero(levels), self.problem.nodes
        return dict(zip([names[k] for k in on.tolist()], levels[on].tolist(), strict=True))

    def matched_by_id(self, levels: Levels, names: tuple[str, ...]) -> Levels:
        """Covers whose columns are the nodes `names`, as covers of this problem's nodes.

        A level that a node lacks is lowered, and a node that is new or covers nothing sleeps.
        """
        index = {name: k for k, name in enumerate(names)}
        source = np.array([index.get(name, -1) for name in self.problem.nodes])
        top = np.isfinite(self.problem.draw_ma).sum(axis=1) - 1
        top[(source < 0) | (self.top_level == 0)] = 0
        carried: Levels = np.minimum(levels[:, source], top.astype(np.int8))
        return carried

    def row_of(self, levels: Mapping[str, int]) -> Levels:
        """One cover from a plan, as a table of one row."""
        return self.matched_by_id(np.array([[*levels.values(), 0]], np.int8), tuple(levels))


def _numbered_by_neighbourhood(node: Ints, target: Ints) -> Ints:
    """Renumber the pairs' targets from 0, outwards from one side of the field.

    A single cut through a chromosome then parts the field in two, and a run of numbers is a strip.
    """
    is_reached = np.bincount(target) > 0
    target = (is_reached.cumsum() - 1)[target]
    count = int(is_reached.sum())
    # A node that reaches far more than the others would make everything a neighbour.
    reached = np.bincount(node)
    near = reached[node] <= 8 * np.median(reached[reached > 0])
    by, of = node[near], target[near]
    # A breadth-first walk. A label is `start * count + steps from that start`, where the targets
    # with fewest nodes are the first starts. Each takes its least neighbour's label, plus a step.
    label = np.bincount(target).argsort(kind="stable").argsort() * count
    for _ in range(_MOST_STEPS):
        by_node = np.full(node[-1] + 1, count * count)
        np.minimum.at(by_node, by, label.take(of))
        before = label.copy()
        np.minimum.at(label, of, by_node.take(by) + 1)
        if np.array_equal(label, before):
            break
    numbered: Ints = label.argsort(kind="stable").argsort()[target]
    return numbered
