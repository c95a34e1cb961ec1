"""Planning where sleep draws charge, so that the order of the covers matters.

A node pays for its sleep only until its last duty. For a fixed order that is still an LP, so the
search takes turns: it fits new covers into the order, and then lets each node retire
as the new order allows.
"""

from functools import partial
from typing import NamedTuple

from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.model.problem import Problem
from gateway.model.settings import PaperSettings
from gateway.schedule.bound import MET, Bound
from gateway.schedule.breeder import breed
from gateway.schedule.covers import complete
from gateway.schedule.interface import Budget, Stall
from gateway.schedule.options import Picks
from gateway.schedule.order import finishing_early, staged
from gateway.schedule.pool import Pool
from gateway.schedule.rule import Round, run_down
from gateway.schedule.timetable import Timetable

_STAGES_A_SOLVE = 3
_SOLVES_AN_ORDER = 4
_RESTARTS = 4  # in a row that gain nothing
_SPARE_COVERS = 100
_FLOOR = 1e-3  # of the highest price


class _Found(NamedTuple):
    """`pool` is None if there was no time to solve it."""

    table: Timetable
    pool: Pool | None

    @property
    def lifetime_h(self) -> float:
        return self.table.lifetime_h


def around_sleep(
    start: Timetable,
    problem: Problem,
    bound: Bound,
    settings: PaperSettings,
    rng: Generator,
    budget: Budget,
) -> tuple[Timetable, Floats]:
    """The longest timetable that can be made from this order or from others, and its prices."""
    options, charge_mah = start.options, problem.charge_mah
    bound_h = bound.hours(charge_mah)

    def by_rule() -> _Found:
        """The paper's rule uses nodes up one by one, which is good where sleep is dear."""
        ruled = run_down(
            options, problem, budget.share(0.15), rng, partial(_cheap, rng), bound=bound
        )
        return _solved(ruled.timetable.within(charge_mah), charge_mah, budget)

    starts = [_solved(start.within(charge_mah), charge_mah, budget), by_rule()]
    starts.sort(key=lambda each: each.lifetime_h)
    best, iterations, failures = starts[-1], 0, 0
    while failures < _RESTARTS and best.lifetime_h < MET * bound_h and not budget.spent(iterations):
        found, stall, before_h = starts.pop() if starts else by_rule(), Stall(), best.lifetime_h
        while (
            found.pool and not stall.ends(found.lifetime_h, budget) and not budget.spent(iterations)
        ):
            iterations += 1
            _fit_in(found.pool, settings, rng, budget)
            found = _Found(found.pool.timetable(), found.pool)
            if stall.iterations % _SOLVES_AN_ORDER == 0:
                found = _solved(found.table, charge_mah, budget, found.pool)
            best = max(found, best, key=lambda each: each.lifetime_h)
            budget.progress(best.lifetime_h, bound_h)
        failures = 0 if best.lifetime_h > before_h / MET else failures + 1
        if best.pool and not failures:
            reordered = finishing_early(best.table, best.pool.prices).within(charge_mah)
            starts.append(_solved(reordered, charge_mah, budget, best.pool))
    return best.table, best.pool.prices if best.pool else bound.prices


def _cheap(rng: Generator, now: Round) -> Picks:
    weights = now.weights(now.options.draw_ma)
    tries = complete(Picks.empty(16), weights, rng, 0.5)
    return tries.one(int(weights.of(tries).argmin()))


def _solved(
    table: Timetable, charge_mah: Floats, budget: Budget, old: Pool | None = None
) -> _Found:
    """Make each cover a stage of its own, and share out the time afresh."""
    pool = staged(table, charge_mah)
    if old:
        pool.add(old.levels)
    return _Found(pool.timetable(), pool) if pool.solve(budget) else _Found(table, None)


def _fit_in(pool: Pool, settings: PaperSettings, rng: Generator, budget: Budget) -> None:
    """Breed covers for a few stages, each from the nodes that are still alive there."""
    assert pool.retires is not None
    table = pool.timetable()
    stages = pool.stages(table.levels)
    prices = pool.prices + _FLOOR * pool.prices.max()
    for k in rng.integers(len(stages), size=_STAGES_A_SOLVE).tolist():
        parents = table.levels[max(k - 5, 0) :]
        found = breed(
            pool.options, parents, prices, settings, rng, budget, pool.retires >= stages[k]
        )
        pool.add(found[pool.cost(found) < 1 - 1e-7])
    pool.solve(budget)
    pool.prune(_SPARE_COVERS)
