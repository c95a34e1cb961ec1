"""Column generation: the master LP prices the nodes, GA-TS breeds covers that are light at those
prices, and the LP takes them in and is solved again."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.schedule.bounds.bound import BOUND_MET, Bound
from gateway.schedule.interface import Budget, Stall
from gateway.schedule.lp.master import MasterLP
from gateway.schedule.methods.pricing import SmoothedPrices
from gateway.schedule.search.generation import Operators, breed
from gateway.schedule.search.weights import Weights

# The slower the LP's last solve, the more generations are bred before the next: one for so much
# of `MasterLP.work`, or for less of it in a field of many nodes.
_WORK_A_GENERATION, _WORK_WITH_MANY_NODES, _MANY_NODES = 60_000, 15_000, 250
_MOST_GENERATIONS = 40
_NUDGE = 0.02  # the step by which prices move between generations, in their logarithm
_DUALS_STALE = 5  # generations: after so many nudges, the duals no longer tell which covers help
_SPARE_COVERS = 200  # that the LP keeps though they have no hours


def generate_columns(
    master: MasterLP,
    charge_mah: Floats,
    bound: Bound,
    operators: Operators,
    rng: Generator,
    budget: Budget,
) -> None:
    """Improve `master` until it meets the bound, stalls or spends the budget.

    An iteration of the budget is one solve of the LP.
    """
    options, bound_h = master.options, bound.hours(charge_mah)
    charge_mah = charge_mah.clip(1e-9 * charge_mah.max())
    work = _WORK_A_GENERATION if options.nodes <= _MANY_NODES else _WORK_WITH_MANY_NODES
    smoothed, stall = SmoothedPrices(bound.prices), Stall()
    while master.lifetime_h < BOUND_MET * bound_h and not stall.should_stop(
        master.lifetime_h, budget
    ):
        prices = smoothed.next(master.prices, master.timetable().spent_mah() / charge_mah, stall)
        levels, breeding = master.levels[master.hours > 0], budget.share(0.5)
        generations = min(1 + master.work // work, _MOST_GENERATIONS)
        for _ in range(generations):
            weights = Weights(options, prices * options.draw_ma)
            levels = breed(levels, weights, operators, rng, budget).levels
            if generations >= _DUALS_STALE:
                master.add(levels)
            else:
                master.add_improving(levels)
            # With no LP to say so, raise the price of the nodes that the population overuses.
            use = options.mean_awake_ma(levels) * bound_h / charge_mah
            prices = prices * np.exp(_NUDGE * (use - 1).clip(max=5))
            if breeding.over():
                break
        if generations >= _DUALS_STALE:
            smoothed.mean = prices * bound_h / (prices @ charge_mah)
        master.solve(budget)
        master.prune(_SPARE_COVERS)
        budget.progress(master.lifetime_h, bound_h)
