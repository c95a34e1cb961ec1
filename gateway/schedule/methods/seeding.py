"""The first columns: a life fast-forwarded with greedy covers and no LP."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.schedule.bounds.bound import BOUND_MET, Bound
from gateway.schedule.interface import Budget
from gateway.schedule.lp.master import MasterLP
from gateway.schedule.search.repair import complete
from gateway.schedule.search.weights import Weights
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.options import Levels, Options

SEED_STEPS = (20, 50)  # an easy field is done after the first
_STEEPNESS = 3.0  # a node's price grows by e to this power as it spends its whole charge
_FLOOR = 0.02  # of the highest price, for a node that the bound takes to be free
_NOISE = 0.1  # on the greedy choices, so that the covers of one step differ
_CELLS_A_STEP = 600  # covers times targets: below this, more covers cost next to no time
_MOST_COVERS = 8


def seed_master(
    master: MasterLP, charge_mah: Floats, bound: Bound, steps: int, rng: Generator, budget: Budget
) -> None:
    """Add seed columns, and solve. There is a plan afterwards, whatever the clock says."""
    columns = seed_columns(master.options, charge_mah, bound, steps, rng, budget.share(0.4))
    if not master.lifetime_h:
        master.add(columns[:4])
        master.solve(None)
    if master.lifetime_h < BOUND_MET * bound.hours(charge_mah):
        master.add(columns)
        master.solve(budget)


def seed_columns(
    options: Options, charge_mah: Floats, bound: Bound, steps: int, rng: Generator, budget: Budget
) -> Levels:
    """At each step take light covers, at prices that rise as a node's charge runs down."""
    per_step = min(max(_CELLS_A_STEP // options.targets, 1), _MOST_COVERS)
    charge_mah = charge_mah.clip(1e-9 * charge_mah.max())
    usual_mah = np.median(charge_mah[options.top_level > 0])
    first_prices = bound.prices / bound.prices.max() + _FLOOR * usual_mah / charge_mah
    steps = min(steps, options.nodes)
    step_h = bound.hours(charge_mah) / steps
    used = np.zeros(options.nodes)
    columns = []
    for _ in range(steps):
        prices = first_prices * np.exp(_STEEPNESS * used.clip(max=4))
        weights = Weights(options, prices * options.draw_ma)
        columns.append(
            levels := complete(Covers.empty(options, per_step), weights, rng, _NOISE).levels
        )
        used += step_h * options.mean_awake_ma(levels) / charge_mah
        if budget.over():
            break
    return np.concatenate(columns)
