"""Planning where sleep draws charge, so that the order of the covers matters.

A node pays for its sleep only until its last duty. For a fixed order that is still an LP, so the
search takes turns: it fits new covers into the order, and then lets each node retire as the new
order allows.
"""

from collections.abc import Iterable
from typing import NamedTuple

from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.schedule.bounds.bound import BOUND_MET
from gateway.schedule.interface import Budget, Stall
from gateway.schedule.lp.master import MasterLP
from gateway.schedule.methods.method import Task
from gateway.schedule.methods.pricing import PRICE_FLOOR, SOLVES_AN_ORDER, add_covers, for_stage_of
from gateway.schedule.methods.rolling import roll
from gateway.schedule.methods.sequential import Turn, run_down
from gateway.schedule.plans.order import ordered_for_sleep, staged_master
from gateway.schedule.search.generation import Operators
from gateway.schedule.search.repair import complete_critical_first
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.timetable import Timetable

QUICK_ROLL = 3  # iterations, for a life that is only a start
_STAGES_A_SOLVE = 3  # that get new covers
_RESTARTS = 4  # from another order; the search ends when so many in a row gain nothing
_SPARE_COVERS = 100  # that the LP keeps though they have no hours


class _Found(NamedTuple):
    """`master` is None if there was no time to solve it."""

    table: Timetable
    master: MasterLP | None

    @property
    def lifetime_h(self) -> float:
        return self.table.lifetime_h


def search_with_sleep(
    first_orders: Iterable[Timetable],
    task: Task,
    operators: Operators,
    rng: Generator,
    budget: Budget,
) -> tuple[Timetable, Floats]:
    """The longest timetable found, and its prices.

    It improves each of `first_orders`, the longest first, until that stalls, and then random new
    ones.
    """
    charge_mah = task.charge_mah
    bound_h = task.proofs.hours(charge_mah)

    def solved(table: Timetable) -> _Found:
        found = _solved(table.within(charge_mah), charge_mah, budget)
        budget.progress(found.lifetime_h, bound_h)
        return found

    def restart() -> _Found:
        rolls, quick = rng.random() < 0.5, budget.share(0.15).at_most(QUICK_ROLL).quiet()
        return solved(
            roll(task, operators, rng, quick) if rolls else cheapest_first(task, rng, quick)
        )

    starts = sorted(map(solved, first_orders), key=lambda each: each.lifetime_h)
    best, iterations, failures = starts[-1], 0, 0
    while (
        failures < _RESTARTS
        and best.lifetime_h < BOUND_MET * bound_h
        and not budget.spent(iterations)
    ):
        found, stall, before_h = starts.pop() if starts else restart(), Stall(), best.lifetime_h
        while found.master and not (
            stall.should_stop(found.lifetime_h, budget) or budget.spent(iterations)
        ):
            iterations += 1
            _fit_in(found.master, operators, rng, budget)
            found = _Found(found.master.timetable(), found.master)
            if stall.iterations % SOLVES_AN_ORDER == 0:
                found = _solved(found.table, charge_mah, budget, found.master)
            best = max(found, best, key=lambda each: each.lifetime_h)
            budget.progress(best.lifetime_h, bound_h)
        failures = 0 if best.lifetime_h > before_h / BOUND_MET else failures + 1
        if best.master and not failures:
            reordered = ordered_for_sleep(best.table, best.master.prices).within(charge_mah)
            starts.append(_solved(reordered, charge_mah, budget, best.master))
    return best.table, best.master.prices if best.master else task.proofs.bound.prices


def cheapest_first(task: Task, rng: Generator, budget: Budget) -> Timetable:
    """A life by the paper's rule: always the cover of least energy, until a member is flat.

    That uses nodes up one by one, which is good where sleep draws much.
    """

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
    levels, floored = master.timetable().levels, master.prices + PRICE_FLOOR * master.prices.max()
    for cover in rng.integers(len(levels), size=_STAGES_A_SOLVE).tolist():
        parents, prices = for_stage_of(cover, levels, floored, master)
        add_covers(master, master.options, parents, prices, operators, rng, budget)
    master.solve(budget)
    master.prune(_SPARE_COVERS)
