"""What every scheduler does from round to round: keep to its plan until there is news.

Noise is not news. A round first shares out the time over the covers in hand, and searches only if
that leaves the plan well short of the share of the bound that it had.
"""

import math

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.model.plan import Cover, Plan
from gateway.model.problem import Problem
from gateway.schedule.bounds.proofs import Proofs
from gateway.schedule.interface import Budget
from gateway.schedule.methods.method import Method, Task
from gateway.schedule.plans.standing import can_retime, carried_over, from_now, retimed
from gateway.schedule.plans.switching import reduce_switching, without_tiny
from gateway.schedule.tables.options import Options
from gateway.schedule.tables.timetable import Timetable

# Shares of the life left: a search is due if it may win the first, and kept if it wins the second.
_SURPRISE, _WORTH_A_CHANGE = 0.02, 0.003
_LATE = 0.2  # of the longest life so far: the shares above are of no less than this
_UNCHECKED = 0.1  # of the life: a plan too large for an LP is followed for so long
_TRIES = 5  # rounds in a row that gain nothing end a search that the clock cut short
_FOR_PROOFS, _FOR_SLEEP, _FOR_CALMING = 0.1, 0.08, 0.04  # of the time


class Replanner:
    """A `Scheduler` round a method of search."""

    def __init__(self, method: Method, rng: Generator) -> None:
        self._method, self._rng = method, rng
        self._proofs: Proofs | None = None
        self._table: Timetable | None = None
        self._prices: dict[str, float] = {}
        self._at_h = self._longest_h = self._checked_h = 0.0
        self._share = 1.0  # of the bound, that the plan had after the last search
        self._tries = 0

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        if not len(problem.pairs.node):
            return Plan((), 0, problem.unreachable)
        proofs = self._prove(problem, budget.share(_FOR_PROOFS))
        table = self._standing(problem, proofs, budget.share(0.2))
        if table is None or self._tries or self._has_news(table, proofs.hours(problem.charge_mah)):
            table = self._search(problem, proofs, table, budget)
        self._table, self._at_h = table, problem.at_h
        self._longest_h = max(self._longest_h, table.lifetime_h)
        table = without_tiny(table, problem.shortest_h, 0)
        timed = zip(table.hours.tolist(), table.levels, strict=True)
        covers = tuple(Cover(h, table.options.named(levels)) for h, levels in timed if h > 0)
        life_h = math.fsum(cover.hours for cover in covers)
        bound_h = proofs.hours(problem.charge_mah)
        # Rounding may put a plan a hair over its bound. Any more would be a fault, and must show.
        bound_h = life_h if bound_h < life_h < bound_h * (1 + 1e-7) else bound_h
        return Plan(covers, bound_h, problem.unreachable, self._prices)

    def _prove(self, problem: Problem, budget: Budget) -> Proofs:
        if not (self._proofs and self._proofs.options.describes(problem)):
            self._proofs = Proofs(Options(problem), problem.charge_mah, budget, self._proofs)
        return self._proofs

    def _standing(self, problem: Problem, proofs: Proofs, budget: Budget) -> Timetable | None:
        """The rest of the last plan, fitted to the field as it is."""
        table, options, charge_mah = self._table, proofs.options, problem.charge_mah
        if table is None or not table.lifetime_h:
            return None
        if table.options is not options:
            table = carried_over(table, options, proofs.bound.prices, self._rng)
        table = from_now(table, options.unnamed(problem.running), problem.at_h - self._at_h)
        if not table.lifetime_h:
            return None
        if can_retime(table):
            return retimed(table, charge_mah, budget)
        lost = min(self._share * proofs.hours(charge_mah) / table.lifetime_h, 1)
        return table.lasting(table.hours * lost)

    def _has_news(self, table: Timetable, bound_h: float) -> bool:
        life_h = table.lifetime_h
        if not can_retime(table) and life_h < (1 - _UNCHECKED) * self._checked_h:
            return True
        return not life_h or self._share * bound_h - life_h > _SURPRISE * self._scale_h(life_h)

    def _search(
        self, problem: Problem, proofs: Proofs, standing: Timetable | None, budget: Budget
    ) -> Timetable:
        """A new plan, unless the standing one is as good."""
        options, charge_mah = proofs.options, problem.charge_mah
        proofs.renew(charge_mah, budget.share(_FOR_PROOFS))
        running = options.unnamed(problem.running)
        known = running[running.any(axis=1)] if standing is None else standing.levels
        task = Task(options, charge_mah, proofs, running, known, problem.shortest_h)
        for_sleep = _FOR_SLEEP * options.sleepy
        table, prices, unfinished = self._method.search(
            task, budget.share(1 - _FOR_CALMING - for_sleep)
        )
        calming = budget.share(_FOR_CALMING / (_FOR_CALMING + for_sleep))
        table = reduce_switching(table, charge_mah, running, problem.shortest_h, calming)
        if options.sleepy and table.lifetime_h:
            proofs.count_sleep(charge_mah, budget, table.lifetime_h)

        self._tries = max(self._tries - 1, 0) if unfinished else 0
        if standing is not None and standing.lifetime_h and can_retime(standing):
            gain_h = table.lifetime_h - standing.lifetime_h
            table = (
                table if gain_h > _WORTH_A_CHANGE * self._scale_h(table.lifetime_h) else standing
            )
        if table is not standing:
            self._tries, self._prices = _TRIES * unfinished, _named(prices, problem)
        if budget.cancelled():
            self._tries = max(self._tries, 1)
        self._checked_h = table.lifetime_h
        self._share = table.lifetime_h / (proofs.hours(charge_mah) or 1)
        return table

    def _scale_h(self, life_h: float) -> float:
        return max(life_h, _LATE * self._longest_h)


def _named(prices: Floats | None, problem: Problem) -> dict[str, float]:
    if prices is None:
        return {}
    priced = np.flatnonzero(prices > 1e-9 * prices.max()).tolist()
    return {problem.nodes[k]: float(prices[k]) for k in priced}
