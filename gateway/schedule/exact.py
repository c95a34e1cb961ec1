"""`exact`: column generation with a MIP as its search (Cerulli et al.; Rossi et al., 2012)."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.model.problem import Problem
from gateway.schedule.bound import Bound, best_bound
from gateway.schedule.covers import complete, highest, trim
from gateway.schedule.interface import Budget
from gateway.schedule.linear import Entries, Program
from gateway.schedule.options import Levels, Options, Picks
from gateway.schedule.order import in_order
from gateway.schedule.pool import Pool
from gateway.schedule.rounds import Answer
from gateway.schedule.weights import Weights

_PROVEN = 1 - 1e-7
_TIE_BREAK = 1e-3  # of the highest price: among equals, the cover of least energy


class Exact:
    """When the lightest cover weighs w at the LP's prices, those over w prove a bound.

    So it ends at the optimum, if the field has no sleep draw. An iteration is one new cover.
    """

    def __init__(self, rng: Generator) -> None:
        self._rng = rng

    def search(self, options: Options, problem: Problem, budget: Budget) -> Answer:
        charge_mah = problem.charge_mah
        bound = best_bound(options, charge_mah, budget.share(0.3))
        pool = Pool(options, charge_mah, bound.hours(charge_mah))
        cheap = Weights(options, options.draw_ma / charge_mah[options.node])
        pool.add(options.levels(complete(Picks.empty(16), cheap, self._rng, 1)))
        pool.solve(None)
        searching, iterations = budget.share(0.9 if options.sleepy else 0.98), 0
        while pool.lifetime_h < _PROVEN * bound.hours(charge_mah) and not searching.spent(
            iterations
        ):
            iterations += 1
            found = _lightest(options, pool.prices + _TIE_BREAK * pool.prices.max(), searching)
            if found and pool.cost(found[0])[0] > _PROVEN:
                found = _lightest(options, pool.prices, searching)
                if found and found[1] > 0:
                    proof = Bound(pool.prices / found[1])
                    bound = min(bound, proof, key=lambda each: each.hours(charge_mah))
            if not (found and pool.add(found[0]) and pool.solve(searching)):
                break
            budget.progress(pool.lifetime_h, bound.hours(charge_mah))
        return Answer(in_order(pool.timetable(), problem, pool.prices, budget), bound, pool.prices)


def _lightest(options: Options, prices: Floats, budget: Budget) -> tuple[Levels, float] | None:
    """The lightest cover at these prices, and a weight that none is under. None if time ran out."""
    weight = prices[options.node] * options.draw_ma
    program = Program(np.full(options.targets, -1.0))
    option, column = np.nonzero(options.members < options.targets)
    program.add_columns(-weight, Entries.join((options.members[option, column], option, -1.0)), 1)
    if (solved := program.solve_whole(budget)) is None:
        return None
    taken = np.flatnonzero(solved[0] > 0.5)
    picks = highest(options, 1, np.zeros_like(taken), taken)
    return options.levels(trim(picks, options, np.append(weight, 0))), -solved[1]
