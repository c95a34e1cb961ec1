"""What a search minimises, and the greedy choice that follows from it."""

import numpy as np
from numpy.typing import NDArray

from gateway.model.coverage import Floats, Ints
from gateway.schedule.options import Options, Picks, totals

_SHORTLIST = 24
_WORTH_PASSES = 3
_LIGHTEST = 1e-18  # of the heaviest: merits are worked out in single precision

Needs = NDArray[np.float32]
"""For each cover and target, how much it matters that it is uncovered: 0 where it is covered."""


class Weights:
    """A positive weight for each option. A cover weighs the sum of its options.

    `worth` splits the weight of a light cover among the targets (it is a feasible dual of the
    covering LP), and `shortlist[target]` holds the options that give most worth for their weight.
    `urgency` is highest for the most critical target, at which a cover is begun.
    """

    def __init__(self, options: Options, weight: Floats, urgency: Floats | None = None) -> None:
        self.options = options
        weight = weight.clip(_LIGHTEST * weight.max())
        self.weight = np.append(weight, 0)
        self.lightness = np.append(weight.max() / weight, 0).astype(np.float32)
        worth = np.append(np.ones(options.targets), 0)
        ones = np.ones(options.members.shape[1])
        for _ in range(_WORTH_PASSES):
            yields = ((worth.take(options.members) @ ones) * self.lightness).take(options.coverers)
            worth[:-1] /= yields.max(axis=1)
        self.worth = worth.astype(np.float32)
        self.urgency = self.worth[:-1] if urgency is None else urgency.astype(np.float32)
        self.shortlist = options.coverers
        if options.coverers.shape[1] > _SHORTLIST:
            best = np.argpartition(-yields, _SHORTLIST, axis=1)[:, :_SHORTLIST]
            self.shortlist = np.take_along_axis(options.coverers, best, axis=1)
        self._ones = ones.astype(np.float32)

    def of(self, picks: Picks) -> Floats:
        return totals(picks.cover, self.weight[picks.option], picks.size)

    def merits(self, needs: Needs, cover: Ints, target: Ints) -> tuple[Ints, Needs]:
        """Each target's shortlist, with the need in its cover that each option meets per weight."""
        options = self.options
        listed = self.shortlist.take(target, axis=0)
        cells = options.members.take(listed, axis=0)
        cells += (cover * (options.targets + 1))[:, None, None]
        met = needs.take(cells).reshape(-1, len(self._ones)) @ self._ones
        return listed, met.reshape(listed.shape) * self.lightness.take(listed)
