"""Planning where sleep draws charge, so that the order of the covers matters.

A node pays for its sleep only until its last duty. For a fixed order that is still an LP, so the
search takes turns: it fits new covers into the order, and then lets each node retire as the new
order allows.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.schedule.bounds.bound import BOUND_MET
from gateway.schedule.interface import Budget, Stall
from gateway.schedule.lp.master import MasterLP
from gateway.schedule.methods.method import Task
from gateway.schedule.methods.rolling import roll
from gateway.schedule.methods.sequential import Turn, run_down
from gateway.schedule.plans.order import ordered_for_sleep, staged_master
from gateway.schedule.search.generation import Operators, breed
from gateway.schedule.search.repair import complete_critical_first
from gateway.schedule.search.weights import Weights
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.timetable import Timetable

QUICK_ROLL = 3  # iterations for a life to start from
_STAGES_A_SOLVE = 3
_SOLVES_AN_ORDER = 4
_RESTARTS = 4  # in a row that gain nothing
_SPARE_COVERS = 100
_FLOOR = 1e-3  # of the highest price
_RETIRED = 1e6  # times the highest price, for a node that is no longer kept alive


class _Found(NamedTuple):
    """`master` is None if there was no time to solve it."""

    table: Timetable
    master: MasterLP | None

    @property
    def lifetime_h(self) -> float:
        return self.table.lifetime_h


def search_with_sleep(
    firsts: Iterable[Timetable], task: Task, operators: Operators, rng: Generator, budget: Budget
) -> tuple[Timetable, Floats]:
    """The longest timetable that can be made from these orders or from others, and its prices."""
    charge_mah = task.charge_mah
    bound_h = task.proofs.hours(charge_mah)

    def solved(table: Timetable) -> _Found:
        found = _solved(table.within(charge_mah), charge_mah, budget)
        budget.progress(found.lifetime_h, bound_h)
        return found

    def another() -> _Found:
        make = roll if rng.random() < 0.5 else cheapest_first
        return solved(make(task, operators, rng, budget.share(0.15).at_most(QUICK_ROLL).quiet()))

    starts = sorted(map(solved, firsts), key=lambda each: each.lifetime_h)
    best, iterations, failures = starts[-1], 0, 0
    while (
        failures < _RESTARTS
        and best.lifetime_h < BOUND_MET * bound_h
        and not budget.spent(iterations)
    ):
        found, stall, before_h = starts.pop() if starts else another(), Stall(), best.lifetime_h
        while found.master and not (
            stall.should_stop(found.lifetime_h, budget) or budget.spent(iterations)
        ):
            iterations += 1
            _fit_in(found.master, operators, rng, budget)
            found = _Found(found.master.timetable(), found.master)
            if stall.iterations % _SOLVES_AN_ORDER == 0:
                found = _solved(found.table, charge_mah, budget, found.master)
            best = max(found, best, key=lambda each: each.lifetime_h)
            budget.progress(best.lifetime_h, bound_h)
        failures = 0 if best.lifetime_h > before_h / BOUND_MET else failures + 1
        if best.master and not failures:
            reordered = ordered_for_sleep(best.table, best.master.prices).within(charge_mah)
            starts.append(_solved(reordered, charge_mah, budget, best.master))
    return best.table, best.master.prices if best.master else task.proofs.bound.prices


def cheapest_first(task: Task, operators: Operators, rng: Generator, budget: Budget) -> Timetable:
    """The paper's rule uses nodes up one by one, which is good where sleep is dear."""

    def cheapest(turn: Turn) -> Covers:
        weights = turn.weights(turn.options.draw_ma)
        tries = complete_critical_first(Covers.empty(turn.options, 16), weights, rng, 0.5)
        return tries.lightest(weights.weight)

    return run_down(task, budget, rng, cheapest)


def _solved(
    table: Timetable, charge_mah: Floats, budget: Budget, old: MasterLP | None = None
) -> _Found:
    """Make each cover a stage of its own, and share out the time afresh."""
    master = staged_master(table, charge_mah)
    if old:
        master.add(old.levels)
    return _Found(master.timetable(), master) if master.solve(budget) else _Found(table, None)


def _fit_in(master: MasterLP, operators: Operators, rng: Generator, budget: Budget) -> None:
    """Breed covers for a few stages, each from the nodes that are still alive there."""
    assert master.retires is not None
    options, table = master.options, master.timetable()
    stages = master.stages(table.levels)
    prices = master.prices + _FLOOR * master.prices.max()
    for k in rng.integers(len(stages), size=_STAGES_A_SOLVE).tolist():
        alive = master.retires >= stages[k]
        weights = Weights(
            options, np.where(alive, prices, _RETIRED * prices.max()) * options.draw_ma
        )
        found = breed(table.levels[max(k - 5, 0) :] * alive, weights, operators, rng, budget).levels
        master.add(found[master.cost(found) < 1 - 1e-7])
    master.solve(budget)
    master.prune(_SPARE_COVERS)
