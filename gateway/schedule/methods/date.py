"""Column generation for a date: GA-TS breeds covers for both rungs, at one LP's prices."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.schedule.interface import Budget, Stall
from gateway.schedule.lp.date import DateLP
from gateway.schedule.needs.charges import CoverArrays
from gateway.schedule.needs.split import Split
from gateway.schedule.plans.order import retirements
from gateway.schedule.plans.switching import nearest_first
from gateway.schedule.search.generation import Operators, breed
from gateway.schedule.search.weights import Weights
from gateway.schedule.tables.options import Options
from gateway.schedule.tables.timetable import Timetable

_MOST_NODES = 600  # as for the plain search: an LP is too slow for more
_STEADY, _FLOOR, _RETIRED = 0.7, 1e-3, 1e6  # as in `columns` and `sleep`
_SOLVES_AN_ORDER, _SPARE_COVERS = 4, 200


def search_for_date(
    problem: Problem,
    vital: Problem,
    top: Plan,
    low: Plan,
    aim_h: float,
    rng: Generator,
    budget: Budget,
) -> Split | None:
    """From each rung's own plan. None if the field is too large for this, or the time too short."""
    rungs = Options(problem), Options(vital)
    options, charge_mah, aim_h = rungs[0], problem.charge_mah, min(aim_h, low.bound_h)
    upper, lower = (_table(options, CoverArrays.of(plan.covers, problem)) for plan in (top, low))
    # A share of each plan keeps within the charges, sleep aside.
    share = (low.lifetime_h - aim_h) / max(low.lifetime_h - top.lifetime_h, 1e-300)
    share = min(max(share, 1e-3), 1 - 1e-3)
    table = upper.lasting(share * upper.hours).followed_by(lower.lasting((1 - share) * lower.hours))
    if np.count_nonzero(options.top_level) > _MOST_NODES or not table.fits_an_lp:
        return None
    master = _master(table.within(charge_mah), len(upper.hours), charge_mah, aim_h)
    if not master.solve(budget):
        return None
    table, steady, stall = master.timetable(), master.prices, Stall()
    while not stall.should_stop(_merit(table, master, aim_h), budget):
        steady = _STEADY * steady + (1 - _STEADY) * master.prices
        prices = master.prices if stall.idle % 2 else steady
        spent = (table.spent_mah() / charge_mah.clip(1e-300)).clip(max=1)
        prices = prices + _FLOOR * (prices.max() or 1) * np.exp(4 * (spent - 1))
        on_top = master.on_top(table.levels)
        parts = table.take(np.flatnonzero(on_top)), table.take(np.flatnonzero(~on_top))
        # A rung that has no hours now keeps a cover, to breed from and to hold its place.
        upper, lower = (
            part if len(part.hours) else old.lasting(old.hours / old.lifetime_h * 1e-9 * aim_h)
            for part, old in zip(parts, (upper, lower), strict=True)
        )
        for rung, parents in zip(rungs, (upper, lower), strict=True):
            _breed_into(master, rung, parents, prices, rng, budget)
        if options.has_sleep_draw and stall.iterations % _SOLVES_AN_ORDER == 0:
            known = master.levels
            master = _master(upper.followed_by(lower), len(upper.hours), charge_mah, aim_h)
            master.add(known)
        if not master.solve(budget):
            break
        master.prune(_SPARE_COVERS)
        table = master.timetable()
    return _split(table.within(charge_mah), master, problem)


def _table(options: Options, course: CoverArrays) -> Timetable:
    return Timetable(options, course.levels, course.hours)


def _master(table: Timetable, tops: int, charge_mah: Floats, aim_h: float) -> DateLP:
    retires = retirements(table, charge_mah) if table.options.has_sleep_draw else None
    master = DateLP(table.options, charge_mah, aim_h, retires, tops - 1)
    master.add(table.levels)
    return master


def _merit(table: Timetable, master: DateLP, aim_h: float) -> float:
    if table.lifetime_h < aim_h * (1 - 1e-7):
        return 1e-6 * table.lifetime_h
    return 1e-5 * aim_h + float(table.hours @ master.on_top(table.levels))


def _breed_into(
    master: DateLP,
    rung: Options,
    parents: Timetable,
    prices: Floats,
    rng: Generator,
    budget: Budget,
) -> None:
    """With sleep, for the stage of one parent, from the nodes that are still alive there."""
    levels = parents.levels
    if master.retires is not None:
        k = int(rng.integers(len(levels)))
        is_alive = master.retires >= master.stages(levels[k : k + 1])[0]
        levels = levels[max(k - 5, 0) :] * is_alive
        prices = np.where(is_alive, prices, _RETIRED * prices.max())
    found = breed(levels, Weights(rung, prices * rung.draw_ma), Operators(), rng, budget).levels
    master.add(found[master.cost(found) < 1 - 1e-7])


def _split(table: Timetable, master: DateLP, problem: Problem) -> Split:
    on_top, before, parts = master.on_top(table.levels), table.options.row_of(problem.running), []
    for part in map(table.take, (np.flatnonzero(on_top), np.flatnonzero(~on_top))):
        if len(part.hours):
            part = part if part.options.has_sleep_draw else nearest_first(part, before)
            before = part.levels[-1:]
        parts.append(CoverArrays(part.hours, part.levels).covers(problem))
    return Split(*parts)
