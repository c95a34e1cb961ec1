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
from gateway.schedule.methods.method import Method, Result, Task
from gateway.schedule.plans.last import LastPlan
from gateway.schedule.plans.standing import can_retime, carried_over, from_now, retimed
from gateway.schedule.plans.switching import reduce_switching
from gateway.schedule.tables.options import Options
from gateway.schedule.tables.timetable import Timetable

# Shares of the life left.
_NEWS = 0.12  # a search that may win so much is due at once
DRIFT = 0.02  # and one that may win so much after a pause, as estimates wander
_WORTH_A_CHANGE = 0.003  # its plan is taken up if it does win so much
_PAUSE = 0.1  # also the longest that the running cover is promised to stay
_LATE = 0.3  # of the longest life so far: the shares above are of no less than this
_BRIEF = 0.008  # of the longest life so far
_REFRESH = 10  # iterations, for a search after mere drift
_TRIES = 5  # rounds in a row that gain nothing end a search that the clock cut short
_FOR_PROOFS, _FOR_SLEEP, _FOR_CALMING = 0.1, 0.08, 0.04  # of the time


class Replanner:
    """A `Scheduler` round a method of search."""

    def __init__(self, method: Method, rng: Generator) -> None:
        self._method, self._rng = method, rng
        self._proofs: Proofs | None = None
        self._table: Timetable | None = None
        self._last: LastPlan | None = None
        self._prices: dict[str, float] = {}
        self._at_h = self._searched_at_h = self._longest_h = 0.0
        self._of_bound = 1.0  # the share of it that the plan had after the last search
        self._tries = 0

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        if not len(problem.pairs.node):
            return Plan((), 0, problem.unreachable)
        if self._last and (rest := self._last.rest(problem)):
            return rest
        proofs = self._prove(problem, budget.share(_FOR_PROOFS))
        table = self._standing(problem, proofs, budget.share(0.2))
        if table is None or (short := self._shortfall(table, problem, proofs)) > _NEWS:
            table = self._search(problem, proofs, table, budget, keep_running=False)
        elif self._tries:
            table = self._search(problem, proofs, table, budget, keep_running=True)
        elif self._has_paused(table, problem) and short > DRIFT:
            brief = budget.at_most(_REFRESH) if can_retime(table) else budget
            table = self._search(problem, proofs, table, brief, keep_running=True)
        self._table, self._at_h = table, problem.at_h
        self._longest_h = max(self._longest_h, table.lifetime_h)
        timed = zip(table.hours.tolist(), table.levels, strict=True)
        covers = tuple(Cover(h, table.options.by_id(levels)) for h, levels in timed if h > 0)
        life_h = math.fsum(cover.hours for cover in covers)
        bound_h = proofs.hours(problem.charge_mah)
        # Rounding may put a plan a hair over its bound. Any more would be a fault, and must show.
        bound_h = life_h if bound_h < life_h < bound_h * (1 + 1e-7) else bound_h
        plan = Plan(covers, bound_h, problem.unreachable, self._prices)
        self._last = None if self._tries else LastPlan(plan, problem, proofs)
        return plan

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
        table = from_now(table, options.row_of(problem.running), problem.at_h - self._at_h)
        if not table.lifetime_h:
            return None
        if can_retime(table):
            return retimed(table, charge_mah, self._shortest_h(problem), budget)
        return table.within(charge_mah)

    def _shortfall(self, table: Timetable, problem: Problem, proofs: Proofs) -> float:
        """What a search might win, if it came as near to the bound as the last."""
        life_h = table.lifetime_h
        due_h = self._of_bound * proofs.hours(problem.charge_mah)
        return (due_h - life_h) / self._scale_h(life_h) if life_h else math.inf

    def _has_paused(self, table: Timetable, problem: Problem) -> bool:
        return problem.at_h - self._searched_at_h >= _PAUSE * self._scale_h(table.lifetime_h)

    def _search(
        self,
        problem: Problem,
        proofs: Proofs,
        standing: Timetable | None,
        budget: Budget,
        *,
        keep_running: bool,
    ) -> Timetable:
        """A new plan, unless the standing one is as good. It may begin where that one's first
        cover ends, so that no level changes now."""
        options, charge_mah = proofs.options, problem.charge_mah
        kept = Timetable(options, np.zeros((0, options.nodes), np.int8), np.zeros(0))
        if keep_running and standing is not None and options.row_of(problem.running).any():
            most_h = min(_PAUSE * self._scale_h(standing.lifetime_h), standing.lifetime_h / 2)
            kept = standing.take(np.arange(1)).within(charge_mah)
            kept = kept.lasting(kept.hours.clip(max=most_h))
        table, prices, unfinished = self._search_after(kept, problem, proofs, standing, budget)
        if standing is not None and table.lifetime_h and can_retime(table):
            table = retimed(table, charge_mah, self._shortest_h(problem), budget.share(0.2))
        if options.has_sleep_draw and table.lifetime_h:
            proofs.count_sleep(charge_mah, budget, table.lifetime_h)

        self._tries = max(self._tries - 1, 0) if unfinished else 0
        if standing is not None and standing.lifetime_h:
            gain_h = table.lifetime_h - standing.lifetime_h
            table = (
                table if gain_h > _WORTH_A_CHANGE * self._scale_h(table.lifetime_h) else standing
            )
        if table is not standing:
            self._tries, self._prices = _TRIES * unfinished, _named(prices, problem)
        if budget.cancelled():
            self._tries = max(self._tries, 1)
        self._searched_at_h = problem.at_h
        self._of_bound = table.lifetime_h / (proofs.hours(charge_mah) or 1)
        return table

    def _search_after(
        self,
        kept: Timetable,
        problem: Problem,
        proofs: Proofs,
        standing: Timetable | None,
        budget: Budget,
    ) -> Result:
        """The `kept` cover, if there is one, and then what the method makes of the rest, calmed."""
        options, charge_mah = proofs.options, problem.charge_mah
        running = kept.levels if len(kept.hours) else options.row_of(problem.running)
        spent_mah = kept.hours @ options.draws_ma(kept.levels)
        left_mah = np.maximum(charge_mah - spent_mah, 1e-9 * charge_mah)
        proofs.renew(left_mah, budget.share(_FOR_PROOFS))
        task = Task(options, left_mah, proofs, running, standing, problem.shortest_h)
        for_sleep = _FOR_SLEEP * options.has_sleep_draw
        found = self._method.search(task, budget.share(1 - _FOR_CALMING - for_sleep))
        calming = budget.share(_FOR_CALMING / (_FOR_CALMING + for_sleep))
        table = reduce_switching(found.timetable, left_mah, running, problem.shortest_h, calming)
        return found._replace(timetable=kept.followed_by(table).within(charge_mah))

    def _shortest_h(self, problem: Problem) -> float:
        """Noise leaves every spent node a little charge, which is not worth a cover of its own."""
        return max(problem.shortest_h, _BRIEF * self._longest_h)

    def _scale_h(self, life_h: float) -> float:
        return max(life_h, _LATE * self._longest_h)


def _named(prices: Floats | None, problem: Problem) -> dict[str, float]:
    if prices is None:
        return {}
    priced = np.flatnonzero(prices > 1e-9 * prices.max()).tolist()
    return {problem.nodes[k]: float(prices[k]) for k in priced}
