"""The bounds that have been proven for one field, kept from round to round."""

from copy import copy

import numpy as np

from gateway.model.coverage import Floats
from gateway.model.problem import Problem
from gateway.schedule.bounds.bound import Bound
from gateway.schedule.bounds.game import Game
from gateway.schedule.bounds.relaxation import relax, softly_played
from gateway.schedule.bounds.shifts import proven_by_stages
from gateway.schedule.bounds.sleep import stage_worths
from gateway.schedule.interface import Budget
from gateway.schedule.tables.options import Options


class Proofs:
    """`hours` is the least of up to three bounds: the relaxation's, one that counts sleep, and one
    that a method of search has proven.

    `bound` is the relaxation's, and a search begins from its prices. `is_local` says that a few
    targets are the bottleneck.

    A bound holds for any charges, but is tightest for those that it was made from. The worths that
    count sleep are slow to find, so those of an `earlier` field are tried on this one.
    """

    def __init__(
        self, options: Options, charge_mah: Floats, budget: Budget, earlier: "Proofs | None" = None
    ) -> None:
        self.options = options
        self._charge_mah: Floats | None = None
        self._with_sleep: Bound | None = None
        self._worths: Floats | None = None  # by stage, and by the problem's own targets
        self.renew(charge_mah, budget)
        if not (earlier and earlier._worths is not None and options.has_sleep_draw):
            return
        then, now = earlier.options.problem, options.problem
        is_same = (then.nodes, then.targets) == (now.nodes, now.targets)
        if is_same and (life_h := min(self.hours(charge_mah), earlier.hours(charge_mah))):
            self._prove_sleep(earlier._worths + 1e-12, charge_mah, life_h)

    def renew(self, charge_mah: Floats, budget: Budget) -> None:
        """Make `bound` afresh, unless it is from these charges."""
        if self._charge_mah is None or not np.array_equal(charge_mah, self._charge_mah):
            self._charge_mah = charge_mah
            self.bound, self.is_local, self._game = relax(self.options, charge_mah, budget)
            self._by_method: Bound | None = None

    def hours(self, charge_mah: Floats) -> float:
        """No schedule outlasts this."""
        bounds = filter(None, (self.bound, self._with_sleep, self._by_method))
        return min(bound.hours(charge_mah) for bound in bounds)

    def add(self, bound: Bound) -> None:
        """Take in a bound that a method has proven, until the next `renew`."""
        self._by_method = bound

    def game(self, budget: Budget) -> Game:
        """A copy of the relaxation's game, which the caller may play on as the charges fall."""
        assert self._charge_mah is not None
        self._game = self._game or softly_played(self.options, self._charge_mah, budget)
        return copy(self._game)

    def count_sleep(self, charge_mah: Floats, budget: Budget, life_h: float) -> None:
        """Prove the bound that counts sleep. `life_h` is a first guess at the longest life."""
        options, worth = self.options, self.game(budget.share(0.2)).worth
        found, life_h = stage_worths(options, charge_mah, worth, life_h, budget.share(0.8))
        worths = np.zeros((len(found), len(options.problem.targets)))
        worths[:, options.problem_target] = found
        self._prove_sleep(worths, charge_mah, life_h)

    def _prove_sleep(self, worths: Floats, charge_mah: Floats, life_h: float) -> None:
        self._worths, own = worths, worths[:, self.options.problem_target]
        self._with_sleep = proven_by_stages(own, self.options, charge_mah, life_h)


def proven(options: Options, charge_mah: Floats, budget: Budget) -> Proofs:
    """All the bounds that need no search, with sleep counted."""
    proofs = Proofs(options, charge_mah, budget.share(0.5))
    if options.has_sleep_draw and (life_h := proofs.hours(charge_mah)):
        proofs.count_sleep(charge_mah, budget, life_h)
    return proofs


def bound_h(problem: Problem) -> float:
    """No schedule keeps every reachable target covered for longer."""
    if not len(problem.pairs.node):
        return 0
    return proven(Options(problem), problem.charge_mah, Budget()).hours(problem.charge_mah)
