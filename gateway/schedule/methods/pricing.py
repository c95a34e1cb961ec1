"""The pricing step of column generation, as the plain search and those for sleep and a date share
it: from the master LP's duals to new covers."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.schedule.interface import Budget, Stall
from gateway.schedule.lp.master import MasterLP
from gateway.schedule.search.generation import Operators, breed
from gateway.schedule.search.weights import Weights
from gateway.schedule.tables.options import Levels, Options

MOST_LP_NODES = 600  # with more, the LP is too slow to be solved again and again
SOLVES_AN_ORDER = 4  # with sleep: so many solves, and then the nodes' retirements are set afresh
PRICE_FLOOR = 1e-3  # of the highest price; the LP prices most nodes at 0, which guides no search
_SMOOTHING = 0.7  # the share of the last smoothed prices in the next
_RETIRED = 1e6  # times the highest price, for a node that is no longer kept alive
_EARLIER_PARENTS = 5


class SmoothedPrices:
    """An LP's duals swing from corner to corner, so the search mostly follows a running `mean`."""

    def __init__(self, first: Floats) -> None:
        self.mean = first

    def next(self, duals: Floats, spent: Floats, stall: Stall) -> Floats:
        """The prices to breed at. `spent` is the share of each node's charge that the plan uses.

        While nothing is gained, every other iteration uses the duals themselves, as only covers
        that are light at those can improve the LP. The floor is highest for a node with nothing
        to spare.
        """
        self.mean = _SMOOTHING * self.mean + (1 - _SMOOTHING) * duals
        prices = duals if stall.idle % 2 else self.mean
        floor: Floats = PRICE_FLOOR * (prices.max() or 1) * np.exp(4 * (spent.clip(max=1) - 1))
        return prices + floor


def add_covers(
    master: MasterLP,
    options: Options,
    parents: Levels,
    prices: Floats,
    operators: Operators,
    rng: Generator,
    budget: Budget,
) -> None:
    """Breed one generation of covers of `options`, and give the LP those that would improve it."""
    weights = Weights(options, prices * options.draw_ma)
    master.add_improving(breed(parents, weights, operators, rng, budget).levels)


def for_stage_of(
    cover: int, levels: Levels, prices: Floats, master: MasterLP
) -> tuple[Levels, Floats]:
    """The parents and prices that breed covers for the stage in which `levels[cover]` runs.

    The parents are that cover, a few before it and all after it. Nodes that have retired by that
    stage are taken out of them, and priced out of their children.
    """
    assert master.retires is not None
    is_alive = master.retires >= master.stages(levels[cover : cover + 1])[0]
    parents = levels[max(cover - _EARLIER_PARENTS, 0) :] * is_alive
    return parents, np.where(is_alive, prices, _RETIRED * prices.max())
