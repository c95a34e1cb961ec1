"""Column generation for a date: as long as can be on the top rung, and the rest on the bottom one.

One LP holds covers of both rungs. It puts a date that can be reached first, and the aim's worth
second. Each iteration breeds new covers for each rung at the LP's prices, and solves it again.
"""

from typing import NamedTuple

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
from gateway.schedule.needs.aim import VITAL_OVER_TOP, Aim
from gateway.schedule.needs.charges import CoverArrays
from gateway.schedule.needs.split import Rungs, Split
from gateway.schedule.plans.order import ordered_for_sleep, retirements
from gateway.schedule.plans.switching import nearest_first
from gateway.schedule.search.generation import Operators
from gateway.schedule.tables.options import Options
from gateway.schedule.tables.timetable import Timetable

_SPARE_COVERS = 200  # that the LP keeps though they have no hours
_RESTARTS = 4  # with sleep, from another mix; the search ends when so many in a row gain nothing
_LEAST_GAIN = 1e-3  # of the score; a restart that adds less has gained nothing
_TOP_SHARES = 0.2, 0.95  # between which a restart draws its mix
_STIRRED_IN = 0.3  # the share of that mix, in a restart from the best found


class _Found(NamedTuple):
    table: Timetable
    master: DateLP
    score: float


def search_for_date(rungs: Rungs, aim: Aim, rng: Generator, budget: Budget) -> Split | None:
    """The covers of both rungs that best serve the aim.

    None if the field is too large for an LP, or the time too short for one solve.
    """
    aim = Aim(*(min(hours, rungs.bottom_plan.bound_h) for hours in aim))
    search = _Search(rungs, aim, rng, budget)
    if not (best := search.from_mix(_top_share(rungs, aim), reorders=True)):
        return None
    # Where sleep draws charge, the start settles which nodes retire early, so it tries others.
    failures = 0 if best.table.options.has_sleep_draw else _RESTARTS
    while failures < _RESTARTS and not budget.spent(search.iterations):
        share, is_afresh = rng.uniform(*_TOP_SHARES), failures % 2
        found = search.from_mix(share, reorders=False) if is_afresh else search.near(best, share)
        failures = 0 if found and found.score > best.score * (1 + _LEAST_GAIN) else failures + 1
        best = max(best, found or best, key=lambda each: each.score)
    return _in_running_order(best.table.within(rungs.top.charge_mah), best.master, rungs.top)


class _Search:
    """Every timetable here is over the top rung's options, whichever rung its covers are for.

    To reorder the covers by price as it goes mostly gains, but can hold a search in a poor order.
    """

    def __init__(self, rungs: Rungs, aim: Aim, rng: Generator, budget: Budget) -> None:
        self._aim, self._rng, self._budget = aim, rng, budget
        self._options, self._bottom_options = Options(rungs.top), Options(rungs.bottom)
        self._charge_mah = rungs.top.charge_mah
        self._top = _timetable(rungs.top_plan, self._options)
        self._bottom = _timetable(rungs.bottom_plan, self._options)
        self.iterations = 0

    def from_mix(self, share: float, *, reorders: bool) -> _Found | None:
        """Start with this share of the top rung's own plan, and the rest of the bottom's."""
        top, bottom = _part(self._top, share), _part(self._bottom, 1 - share)
        return self._improved(top, bottom, reorders=reorders)

    def near(self, found: _Found, share: float) -> _Found | None:
        """Start with what was found, and some of such a mix stirred in."""
        top, bottom = _by_rung(_part(found.table, 1 - _STIRRED_IN), found.master)
        top = _part(self._top, _STIRRED_IN * share).followed_by(top)
        bottom = _part(self._bottom, _STIRRED_IN * (1 - share)).followed_by(bottom)
        return self._improved(*_ordered(top, bottom, found.master.prices), reorders=True)

    def _improved(self, top: Timetable, bottom: Timetable, *, reorders: bool) -> _Found | None:
        """The best that breeding finds from these covers, until it stalls."""
        options, charge_mah, aim = self._options, self._charge_mah, self._aim
        rng, budget, table = self._rng, self._budget, top.followed_by(bottom)
        if np.count_nonzero(options.top_level) > MOST_LP_NODES or not table.fits_an_lp:
            return None
        master = self._master(table.within(charge_mah), len(top.hours))
        if not master.solve(budget):
            return None

        found = best = self._found(master)
        smoothed, stall = SmoothedPrices(master.prices), Stall()
        while not (stall.should_stop(found.score, budget) or budget.spent(self.iterations)):
            self.iterations += 1
            spent = found.table.spent_mah() / charge_mah.clip(1e-300)
            prices = smoothed.next(master.prices, spent, stall)
            new_top, new_bottom = _by_rung(found.table, master)
            top = new_top if len(new_top.hours) else _token(top, aim.wish_h)
            bottom = new_bottom if len(new_bottom.hours) else _token(bottom, aim.wish_h)
            for rung, levels in ((options, top.levels), (self._bottom_options, bottom.levels)):
                parents, their_prices = levels, prices
                if options.has_sleep_draw:
                    cover = int(rng.integers(len(levels)))
                    parents, their_prices = for_stage_of(cover, levels, prices, master)
                add_covers(master, rung, parents, their_prices, Operators(), rng, budget)
            if options.has_sleep_draw and stall.iterations % SOLVES_AN_ORDER == 0:
                # Let each node retire as the present order of the covers allows.
                known = master.levels
                if reorders:
                    top, bottom = _ordered(top, bottom, smoothed.mean)
                master = self._master(top.followed_by(bottom), len(top.hours))
                master.add(known)
            if not master.solve(budget):
                break
            master.prune(_SPARE_COVERS)
            found = self._found(master)
            best = max(found, best, key=lambda each: each.score)
        return best

    def _master(self, table: Timetable, top_covers: int) -> DateLP:
        """An LP of the table's covers, of which the first `top_covers` are the top rung's."""
        retires, last_top = None, top_covers - 1
        if self._options.has_sleep_draw:
            retires = retirements(table, self._charge_mah)
            # A node that reaches no vital target is not kept alive for the bottom rung.
            latest = np.maximum(table.last_duty(), last_top)
            retires = np.where(
                self._bottom_options.top_level > 0, retires, retires.clip(max=latest)
            )
        master = DateLP(self._options, self._charge_mah, self._aim, retires, last_top)
        master.add(table.levels)
        return master

    def _found(self, master: DateLP) -> _Found:
        table = master.timetable()
        return _Found(table, master, _score(table, master, self._aim, self._bottom.lifetime_h))


def _part(table: Timetable, share: float) -> Timetable:
    return table.lasting(share * table.hours)


def _ordered(top: Timetable, bottom: Timetable, prices: Floats) -> tuple[Timetable, Timetable]:
    """Each rung in an order that loses little to sleep. A node with a duty on the bottom rung
    sleeps through all of the top one, whatever its order."""
    top_prices = np.where(bottom.last_duty() < 0, prices, 0)
    return ordered_for_sleep(top, top_prices), ordered_for_sleep(bottom, prices)


def _timetable(plan: Plan, options: Options) -> Timetable:
    hours, levels = CoverArrays.of(plan.covers, options.problem)
    return Timetable(options, levels, hours)


def _top_share(rungs: Rungs, aim: Aim) -> float:
    """To start from: the best mix has this share of the top rung's plan, and the rest of the
    bottom's. Each plan keeps within the charges, so such a mix does too, sleep aside."""
    top_h, bottom_h = rungs.top_plan.lifetime_h, rungs.bottom_plan.lifetime_h
    gain_h = bottom_h - top_h
    life_h = aim.wish_h if VITAL_OVER_TOP * gain_h > top_h else aim.due_h
    share = (bottom_h - life_h) / gain_h if gain_h > 0 else 1
    return min(max(share, 1e-3), 1 - 1e-3)


def _score(table: Timetable, master: DateLP, aim: Aim, bottom_h: float) -> float:
    """A number that rises as the search gains: with the lifetime until that is what is due, and
    from then on with the worth beyond that of the bottom rung alone, which lasts for `bottom_h`."""
    if not aim.is_met_by(table.lifetime_h):
        return 1e-6 * table.lifetime_h
    worth_h = aim.worth_h(float(table.hours @ master.on_top(table.levels)), table.lifetime_h)
    return 1e-5 * aim.wish_h + max(worth_h - aim.worth_h(0, bottom_h), 0)


def _by_rung(table: Timetable, master: DateLP) -> tuple[Timetable, Timetable]:
    """The top rung's covers, and the bottom rung's."""
    on_top = master.on_top(table.levels)
    return table.take(np.flatnonzero(on_top)), table.take(np.flatnonzero(~on_top))


def _token(table: Timetable, aim_h: float) -> Timetable:
    """A rung that the LP now gives no hours keeps its last covers, with next to none. They are the
    parents of its next ones, and hold its stages open."""
    return _part(table, 1e-9 * aim_h / table.lifetime_h)


def _in_running_order(table: Timetable, master: DateLP, problem: Problem) -> Split:
    """Each rung's covers, ordered for few changes of level unless sleep has fixed their order."""
    before, parts = table.options.row_of(problem.running), []
    for part in _by_rung(table, master):
        if len(part.hours):
            part = part if part.options.has_sleep_draw else nearest_first(part, before)
            before = part.levels[-1:]
        parts.append(CoverArrays(part.hours, part.levels).covers(problem))
    return Split(*parts)
