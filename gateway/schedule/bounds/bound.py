"""A bound, and how any worths of the targets prove one. No proof rests on a solver's tolerances.

Give each target a worth. A schedule earns the worth of every need for as long as it lasts, and no
node can earn more than the best that it could do by itself. If all that the nodes could earn in a
trial life falls short, no schedule lasts so long.
"""

from typing import NamedTuple

import numpy as np

from gateway.model.coverage import Floats
from gateway.schedule.tables.options import Options

BOUND_MET = 1 - 1e-4
"""A plan that has this share of the bound has met it."""


class Bound(NamedTuple):
    """By stage of last duty and node: in a life of T hours, it earns at most
    `rates * charge + slopes * T`, where all needs together earn T. That holds for any charges.
    """

    rates: Floats
    slopes: Floats

    @property
    def prices(self) -> Floats:
        """Roughly, the hours that one more mAh in each node would add."""
        prices: Floats = self.rates.max(axis=0)
        return prices

    def hours(self, charge_mah: Floats) -> float:
        """The earnings are convex in T, so Newton's method rises to the most that they pay for."""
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
    """Price each node so that it pays for all that it covers. Sleep can only shorten a life."""
    yields = options.worth_covered(worth / (worth @ options.need)) * options.hours_a_mah
    return Bound(yields.max(axis=0)[None], np.zeros((1, options.nodes)))


def by_charge_and_time(worth: Floats, prices: Floats, options: Options) -> Bound:
    """A node pays these prices for its charge, and whatever more it could earn, by the hour."""
    unit = worth @ options.need
    surplus = (options.worth_covered(worth) - prices * options.draw_ma) * options.is_minimal
    return Bound(prices[None] / unit, surplus.max(axis=0)[None] / unit)
