"""Upper bounds on the lifetime, and how any worths of the targets prove one.

Give each target a worth, which a node earns for each hour that it covers that target. A schedule
earns the worth of every need for as long as it lasts, and no node can earn more than the best that
it could do by itself. If all that the nodes could earn in T hours is less than T hours of every
need, no schedule lasts so long. That holds for any worths, so no proof rests on a solver's
tolerances.
"""

from typing import NamedTuple

import numpy as np

from gateway.model.coverage import Floats
from gateway.schedule.tables.options import Options

BOUND_MET = 1 - 1e-4
"""A plan that has this share of the bound has met it."""


class Bound(NamedTuple):
    """The most that each node can earn, in units where all needs together earn 1 an hour.

    Both arrays are by stage and node. In a life of T hours, a node whose last duty is in that stage
    earns at most `rates * charge + slopes * T`, whatever its charge. A bound that ignores sleep has
    one stage.
    """

    rates: Floats
    slopes: Floats

    @property
    def prices(self) -> Floats:
        """Roughly, the hours that one more mAh in each node would add."""
        prices: Floats = self.rates.max(axis=0)
        return prices

    def hours(self, charge_mah: Floats) -> float:
        """The longest life T in which the nodes could earn T.

        Their earnings are convex and piecewise linear in T, so Newton's method rises to it from 0.
        """
        fixed, life_h, every = self.rates * charge_mah, 0.0, np.arange(len(charge_mah))
        while True:
            best = (fixed + life_h * self.slopes).argmax(axis=0)
            if (deficit := 1 - self.slopes[best, every].sum()) <= 0:
                return np.inf
            longer_h = float(fixed[best, every].sum() / deficit)
            if longer_h <= life_h * (1 + 1e-12):
                return max(life_h, longer_h)
            life_h = longer_h


def by_charge_alone(worth: Floats, options: Options) -> Bound:
    """Each node earns at most its charge times the best yield of its levels, in worth per mAh.

    This ignores sleep, which can only shorten a life.
    """
    yields = options.worth_covered(worth / (worth @ options.need)) * options.hours_a_mah
    return Bound(yields.max(axis=0)[None], np.zeros((1, options.nodes)))


def by_charge_and_time(worth: Floats, prices: Floats, options: Options) -> Bound:
    """A node earns at most `prices` for each mAh, plus what its best level earns an hour beyond
    that.

    This is tighter where a target needs several watchers, as one node can be only one of them.
    """
    unit = worth @ options.need
    surplus = (options.worth_covered(worth) - prices * options.draw_ma) * options.is_minimal
    return Bound(prices[None] / unit, surplus.max(axis=0)[None] / unit)
