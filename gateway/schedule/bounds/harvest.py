"""A bound with panels: in T hours, no node has more than its charge and T hours of sun."""

import math

import numpy as np

from gateway.model.coverage import Floats
from gateway.model.problem import Problem
from gateway.schedule.bounds.bound import Bound
from gateway.schedule.bounds.relaxation import relax
from gateway.schedule.interface import Budget
from gateway.schedule.tables.options import Options

_STEPS = 4


def bound_with_harvest_h(
    problem: Problem, gain_ma: Floats, budget: Budget, *, asleep: bool = False
) -> float:
    """`gain_ma` is each node's harvest. Infinite if the harvests alone may be enough.

    Each step finds worths for the charges that a trial life would bring. They prove a bound, which
    is the next trial life. With `asleep`, every node also pays for sleep all its life; the answer
    is then an estimate, and no bound.
    """
    options, charge_mah = Options(problem), problem.charge_mah
    gain_ma = gain_ma - asleep * options.sleep_ma
    # The first trial life is so long that only the harvests count.
    trial_h, best_h = 1e4 * charge_mah.max() / abs(gain_ma).max(), math.inf
    for step in range(_STEPS):
        trial_mah = np.maximum(charge_mah + trial_h * gain_ma, 1e-6 * charge_mah)
        rates, slopes = relax(options, trial_mah, budget.share(1 / (_STEPS - step))).bound
        life_h = Bound(rates, slopes + rates * gain_ma).hours(charge_mah)
        if life_h >= best_h * 0.999:
            return min(life_h, best_h)
        trial_h = best_h = life_h
    return best_h
