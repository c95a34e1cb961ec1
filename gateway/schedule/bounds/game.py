"""Worths and prices without an LP: the relaxation, solved roughly as a game of two players.

Each node shares its charge among its levels, and an opponent shares worth among the targets. Nodes
move to the levels that earn most, and worth moves to the targets that get the fewest hours. Both
take optimistic multiplicative steps: by twice this round's payoff, less the last round's (Rakhlin
and Sridharan, 2013).
"""

import numpy as np

from gateway.model.coverage import Floats
from gateway.schedule.bounds.bound import Bound, by_charge_alone
from gateway.schedule.tables.options import Options

_LEAST_SHARE, _LEAST_WORTH = 1e-4, 1e-4  # floors, as a multiplicative step cannot leave 0
SOFTNESS = 0.03
"""With this share of each worth's logarithm forgotten in each round, worth stays spread over the
whole field, which guides a search better. With none it gathers, and proves more."""


class Game:
    """`worth` is by target, and `covered` is the worth that each option covers. A node's entry in
    `prices` is its best yield, in worth per mAh.

    A round makes new arrays, so a shallow copy can play on without changing the original.
    """

    def __init__(self, options: Options, charge_mah: Floats) -> None:
        self._options = options
        self._share = options.is_minimal / options.is_minimal.sum(axis=0).clip(1)
        self._floor = _LEAST_SHARE * options.is_minimal
        given_h = self._given_h(charge_mah).clip(1e-300)
        self.worth: Floats = np.maximum((given_h.min() / given_h) ** 2, _LEAST_WORTH)
        self._last_payoffs: tuple[Floats, Floats] | None = None
        self._price()

    def play(self, charge_mah: Floats, softness: float) -> None:
        """One round. The charges may change from each to the next."""
        yields, last = self._yields / (self.prices + 1e-300), self._last_payoffs
        self._share = self._share * np.exp(2 * yields - last[0] if last else yields)
        self._share /= self._share.sum(axis=0) + 1e-300
        self._share += self._floor
        given = np.log(self._given_h(charge_mah).clip(1e-6 * self.bound_h(charge_mah) + 1e-300))
        given -= given.min()
        worth = self.worth ** (1 - softness) * np.exp(last[1] - 2 * given if last else -given)
        self.worth, self._last_payoffs = (
            np.maximum(worth / worth.max(), _LEAST_WORTH),
            (yields, given),
        )
        self._price()

    def bound_h(self, charge_mah: Floats) -> float:
        return float(self.prices @ charge_mah / (self.worth @ self._options.need))

    def proof(self, charge_mah: Floats) -> Bound:
        """A bound from the worths as they are or with those at the floor set to 0, whichever is
        less."""
        worths = self.worth, self.worth * (self.worth > 2 * _LEAST_WORTH)
        bounds = (by_charge_alone(worth, self._options) for worth in worths)
        return min(bounds, key=lambda bound: bound.hours(charge_mah))

    def _given_h(self, charge_mah: Floats) -> Floats:
        """For each target, the hours of its need that the nodes' present shares would meet."""
        options = self._options
        return options.hours_covered(self._share * options.hours_a_mah * charge_mah) / options.need

    def _price(self) -> None:
        options = self._options
        self.covered: Floats = options.worth_covered(self.worth)
        self._yields = self.covered * options.hours_a_mah
        self.prices: Floats = self._yields.max(axis=0)
