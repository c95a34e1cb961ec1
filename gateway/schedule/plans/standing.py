"""The plan that stands between two searches, kept true to a live field at little cost."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.schedule.bounds.relaxation import HAVE_HIGHS
from gateway.schedule.interface import Budget
from gateway.schedule.search.repair import complete
from gateway.schedule.search.trim import trim
from gateway.schedule.search.weights import Weights
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.options import Levels, Options
from gateway.schedule.tables.timetable import Timetable

# Dropping the covers that are too brief may cost this share of `shortest_h` for each of them, but
# for no more than `_MOST_LOSSES` of them, as in a large field nearly every cover is brief.
_BRIEF_LOSS, _MOST_LOSSES = 0.5, 2


def carried_over(table: Timetable, options: Options, prices: Floats, rng: Generator) -> Timetable:
    """The same covers in a changed field, each made whole where it no longer is."""
    levels = options.matched_by_id(table.levels, table.options.problem.nodes)
    covers = Covers.of(options, levels)
    if len(broken := np.flatnonzero(~covers.are_whole)):
        weights = Weights.at_prices(options, prices)
        levels[broken] = complete(covers.rows(broken), weights, rng, noise=0.2).levels
    return Timetable(options, levels, table.hours)


def from_now(table: Timetable, running: Levels, passed_h: float) -> Timetable:
    """The rest of the plan. If the field has patched its cover, the patch stands."""
    if not running.any():
        return table
    ends_h = table.hours.cumsum() - passed_h
    unlike = np.count_nonzero(table.levels != running, axis=1)
    # The running cover is the one most like the field's levels; of equals, the nearest in time.
    now = int(np.lexsort((abs(ends_h - table.hours / 2), unlike))[0])
    levels, hours = table.levels[now:].copy(), table.hours[now:].copy()
    hours[0] = np.clip(ends_h[now], 0, hours[0])
    if unlike[now] and (patched := Covers.of(table.options, running)).are_whole.all():
        levels[0] = trim(patched, table.options.draw_ma.ravel()).levels
    return Timetable(table.options, levels, hours)


def can_retime(table: Timetable) -> bool:
    return HAVE_HIGHS and table.fits_an_lp


def retimed(table: Timetable, charge_mah: Floats, shortest_h: float, budget: Budget) -> Timetable:
    """The same covers in the same order, with the time shared out afresh.

    Some may get no hours. Those under `shortest_h` get none if the others can nearly make up for
    them.
    """
    table = _shared_out(table, charge_mah, budget)
    is_brief = (table.hours > 0) & (table.hours < shortest_h)
    is_brief[0] = False  # it is running already
    kept = np.flatnonzero((table.hours > 0) & ~is_brief)
    if not (is_brief.any() and len(kept)):
        return table
    hours = np.zeros(len(table.hours))
    hours[kept] = _shared_out(table.take(kept), charge_mah, budget).hours
    lost_h = table.lifetime_h - hours.sum()
    most_h = _BRIEF_LOSS * shortest_h * min(int(is_brief.sum()), _MOST_LOSSES)
    return table.lasting(hours) if lost_h < most_h else table


def _shared_out(table: Timetable, charge_mah: Floats, budget: Budget) -> Timetable:
    from gateway.schedule.plans.order import master_of

    master = master_of(table.lasting(table.hours + 1e-9 * table.lifetime_h), charge_mah)
    if not master.solve(budget):
        return table.within(charge_mah)
    hours_of = {row.tobytes(): h for row, h in zip(master.levels, master.hours, strict=True)}
    # With sleep the LP has put a cover that comes twice at its last place.
    order = slice(None, None, -1 if table.options.has_sleep_draw else 1)
    hours = np.array([hours_of.pop(row.tobytes(), 0) for row in table.levels[order]], float)
    return table.lasting(hours[order]).within(charge_mah)
