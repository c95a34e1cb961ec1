"""What every scheduler does from round to round: keep to its plan until a search would pay.

A round first shares out the time afresh over the covers in hand. The last search reached some share
of the bound, and another is expected to reach the same. The *shortfall* is how far the plan in hand
is below that, and only a large one starts a search. So noisy readings change no level.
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
_URGENT = 0.12  # a shortfall that starts a search at once
DRIFT = 0.02  # one that starts a search only after a pause, as it may be the estimates' wandering
_WORTH_A_CHANGE = 0.003  # a new plan must be so much longer to replace the standing one
_PAUSE = 0.1  # between searches for drift; also the longest that the running cover is kept for
# Shares of the longest life planned so far.
_LEAST_SCALE = 0.3  # the life left counts as at least this, or searches would crowd its end
_BRIEF = 0.008  # a shorter cover is not worth keeping
_DRIFT_ITERATIONS = 10
_RESUMES = 5  # a search that the clock cut short goes on, until so many rounds gain nothing
# Shares of a round's time: for the bound, the bound with sleep, and `reduce_switching`.
_FOR_PROOFS, _FOR_SLEEP, _FOR_SWITCHING = 0.1, 0.08, 0.04


class Replanner:
    """Makes a `Scheduler` of a method of search, which then need only plan one whole life."""

    def __init__(self, method: Method, rng: Generator) -> None:
        self._method, self._rng = method, rng
        self._proofs: Proofs | None = None
        self._table: Timetable | None = None
        self._last: LastPlan | None = None
        self._prices: dict[str, float] = {}
        self._at_h = self._searched_at_h = self._longest_h = self._longest_from_h = 0.0
        self._share_of_bound = 1.0  # after the last search
        self._resumes_left = 0

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        if not len(problem.pairs.node):
            return Plan((), 0, problem.unreachable)
        if self._last and (rest := self._last.rest(problem)):
            return rest
        proofs = self._prove(problem, budget.share(_FOR_PROOFS))
        # A life that has proved out of reach is no scale for this one: it may have been planned
        # while a hard target was left out, or on a node that has since died.
        lived_h = problem.at_h - self._longest_from_h
        self._longest_h = min(self._longest_h, lived_h + proofs.hours(problem.charge_mah))
        table = self._standing(problem, proofs, budget.share(0.2))
        if table is None or (shortfall := self._shortfall(table, problem, proofs)) > _URGENT:
            table = self._search(problem, proofs, table, budget, keep_running=False)
        elif self._resumes_left:
            table = self._search(problem, proofs, table, budget, keep_running=True)
        elif self._has_paused(table, problem) and shortfall > DRIFT:
            brief = budget.at_most(_DRIFT_ITERATIONS) if can_retime(table) else budget
            table = self._search(problem, proofs, table, brief, keep_running=True)
        self._table, self._at_h = table, problem.at_h
        if table.lifetime_h > self._longest_h:
            self._longest_h, self._longest_from_h = table.lifetime_h, problem.at_h
        timed = zip(table.hours.tolist(), table.levels, strict=True)
        covers = tuple(Cover(h, table.options.by_id(levels)) for h, levels in timed if h > 0)
        life_h = math.fsum(cover.hours for cover in covers)
        bound_h = proofs.hours(problem.charge_mah)
        # Rounding may put a plan a hair over its bound. Any more would be a fault, and must show.
        bound_h = life_h if bound_h < life_h < bound_h * (1 + 1e-7) else bound_h
        plan = Plan(covers, bound_h, problem.unreachable, self._prices)
        self._last = None if self._resumes_left else LastPlan(plan, problem, proofs)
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
        """The share of the life that a search would add, if it did as well as the last."""
        life_h = table.lifetime_h
        due_h = self._share_of_bound * proofs.hours(problem.charge_mah)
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
        """A new plan, unless the standing one is as good.

        With `keep_running` it begins with the standing plan's first cover, so no level changes now.
        """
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

        self._resumes_left = max(self._resumes_left - 1, 0) if unfinished else 0
        if standing is not None and standing.lifetime_h:
            gain_h = table.lifetime_h - standing.lifetime_h
            table = (
                table if gain_h > _WORTH_A_CHANGE * self._scale_h(table.lifetime_h) else standing
            )
        if table is not standing:
            self._resumes_left, self._prices = _RESUMES * unfinished, _prices_by_id(prices, problem)
        if budget.cancelled():
            self._resumes_left = max(self._resumes_left, 1)
        self._searched_at_h = problem.at_h
        self._share_of_bound = table.lifetime_h / (proofs.hours(charge_mah) or 1)
        return table

    def _search_after(
        self,
        kept: Timetable,
        problem: Problem,
        proofs: Proofs,
        standing: Timetable | None,
        budget: Budget,
    ) -> Result:
        """The `kept` cover, if there is one, and then the method's plan for the charge left."""
        options, charge_mah = proofs.options, problem.charge_mah
        running = kept.levels if len(kept.hours) else options.row_of(problem.running)
        spent_mah = kept.hours @ options.draws_ma(kept.levels)
        left_mah = np.maximum(charge_mah - spent_mah, 1e-9 * charge_mah)
        proofs.renew(left_mah, budget.share(_FOR_PROOFS))
        task = Task(options, left_mah, proofs, running, standing, problem.shortest_h)
        for_sleep = _FOR_SLEEP * options.has_sleep_draw
        found = self._method.search(task, budget.share(1 - _FOR_SWITCHING - for_sleep))
        switching = budget.share(_FOR_SWITCHING / (_FOR_SWITCHING + for_sleep))
        table = reduce_switching(found.timetable, left_mah, running, problem.shortest_h, switching)
        return found._replace(timetable=kept.followed_by(table).within(charge_mah))

    def _shortest_h(self, problem: Problem) -> float:
        """Noise leaves every spent node a little charge, which is not worth a cover of its own."""
        return max(problem.shortest_h, _BRIEF * self._longest_h)

    def _scale_h(self, life_h: float) -> float:
        """The life left, as the thresholds count it."""
        return max(life_h, _LEAST_SCALE * self._longest_h)


def _prices_by_id(prices: Floats | None, problem: Problem) -> dict[str, float]:
    if prices is None:
        return {}
    priced = np.flatnonzero(prices > 1e-9 * prices.max()).tolist()
    return {problem.nodes[k]: float(prices[k]) for k in priced}
