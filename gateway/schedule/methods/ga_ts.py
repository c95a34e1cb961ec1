"""`ga-ts`: column generation, with the paper's GA-TS as its pricing.

This module chooses among the searches. A *small* field is one whose LP can be solved again and
again: it is seeded (`seeding`), and then improved by column generation (`columns`). Any other has
its life played through once, at prices that follow the charge left (`rolling`), and the LP gets
what time remains. A field whose sleep draws charge goes to `sleep`.
"""

import time
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.random import Generator

from gateway.schedule.bounds.bound import BOUND_MET
from gateway.schedule.interface import Budget
from gateway.schedule.lp.master import MasterLP
from gateway.schedule.methods.columns import generate_columns
from gateway.schedule.methods.method import Result, Task
from gateway.schedule.methods.pricing import MOST_LP_NODES
from gateway.schedule.methods.rolling import roll
from gateway.schedule.methods.seeding import SEED_STEPS, seed_master
from gateway.schedule.methods.sleep import QUICK_ROLL, cheapest_first, search_with_sleep
from gateway.schedule.plans.order import ordered_for_sleep
from gateway.schedule.search.generation import Operators
from gateway.schedule.search.repair import complete
from gateway.schedule.search.weights import Weights
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.options import Levels
from gateway.schedule.tables.timetable import Timetable

# Shares of the bound.
_TOO_POOR = 0.5  # covers that give less are too few for column generation to start from
_CUT_SHORT = 0.8  # a roll that gives less, and had no time left, goes on in the next round
_WARM = 0.9  # enough for column generation to start from, with no more seeds
_NEARLY = 0.98  # enough to skip the second seeding, or a large field's roll
# A field is small up to `_ALWAYS_SMALL` nodes. It is so up to `MOST_LP_NODES` if there is time for
# `_AMPLE_COVERS` greedy covers, or if in effect under `_FEW_PRICED` of its nodes have a price.
_ALWAYS_SMALL, _AMPLE_COVERS, _FEW_PRICED = 250, 3000, 0.2
_FEW_COVERS = 60  # if so many covers can make a whole life, the seeds may already hold them
_A_LARGE_SOLVE = 100  # iterations: on a large field, a solve and its breeding count as so many
_SLEEP_FREE_ITERATIONS = 30  # of a search that ignores sleep, for an order to start from


class GaTs:
    """An iteration of its budget is a solve of the LP, or about a dozen generations without one."""

    def __init__(self, rng: Generator, operators: Operators | None = None) -> None:
        self._rng, self._operators = rng, operators or Operators()

    def search(self, task: Task, budget: Budget) -> Result:
        options, charge_mah, bound = task.options, task.charge_mah, task.proofs.bound
        bound_h = bound.hours(charge_mah)
        weights = Weights.at_prices(options, bound.prices)
        sample, took_s = self._sample(weights)
        is_small = _is_small(task, has_time=budget.left_s > _AMPLE_COVERS * took_s)
        if options.has_sleep_draw:
            return self._with_sleep(task, budget, is_small=is_small)

        master = MasterLP(options, charge_mah, bound_h)
        # Start from the covers in hand, if this is not the first round.
        known = task.standing.levels if task.standing and task.standing.fits_an_lp else task.running
        if known.any():
            master.add(complete(Covers.of(options, known), weights, self._rng).levels)
            master.solve(budget.share(0.2))
        # A large field may still be easy, if a few targets are its bottleneck and covers last long.
        lasts_h = np.median(charge_mah[sample > 0] / options.draws_ma(sample)[sample > 0])
        may_be_easy = task.proofs.is_local and bound_h <= _FEW_COVERS * float(lasts_h)
        if master.lifetime_h < _WARM * bound_h and (is_small or may_be_easy):
            self._seed(
                master, task, budget.share(1 if is_small else 0.3), 0 if is_small else _TOO_POOR
            )
        enough = _TOO_POOR if is_small else _WARM if may_be_easy else _NEARLY
        if master.lifetime_h < enough * bound_h:
            rolled = self._roll(task, budget.share(0.4 if is_small else 1), may_be_easy)
            if not (rolled.fits_an_lp and master.add(rolled.levels) and master.solve(budget)):
                is_longer = rolled.lifetime_h >= master.lifetime_h
                return _without_lp(rolled if is_longer else master.timetable(), task, budget)
        if not (is_small or may_be_easy) and budget.iterations is not None:
            budget = budget.at_most(budget.iterations // _A_LARGE_SOLVE)
        generate_columns(master, charge_mah, bound, self._operators, self._rng, budget)
        is_unfinished = budget.over() and master.lifetime_h < BOUND_MET * bound_h
        return Result(master.timetable(), master.prices, is_unfinished)

    def _sample(self, weights: Weights) -> tuple[Levels, float]:
        """A greedy cover, and the seconds that one takes. The first call is slow, so a field that
        may be small is timed twice."""
        took_s = []
        for _ in range(1 + (weights.options.nodes <= MOST_LP_NODES)):
            began = time.thread_time()
            sample = complete(Covers.empty(weights.options, 1), weights, self._rng).levels[0]
            took_s.append(time.thread_time() - began)
        return sample, min(took_s)

    def _seed(self, master: MasterLP, task: Task, budget: Budget, hopeless: float) -> None:
        """Under the share `hopeless` of the bound, a second seeding is not worth its time."""
        bound = task.proofs.bound
        bound_h = bound.hours(task.charge_mah)
        for steps in SEED_STEPS:
            seed_master(master, task.charge_mah, bound, steps, self._rng, budget)
            budget.progress(master.lifetime_h, bound_h)
            if not hopeless <= master.lifetime_h / bound_h <= _NEARLY or budget.over():
                return

    def _roll(self, task: Task, budget: Budget, may_be_easy: bool) -> Timetable:
        """A roll takes all the time that it is given, so an easy field first gets a quick one."""
        tables = []
        if may_be_easy and budget.left_s > 2:
            quick = budget.share(0.15).at_most(QUICK_ROLL)
            tables.append(roll(task, self._operators, self._rng, quick))
            if tables[0].lifetime_h > BOUND_MET * task.proofs.hours(task.charge_mah):
                return tables[0]
        tables.append(roll(task, self._operators, self._rng, budget))
        return max(tables, key=lambda table: table.lifetime_h)

    def _with_sleep(self, task: Task, budget: Budget, *, is_small: bool) -> Result:
        if is_small:
            firsts: Iterable[Timetable] = self._first_orders(task, budget)
        else:
            rolled = roll(task, self._operators, self._rng, budget)
            if not rolled.fits_an_lp:
                return _without_lp(rolled, task, budget)
            firsts = [rolled]
        table, prices = search_with_sleep(firsts, task, self._operators, self._rng, budget)
        return Result(table, prices, unfinished=budget.over())

    def _first_orders(self, task: Task, budget: Budget) -> Iterator[Timetable]:
        """Timetables for the search with sleep to start from. Each is the best on some fields."""
        quick = budget.at_most(QUICK_ROLL).quiet()
        if task.standing is not None and task.standing.lifetime_h:
            yield task.standing.lasting(task.standing.hours + 1e-6 * task.standing.lifetime_h)
            yield roll(task, self._operators, self._rng, quick.share(0.3))
            return
        yield cheapest_first(task, self._rng, quick.share(0.15))
        charge_mah, bound = task.charge_mah, task.proofs.bound
        master = MasterLP(task.options, charge_mah, bound.hours(charge_mah))
        as_if_free = budget.share(0.2).at_most(_SLEEP_FREE_ITERATIONS).quiet()
        self._seed(master, task, as_if_free, hopeless=0)
        generate_columns(master, charge_mah, bound, self._operators, self._rng, as_if_free)
        yield ordered_for_sleep(master.timetable(), master.prices)
        yield roll(task, self._operators, self._rng, quick.share(0.3))


def _is_small(task: Task, *, has_time: bool) -> bool:
    prices, nodes = task.proofs.bound.prices, int(np.count_nonzero(task.options.top_level))
    # If n nodes had equal prices and the rest none, sum(p) ** 2 / sum(p ** 2) would be n.
    few_are_priced = prices.sum() ** 2 < _FEW_PRICED * nodes * (prices @ prices)
    return nodes <= (MOST_LP_NODES if has_time or few_are_priced else _ALWAYS_SMALL)


def _without_lp(table: Timetable, task: Task, budget: Budget) -> Result:
    """A roll uses all its time in any case, so only a short life shows that the clock cut it."""
    is_short = table.lifetime_h < _CUT_SHORT * task.proofs.hours(task.charge_mah)
    return Result(table, task.proofs.bound.prices, unfinished=is_short and budget.over())
