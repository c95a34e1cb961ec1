"""What every scheduler does from round to round: follow its last plan while that holds."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from gateway.model.coverage import Floats
from gateway.model.plan import Cover, Plan
from gateway.model.problem import Problem
from gateway.schedule.bound import Bound
from gateway.schedule.interface import Budget
from gateway.schedule.options import Options
from gateway.schedule.timetable import Timetable

_TRIES, _WORTH_A_CHANGE = 5, 0.003  # rounds in a row that gain less end an unfinished search
_SURPRISE = 0.02  # the share of the life left that may be lost or won before a new search


class Answer(NamedTuple):
    """`prices` are in hours per mAh, from a method that has them. A method that can go on from
    where it stopped says when the clock left it `unfinished`."""

    timetable: Timetable
    bound: Bound
    prices: Floats | None = None
    unfinished: bool = False


class Method(Protocol):
    def search(self, options: Options, problem: Problem, budget: Budget) -> Answer:
        """Plan a whole life, with at least one cover. Some target of the problem is reachable."""
        ...


class Rounds:
    """A `Scheduler` that asks for a search only when there is news, or the last was unfinished."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._options: Options | None = None
        self._course: _Course | None = None
        self._tries = 0

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        if not len(problem.pairs.node):
            return Plan((), 0, problem.unreachable)
        if self._options is None or not self._options.describes(problem):
            self._options, self._course = Options(problem), None
        standing = self._course.follow(problem) if self._course else None
        if standing and not self._tries:
            return standing
        answer = self._method.search(self._options, problem, budget)
        course = _Course(answer, problem)
        if standing and course.timetable.lifetime_h < (1 + _WORTH_A_CHANGE) * standing.lifetime_h:
            self._tries = self._tries - 1 if answer.unfinished else 0
            return standing
        self._course, self._tries = (
            None if budget.cancelled() else course,
            _TRIES * answer.unfinished,
        )
        return course.plan(course.timetable, problem)


class _Course:
    """The last search's answer, with the hours and the charges that should be left by now."""

    def __init__(self, answer: Answer, problem: Problem) -> None:
        timetable, self._bound, prices, _ = answer
        self.timetable = timetable.within(problem.charge_mah)
        self._named = [timetable.options.named(levels) for levels in timetable.levels]
        self._expected_mah = self._seen_mah = problem.charge_mah.copy()
        self._prices: dict[str, float] = {}
        if prices is not None:
            priced = np.flatnonzero(prices > 1e-9 * prices.max()).tolist()
            self._prices = {problem.nodes[k]: float(prices[k]) for k in priced}

    def follow(self, problem: Problem) -> Plan | None:
        """The rest of the plan, unless the field has strayed from it."""
        if not self._advance(problem):
            return None
        fitted = self.timetable.within(problem.charge_mah)
        lost_h = self.timetable.lifetime_h - fitted.lifetime_h
        won_h = self._bound.hours(problem.charge_mah) - self._bound.hours(self._expected_mah)
        if max(lost_h, won_h) >= _SURPRISE * fitted.lifetime_h:
            return None
        return self.plan(fitted, problem)

    def plan(self, timetable: Timetable, problem: Problem) -> Plan:
        hours = timetable.hours.tolist()
        covers = tuple(Cover(h, on) for h, on in zip(hours, self._named, strict=True) if h > 0)
        bound_h = max(self._bound.hours(problem.charge_mah), math.fsum(hours))
        return Plan(covers, bound_h, problem.unreachable, self._prices)

    def _advance(self, problem: Problem) -> bool:
        """Take off the running cover the time that its nodes' charges say has passed."""
        hours = self.timetable.hours.copy()
        running = {node: level for node, level in problem.running.items() if level}
        now = int((hours > 0).argmax())
        if running and running != self._named[now]:
            if running not in self._named:
                return False
            ran = self._named.index(running)
            if hours[ran] > 0 and hours[now:ran].sum() > _SURPRISE * hours.sum():
                return False
            hours[:ran], now = 0, ran
        levels = self.timetable.levels[now]
        draw_ma = self.timetable.options.draws_ma(levels)
        awake_ma = draw_ma * (levels > 0)
        passed_h = (self._seen_mah - problem.charge_mah) @ awake_ma / (awake_ma @ awake_ma)
        if passed_h < -_SURPRISE * hours.sum():
            return False
        hours[now] = max(hours[now] - passed_h, 0) if hours[now] else 0
        self.timetable = self.timetable.lasting(hours)
        self._expected_mah = np.maximum(self._expected_mah - passed_h * draw_ma, 0)
        self._seen_mah = problem.charge_mah.copy()
        return True
