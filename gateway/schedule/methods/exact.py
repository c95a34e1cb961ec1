"""`exact`: column generation with a MIP as its pricing (Cerulli et al.; Rossi et al., 2012)."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.schedule.bounds.bound import Bound
from gateway.schedule.interface import Budget
from gateway.schedule.lp.highs import Entries, Program
from gateway.schedule.lp.master import MasterLP
from gateway.schedule.methods.method import Result, Task
from gateway.schedule.methods.seeding import SEED_STEPS, seed_master
from gateway.schedule.plans.order import with_sleep_counted
from gateway.schedule.search.chromosomes import decode
from gateway.schedule.search.trim import trim
from gateway.schedule.tables.options import Levels, Options

_PROVEN = 1 - 1e-7
_TIE_BREAK = 1e-3  # of the highest price: among equals, the cover of least energy
_FOR_A_MIP = 0.25  # of the time left; the best cover that it has by then may well be light enough


class Exact:
    """If no cover weighs less than w at the LP's duals, then the duals divided by w prove a bound.

    So it ends at the optimum, if the field has no sleep draw. It begins from the default's first
    covers. An iteration is one new cover.
    """

    def __init__(self, rng: Generator) -> None:
        self._rng = rng

    def search(self, task: Task, budget: Budget) -> Result:
        options, charge_mah, proofs = task.options, task.charge_mah, task.proofs
        master = MasterLP(options, charge_mah, proofs.hours(charge_mah))
        searching, iterations = budget.share(0.9 if options.has_sleep_draw else 1), 0
        for steps in SEED_STEPS:
            if master.lifetime_h < _PROVEN * proofs.hours(charge_mah):
                seed_master(master, charge_mah, proofs.bound, steps, self._rng, searching)
        best = proofs.bound
        while master.lifetime_h < _PROVEN * (bound_h := best.hours(charge_mah)):
            budget.progress(master.lifetime_h, bound_h)
            if searching.spent(iterations):
                break
            iterations, prices = iterations + 1, master.prices
            found = _lightest(
                options, prices + _TIE_BREAK * prices.max(), searching.share(_FOR_A_MIP)
            )
            if not found or master.cost(found[0])[0] > _PROVEN:
                found = _lightest(options, prices, searching)
                if found and found[1] > 0:
                    proof = Bound(prices[None] / found[1], np.zeros((1, options.nodes)))
                    best = min(best, proof, key=lambda each: each.hours(charge_mah))
            if not (found and master.add(found[0]) and master.solve(searching)):
                break
        proofs.add(best)
        return Result(
            with_sleep_counted(master.timetable(), charge_mah, master.prices, budget), master.prices
        )


def _lightest(options: Options, prices: Floats, budget: Budget) -> tuple[Levels, float] | None:
    """The lightest cover found in time, and a proven lower bound on the weight of any cover."""
    option, weight = np.flatnonzero(options.is_minimal), (prices * options.draw_ma).ravel()
    place, target = options.targets_of(option)
    limits, parts = [-options.need.astype(float)], [(target, place, -1.0)]
    if options.need.max() > 1:  # two levels of one node are not two watchers
        limits.append(np.ones(options.nodes))
        parts.append((options.targets + option % options.nodes, np.arange(len(option)), 1.0))
    program = Program(np.concatenate(limits))
    program.add_columns(-weight[option], Entries.join(*parts), 1)
    if (solved := program.solve_whole(budget)) is None:
        return None
    return trim(decode(option[None, solved[0] > 0.5], options), weight).levels, -solved[1]
