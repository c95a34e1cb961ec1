"""Column generation: GA-TS finds covers that are light at the master LP's duals, in turn."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.schedule.bounds.bound import BOUND_MET, Bound
from gateway.schedule.interface import Budget, Stall
from gateway.schedule.lp.master import MasterLP
from gateway.schedule.search.generation import Operators, breed
from gateway.schedule.search.weights import Weights

_STEADY = 0.7  # the share of the last prices in the next; raw duals swing from corner to corner
_NUDGE = 0.02
_FLOOR = 1e-3  # of the highest price, for a node with nothing to spare
# A dearer solve of the LP gets more covers to choose from; with many nodes, more still.
_WORK_A_GENERATION, _WITH_MANY_NODES, _MANY_NODES = 60_000, 15_000, 250
_MANY, _MOST_GENERATIONS = 5, 40
_SPARE_COVERS = 200


def generate_columns(
    master: MasterLP,
    charge_mah: Floats,
    bound: Bound,
    operators: Operators,
    rng: Generator,
    budget: Budget,
) -> None:
    """Until the bound is met, the search stalls or the budget is spent. An iteration is a solve."""
    options, bound_h = master.options, bound.hours(charge_mah)
    charge_mah = charge_mah.clip(1e-9 * charge_mah.max())
    work = _WORK_A_GENERATION if options.nodes <= _MANY_NODES else _WITH_MANY_NODES
    steady, stall = bound.prices, Stall()
    while master.lifetime_h < BOUND_MET * bound_h and not stall.should_stop(
        master.lifetime_h, budget
    ):
        steady = _STEADY * steady + (1 - _STEADY) * master.prices
        prices = master.prices if stall.idle % 2 else steady
        spent = (master.timetable().spent_mah() / charge_mah).clip(max=1)
        prices = prices + _FLOOR * prices.max() * np.exp(4 * (spent - 1))
        levels, breeding = master.levels[master.hours > 0], budget.share(0.5)
        generations = min(1 + master.work // work, _MOST_GENERATIONS)
        for _ in range(generations):
            weights = Weights(options, prices * options.draw_ma)
            levels = breed(levels, weights, operators, rng, budget).levels
            # After many nudges the LP's prices are old, and no longer tell what is useful.
            master.add(levels if generations >= _MANY else levels[master.cost(levels) < 1 - 1e-7])
            # With no LP to say so, raise the price of the nodes that the population overuses.
            use = options.mean_awake_ma(levels) * bound_h / charge_mah
            prices = prices * np.exp(_NUDGE * (use - 1).clip(max=5))
            if breeding.over():
                break
        if generations >= _MANY:
            steady = prices * bound_h / (prices @ charge_mah)
        master.solve(budget)
        master.prune(_SPARE_COVERS)
        budget.progress(master.lifetime_h, bound_h)
