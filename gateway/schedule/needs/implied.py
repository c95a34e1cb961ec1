"""Leaving out each cell of a shape that is covered whenever some other cell is, as most are."""

import numpy as np

from gateway.model.coverage import Ints, Pairs
from gateway.model.problem import Problem
from gateway.schedule.tables.ragged import Bools, spans

_WORDS = 3  # of a cell's fingerprint, in which each option that covers it sets one bit
_AT_ONCE = 2_000_000  # pairs of cells compared


def without_implied_cells(problem: Problem) -> Problem:
    """The same problem, but asking nothing for the cells that others imply."""
    return ImpliedCells().dropped_from(problem)


class ImpliedCells:
    """Finds the implied cells again only when the field has changed, which is seldom."""

    def __init__(self) -> None:
        self._last: tuple[Problem, Ints] | None = None

    def dropped_from(self, problem: Problem) -> Problem:
        if len(set(problem.targets)) == len(problem.targets) or not len(problem.pairs.node):
            return problem
        if not (self._last and _asks_the_same(self._last[0], problem)):
            self._last = problem, problem.wanted * ~_implied(problem)
        return problem.asking(self._last[1])


def _asks_the_same(a: Problem, b: Problem) -> bool:
    """`same_field` compares only the watchers that can be had, and misses a need beyond those."""
    a_spares, b_spares = (each.ladder.spares if each.ladder else 0 for each in (a, b))
    is_same_need = np.array_equal(a.wanted, b.wanted) and np.array_equal(a_spares, b_spares)
    return is_same_need and a.same_field(b)


def _implied(problem: Problem) -> Bools:
    """Which cells another implies. Cell a implies cell b if every option that covers a covers b,
    and the two are of one kind: the same shape, with the same needs.

    To miss one costs only time, so candidates are sifted by fingerprints before the exact test.
    """
    cells, nodes = len(problem.targets), len(problem.nodes)
    order = (problem.pairs.target * nodes + problem.pairs.node).argsort()
    pairs = Pairs(*(column[order] for column in problem.pairs))
    spares = problem.ladder.spares if problem.ladder else 0
    shape = np.unique(problem.targets, return_inverse=True)[1]
    kind = (shape * 64 + problem.watchers) * 64 + problem.wanted - spares
    start = pairs.target.searchsorted(np.arange(cells + 1))
    reached = np.flatnonzero(np.diff(start))

    # Of cells that have the very same options, known by a sum of random tags, keep one.
    rng, width = np.random.default_rng(0), problem.draw_ma.shape[1]
    tags = rng.integers(2**63, size=(width, nodes), dtype=np.uint64)
    tag_sum = np.add.reduceat(tags[pairs.level, pairs.node], start[reached])
    distinct = reached[np.unique(tag_sum + kind[reached].astype(np.uint64), return_index=True)[1]]
    is_implied = np.zeros(cells, bool)
    is_implied[np.setdiff1d(reached, distinct)] = True

    # If a implies b, then every bit in a's fingerprint is in b's.
    bit = rng.integers(64 * _WORDS, size=(width, nodes), dtype=np.uint64)
    fingerprints = np.zeros((_WORDS, cells), np.uint64)
    for word, row in enumerate(fingerprints):
        bits = np.uint64(1) << bit % np.uint64(64)
        bits *= bit // np.uint64(64) == word
        at_least = np.bitwise_or.accumulate(bits[::-1])[::-1]
        row[reached] = np.bitwise_or.reduceat(at_least[pairs.level, pairs.node], start[reached])

    # Cells with few options imply most, so they go first; a cell that is implied is not tried.
    count = np.bincount(pairs.target, width - pairs.level, cells)
    waiting = distinct[count[distinct].argsort(kind="stable")]
    near = _Neighbours(pairs.only(~is_implied[pairs.target]), width, nodes, cells)
    while len(waiting := waiting[~is_implied[waiting]]):
        taken = max(int(near.counts(waiting).cumsum().searchsorted(_AT_ONCE)), 1)
        taken = min(taken, len(distinct) // 8 + 1)
        a, b = near.of(waiting[:taken])
        waiting = waiting[taken:]
        likely = np.flatnonzero((count[b] > count[a]) & ~is_implied[b] & (kind[a] == kind[b]))
        a, b = a[likely], b[likely]
        for row in fingerprints:
            likely = np.flatnonzero(row[a] & ~row[b] == 0)
            a, b = a[likely], b[likely]
        b, first = np.unique(b, return_index=True)
        is_implied[b[_covers_all(pairs, start, nodes, a[first], b)]] = True
    return is_implied


class _Neighbours:
    """For each cell, the cells that its narrowest option covers, as it can imply no others."""

    def __init__(self, pairs: Pairs, width: int, nodes: int, cells: int) -> None:
        option = pairs.node * width + pairs.level
        self._listed = pairs.target[option.argsort(kind="stable")]
        stop = np.bincount(option, minlength=nodes * width).cumsum()
        begin, end = stop[pairs.node * width], stop[option]
        narrowest = np.lexsort((begin - end, pairs.target))
        self._begin, self._end = np.zeros((2, cells), np.intp)
        self._begin[pairs.target[narrowest]] = begin[narrowest]
        self._end[pairs.target[narrowest]] = end[narrowest]

    def counts(self, cells: Ints) -> Ints:
        counts: Ints = self._end[cells] - self._begin[cells]
        return counts

    def of(self, cells: Ints) -> tuple[Ints, Ints]:
        place, index = spans(self._begin[cells], self._end[cells])
        return cells[place], self._listed[index]


def _covers_all(pairs: Pairs, start: Ints, nodes: int, a: Ints, b: Ints) -> Bools:
    """For each (a, b), whether every node that reaches a reaches b at no higher a level.

    `pairs` is sorted by cell, and `start` says where each cell's begin.
    """
    place, pair = spans(start[a], start[a + 1])
    keys, wanted = pairs.target * nodes + pairs.node, b[place] * nodes + pairs.node[pair]
    found = keys.searchsorted(wanted).clip(max=len(keys) - 1)
    misses = (keys[found] != wanted) | (pairs.level[found] > pairs.level[pair])
    return np.asarray(np.bincount(place[misses], minlength=len(a)) == 0)
