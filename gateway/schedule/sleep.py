"""Planning where sleep draws charge, so that the order of the covers matters.

A node pays for its sleep only until its last duty. For a fixed order that is still an LP, so the
search takes turns: it fits new covers into the order, and then lets each node retire
as the new order allows.
"""

from functools import partial

from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.model.problem import Problem
from gateway.model.settings import PaperSettings
from gateway.schedule.bound import MET, Bound
from gateway.schedule.breeder import breed
from gateway.schedule.covers import complete
from gateway.schedule.interface import Budget, Stall
from gateway.schedule.options import Levels, Picks
from gateway.schedule.order import staged
from gateway.schedule.pool import Pool
from gateway.schedule.rule import Round, run_down
from gateway.schedule.timetable import Timetable

_STAGES_A_SOLVE = 3
_SOLVES_AN_ORDER = 4
_SPARE_COVERS = 100
_FLOOR = 1e-3  # of the highest price


def around_sleep(
    start: Timetable,
    problem: Problem,
    bound: Bound,
    settings: PaperSettings,
    rng: Generator,
    budget: Budget,
) -> tuple[Timetable, Floats]:
    """The longest timetable that can be made from this order or the paper's rule, with prices."""
    charge_mah = problem.charge_mah
    bound_h = bound.hours(charge_mah)
    # The paper's rule uses nodes up one by one, which is good where sleep is dear.
    by_rule = run_down(
        start.options, problem, budget.share(0.15), rng, partial(_cheap, rng), bound=bound
    )
    starts = [
        _solved(each.within(charge_mah), charge_mah, budget) for each in (start, by_rule.timetable)
    ]
    table, pool = max(starts, key=lambda each: each[0].lifetime_h)
    prices, stall = bound.prices, Stall()
    while pool:
        budget.progress(table.lifetime_h, bound_h)
        prices = pool.prices
        if table.lifetime_h >= MET * bound_h or stall.ends(table.lifetime_h, budget):
            break
        _fit_in(pool, settings, rng, budget)
        pool.prune(_SPARE_COVERS)
        table = pool.timetable()
        if stall.iterations % _SOLVES_AN_ORDER == 0:
            table, pool = _solved(table, charge_mah, budget, pool.levels)
    return table, prices


def _cheap(rng: Generator, now: Round) -> Picks:
    weights = now.weights(now.options.draw_ma)
    tries = complete(Picks.empty(16), weights, rng, 0.5)
    return tries.one(int(weights.of(tries).argmin()))


def _solved(
    table: Timetable, charge_mah: Floats, budget: Budget, others: Levels | None = None
) -> tuple[Timetable, Pool | None]:
    """Make each cover a stage of its own, and share out the time afresh."""
    pool = staged(table, charge_mah)
    if others is not None:
        pool.add(others)
    return (pool.timetable(), pool) if pool.solve(budget) else (table, None)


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
