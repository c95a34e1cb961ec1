"""The best that a node could do by itself, in a life of equal stages that each have their worths.

A *shift* is the share of each stage that a node spends at each level, up to the stage of its last
duty. It pays for its sleep until that stage begins, and within it only while it works. For a given
last stage the best shift is a knapsack, which any price of the node's charge bounds.
"""

import numpy as np

from gateway.model.coverage import Floats, Ints
from gateway.schedule.bounds.bound import Bound
from gateway.schedule.tables.options import Options
from gateway.schedule.tables.ragged import totals

_LOWEST_PRICE = 1e-3  # of a node's best yield: where the bisection for its price begins
_BISECTIONS = 11  # which finds the price to a third of a percent


def earnings(worths: Floats, options: Options) -> Floats:
    """By stage, level and node: what a whole stage at that level would earn."""
    cells = np.arange(len(worths))[:, None] * options.draw_ma.size + options.pair_option
    by_pair = worths.take(options.pair_target, axis=1)
    added = totals(cells.ravel(), by_pair.ravel(), len(worths) * options.draw_ma.size)
    earned = added.reshape(len(worths), *options.draw_ma.shape)
    for level in range(2, options.width):
        earned[:, level] += earned[:, level - 1]
    earned *= options.is_minimal
    return earned


def proven_by_stages(worths: Floats, options: Options, charge_mah: Floats, life_h: float) -> Bound:
    """From any worths by stage and target. It is tightest for these charges and this life."""
    knapsacks = Knapsacks(options, charge_mah, life_h, earnings(worths, options))
    return knapsacks.bound(float((worths @ options.need).sum()))


class Knapsacks:
    """Every node's knapsack at once. `earned` is from `earnings`. Draws are summed over stages."""

    def __init__(self, options: Options, charge_mah: Floats, life_h: float, earned: Floats) -> None:
        self._options, self._earned, self._stages = options, earned, len(earned)
        self._mean_ma = charge_mah / life_h

    def best_shifts(self, last: Ints) -> Floats:
        """By stage, level and node: each node's best shift, if `last` is its last stage.

        It mixes the choices at a price just too low and one just too high, so as to spend all it
        has.
        """
        earned, draw_ma, spare_ma = self._knapsack(last)
        low, high = _prices(earned, draw_ma, spare_ma)
        dear, cheap = (_choice(earned, draw_ma, price) for price in (low, high))
        dear_ma, cheap_ma = ((each * draw_ma).sum(axis=(0, 1)) for each in (dear, cheap))
        more_ma = (dear_ma - cheap_ma).clip(1e-300)
        part = (spare_ma - cheap_ma).clip(0, more_ma) / more_ma
        shifts: Floats = part * dear + (1 - part) * cheap
        return shifts

    def bound(self, all_needs: float) -> Bound:
        """`all_needs` is what meeting every need for the whole life would earn."""
        options, stages = self._options, self._stages
        rates, slopes = np.zeros((2, stages, options.nodes))
        for last in range(stages):
            earned, draw_ma, spare_ma = self._knapsack(np.full(options.nodes, last))
            _, price = _prices(earned, draw_ma, spare_ma)
            surplus = (earned - price * draw_ma).max(axis=1).sum(axis=0)
            rates[last], slopes[last] = price * stages, surplus - price * options.sleep_ma * last
        return Bound(rates / all_needs, slopes / all_needs)

    def _knapsack(self, last: Ints) -> tuple[Floats, Floats, Floats]:
        """What each choice earns and draws, and what all of a node's may draw together."""
        options, stage = self._options, np.arange(last.max() + 1)[:, None, None]
        # Before the last stage its sleep is paid for anyway, so only the extra draw counts.
        draw_ma = np.where(stage < last, options.extra_ma, options.draw_ma) * options.is_minimal
        spare_ma = self._mean_ma * self._stages - options.sleep_ma * last
        return self._earned[: len(stage)] * (stage <= last), draw_ma, spare_ma


def _prices(earned: Floats, draw_ma: Floats, spare_ma: Floats) -> tuple[Floats, Floats]:
    """Two close prices, between which a node's best choices draw what it can spare."""
    high: Floats = 1.001 * (earned / np.where(draw_ma > 0, draw_ma, np.inf)).max(axis=(0, 1))
    low = high * _LOWEST_PRICE
    for _ in range(_BISECTIONS):
        price = np.sqrt(low * high)
        surplus = earned - price * draw_ma
        drawn_ma = (draw_ma * (surplus == surplus.max(axis=1, keepdims=True))).max(axis=1)
        is_too_low = drawn_ma.sum(axis=0) > spare_ma
        low, high = np.where(is_too_low, price, low), np.where(is_too_low, high, price)
    return low, high


def _choice(earned: Floats, draw_ma: Floats, price: Floats) -> Floats:
    """By stage, level and node: 1 at the level that earns most beyond its cost at this price."""
    best = (earned - price * draw_ma).argmax(axis=1, keepdims=True)
    chosen: Floats = (best == np.arange(earned.shape[1])[:, None]) * 1.0
    return chosen
