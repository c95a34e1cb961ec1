"""Fast-forwarding a life with no LP, to fill a pool that is worth solving."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.schedule.bound import Bound
from gateway.schedule.covers import complete
from gateway.schedule.interface import Budget
from gateway.schedule.options import Levels, Options, Picks
from gateway.schedule.weights import Weights

_STEEPNESS = 3.0
_FLOOR = 0.02  # of the highest price, for a node that the bound takes to be free
_NOISE = 0.1
_CELLS_A_STEP = 600  # covers times targets: below this, more covers cost next to no time
_MOST_COVERS = 8


def rehearse(
    options: Options, charge_mah: Floats, bound: Bound, steps: int, rng: Generator, budget: Budget
) -> Levels:
    """At each step take light covers, at prices that rise as a node's charge runs down."""
    width = min(max(_CELLS_A_STEP // options.targets, 1), _MOST_COVERS)
    charge_mah = charge_mah.clip(1e-9 * charge_mah.max())
    first = (
        bound.prices / bound.prices.max()
        + _FLOOR * np.median(charge_mah[options.node]) / charge_mah
    )
    steps = min(steps, options.nodes)
    step_h = bound.hours(charge_mah) / steps
    used = np.zeros(options.nodes)
    covers = []
    for _ in range(steps):
        prices = first * np.exp(_STEEPNESS * used.clip(max=4))
        weights = Weights(options, prices[options.node] * options.draw_ma)
        covers.append(options.levels(complete(Picks.empty(width), weights, rng, _NOISE)))
        used += step_h * options.awake_ma(covers[-1]) / charge_mah
        if budget.over():
            break
    return np.concatenate(covers)
