"""What a search minimises, and the greedy choice that follows from it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gateway.model.coverage import Floats, Ints
from gateway.schedule.search.shortlists import Shortlists
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.options import Options

_WORTH_PASSES = 3
_LIGHTEST = 1e-18  # of the heaviest weight
_LEAST_PRICE = 0.01  # of the highest
BANNED = 1e-6  # times its merit: a banned option is taken only if there is no other


class Bans(NamedTuple):
    """Options that are tabu, each for one cover."""

    cover: Ints
    option: Ints


class Weights:
    """A weight for each option, from a `table` by level and node. A cover weighs their sum.

    `worth` is by target. Unless it is given, it is a feasible dual of the covering LP: no option
    covers more worth than it weighs. `covered` is the worth that each option covers, for a caller
    that already has it. A greedy cover is begun at the target of the highest `urgency`.
    """

    def __init__(
        self,
        options: Options,
        table: Floats,
        *,
        worth: Floats | None = None,
        covered: Floats | None = None,
        urgency: Floats | None = None,
    ) -> None:
        self.options, self.least = options, _LIGHTEST * (table.max() or 1)
        self.table: Floats = np.maximum(table, self.least)
        self.table[0] = 0
        self.weight = self.table.ravel()
        if worth is None:
            worth = np.ones(options.targets)
            for _ in range(_WORTH_PASSES):
                best = self._yields(options.worth_covered(worth))
                for level in range(options.width - 2, 0, -1):
                    np.maximum(best[level], best[level + 1], out=best[level])
                worth /= np.maximum.reduceat(best.take(options.listed), options.list_start[:-1])
        self.worth: Floats = worth
        self.urgency = worth if urgency is None else urgency
        self._covered = covered

    @classmethod
    def at_prices(cls, options: Options, prices: Floats) -> "Weights":
        """At a bound's prices, but with no node free."""
        return cls(options, (prices + _LEAST_PRICE * prices.max()) * options.draw_ma)

    def merits(
        self, covers: Covers, wanted: Floats, cover: Ints, target: Ints
    ) -> tuple[Ints, Ints, Floats]:
        """For each `cover` and its `target`, a row of three arrays: the shortlisted options, their
        nodes, and what taking each would gain over the weight that it would add.

        `wanted[cover, target]` is the gain from covering a target, and 0 for one that is not short.
        """
        options = self.options
        listed, node, least_level = self._shortlists.of(target)
        level = covers.levels.take(node + (cover * options.nodes)[:, None])
        held = level * np.intp(options.nodes) + node
        # The pairs that each option adds to the level that its node holds, laid end to end. This is
        # `ragged.spans` without the array of places. Padding has level 0, so `listed > node` fails.
        start = options.stop.take(held)
        sizes = (options.stop.take(listed) - start) * ((level < least_level) & (listed > node))
        begins = sizes.cumsum() - sizes.ravel()
        pair = (start.ravel() - begins).repeat(sizes.ravel())
        pair += np.arange(len(pair))
        cell = options.pair_target.take(pair)
        cell += (cover * options.targets).repeat(sizes.sum(axis=1))
        gained = np.empty(len(cell) + 1, wanted.dtype)
        gained[-1] = 0
        wanted.take(cell, out=gained[:-1], mode="wrap")
        gain = np.add.reduceat(gained, begins).reshape(listed.shape) * (sizes > 0)
        cost = np.maximum(self.weight.take(listed) - self.weight.take(held), self.least)
        return listed, node, gain / cost

    @cached_property
    def _shortlists(self) -> Shortlists:
        covered = self.options.worth_covered(self.worth) if self._covered is None else self._covered
        return Shortlists(self.options, self._yields(covered))

    def _yields(self, covered: Floats) -> Floats:
        yields: Floats = covered * self.options.is_minimal
        yields[1:] /= self.table[1:]
        return yields
