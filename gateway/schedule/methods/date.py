"""Column generation for a date: as long as can be on the top rung, and the rest on the bottom one.

One LP holds covers of both rungs. It puts reaching the date first, and hours on the top rung
second. Each iteration breeds new covers for each rung at the LP's prices, and solves it again.
"""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.schedule.interface import Budget, Stall
from gateway.schedule.lp.date import DateLP
from gateway.schedule.methods.pricing import (
    MOST_LP_NODES,
    SOLVES_AN_ORDER,
    SmoothedPrices,
    add_covers,
    for_stage_of,
)
from gateway.schedule.needs.charges import CoverArrays
from gateway.schedule.needs.split import Rungs, Split
from gateway.schedule.plans.order import retirements
from gateway.schedule.plans.switching import nearest_first
from gateway.schedule.search.generation import Operators
from gateway.schedule.tables.options import Options
from gateway.schedule.tables.timetable import Timetable

_SPARE_COVERS = 200  # that the LP keeps though they have no hours


def search_for_date(rungs: Rungs, aim_h: float, rng: Generator, budget: Budget) -> Split | None:
    """Covers that last for `aim_h` together, or as nearly as can be.

    None if the field is too large for an LP, or the time too short for one solve.
    """
    options, bottom_options = Options(rungs.top), Options(rungs.bottom)
    charge_mah, aim_h = rungs.top.charge_mah, min(aim_h, rungs.bottom_plan.bound_h)
    # Every timetable here is over the top rung's options, whichever rung its covers are for.
    top, bottom = _timetable(rungs.top_plan, options), _timetable(rungs.bottom_plan, options)
    share = _top_share(rungs, aim_h)
    table = top.lasting(share * top.hours).followed_by(bottom.lasting((1 - share) * bottom.hours))
    if np.count_nonzero(options.top_level) > MOST_LP_NODES or not table.fits_an_lp:
        return None
    master = _master(table.within(charge_mah), len(top.hours), charge_mah, aim_h)
    if not master.solve(budget):
        return None

    table, smoothed, stall = master.timetable(), SmoothedPrices(master.prices), Stall()
    while not stall.should_stop(_score(table, master, aim_h), budget):
        prices = smoothed.next(master.prices, table.spent_mah() / charge_mah.clip(1e-300), stall)
        new_top, new_bottom = _by_rung(table, master)
        top = new_top if len(new_top.hours) else _token(top, aim_h)
        bottom = new_bottom if len(new_bottom.hours) else _token(bottom, aim_h)
        for rung, levels in ((options, top.levels), (bottom_options, bottom.levels)):
            parents, their_prices = levels, prices
            if options.has_sleep_draw:
                cover = int(rng.integers(len(levels)))
                parents, their_prices = for_stage_of(cover, levels, prices, master)
            add_covers(master, rung, parents, their_prices, Operators(), rng, budget)
        if options.has_sleep_draw and stall.iterations % SOLVES_AN_ORDER == 0:
            # Let each node retire as the present order of the covers allows.
            known = master.levels
            master = _master(top.followed_by(bottom), len(top.hours), charge_mah, aim_h)
            master.add(known)
        if not master.solve(budget):
            break
        master.prune(_SPARE_COVERS)
        table = master.timetable()
    return _in_running_order(table.within(charge_mah), master, rungs.top)


def _timetable(plan: Plan, options: Options) -> Timetable:
    hours, levels = CoverArrays.of(plan.covers, options.problem)
    return Timetable(options, levels, hours)


def _top_share(rungs: Rungs, aim_h: float) -> float:
    """To start from: this share of the top rung's plan, and the rest of the bottom's, last for
    `aim_h`. Each plan keeps within the charges, so such a mix does too, sleep aside."""
    top_h, bottom_h = rungs.top_plan.lifetime_h, rungs.bottom_plan.lifetime_h
    share = (bottom_h - aim_h) / max(bottom_h - top_h, 1e-300)
    return min(max(share, 1e-3), 1 - 1e-3)


def _master(table: Timetable, top_covers: int, charge_mah: Floats, aim_h: float) -> DateLP:
    """An LP of the table's covers, of which the first `top_covers` are the top rung's."""
    retires = retirements(table, charge_mah) if table.options.has_sleep_draw else None
    master = DateLP(table.options, charge_mah, aim_h, retires, last_top=top_covers - 1)
    master.add(table.levels)
    return master


def _score(table: Timetable, master: DateLP, aim_h: float) -> float:
    """A number that rises as the search gains: with the lifetime until that reaches the date, and
    from then on with the hours on the top rung. Any that reaches it beats any that does not."""
    if table.lifetime_h < aim_h * (1 - 1e-7):
        return 1e-6 * table.lifetime_h
    return 1e-5 * aim_h + float(table.hours @ master.on_top(table.levels))


def _by_rung(table: Timetable, master: DateLP) -> tuple[Timetable, Timetable]:
    """The top rung's covers, and the bottom rung's."""
    on_top = master.on_top(table.levels)
    return table.take(np.flatnonzero(on_top)), table.take(np.flatnonzero(~on_top))


def _token(table: Timetable, aim_h: float) -> Timetable:
    """A rung that the LP now gives no hours keeps its last covers, with next to none. They are the
    parents of its next ones, and hold its stages open."""
    return table.lasting(table.hours / table.lifetime_h * 1e-9 * aim_h)


def _in_running_order(table: Timetable, master: DateLP, problem: Problem) -> Split:
    """Each rung's covers, ordered for few changes of level unless sleep has fixed their order."""
    before, parts = table.options.row_of(problem.running), []
    for part in _by_rung(table, master):
        if len(part.hours):
            part = part if part.options.has_sleep_draw else nearest_first(part, before)
            before = part.levels[-1:]
        parts.append(CoverArrays(part.hours, part.levels).covers(problem))
    return Split(*parts)
