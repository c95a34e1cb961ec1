"""A researcher's scheduler, with the default standing by."""

import dataclasses
import math
import time
from collections.abc import Callable

from numpy.random import Generator

from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.schedule.interface import Budget, Scheduler
from gateway.schedule.needs.planner import Planner
from gateway.schedule.own.answers import SchedulerError
from gateway.schedule.own.instance import Function
from gateway.schedule.own.method import FunctionMethod
from gateway.schedule.own.process import CancelledError, SchedulerProcess
from gateway.schedule.replanning import Replanner

_FOR_DEFAULT = 0.5  # of a round's seconds: the default gets this, however long the failure took
# A try may cost a whole budget, so each failure in a row doubles the rounds until the next, up to
# this. In virtual time, where rounds come by the thousand, the doubling has no limit.
_MOST_ROUNDS_APART = 8


class Supervisor:
    """A `Scheduler`. Its plans have a `fallback` from a failure until the next good answer.

    `default` makes the scheduler that stands in. `seconds` is for a budget that has none.
    """

    def __init__(
        self,
        scheduler: str | Function,
        default: Callable[[], Scheduler],
        default_name: str,
        seconds: float,
        rng: Generator,
    ) -> None:
        self._scheduler, self._seconds, self._rng = scheduler, seconds, rng
        self._make_default, self._default_name = default, default_name
        self._default: Scheduler | None = None
        self._process: SchedulerProcess | None = None
        self._own: tuple[FunctionMethod, Scheduler] | None = None
        self._fallback = ""
        self._failures, self._rounds_to_skip = 0, 0.0

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        if not len(problem.pairs.node):
            pass  # there is nothing to ask it
        elif self._rounds_to_skip:
            self._rounds_to_skip -= 1
        elif plan := self._try(problem, budget):
            return plan
        elif budget.seconds is not None:
            seconds = max(budget.left_s, _FOR_DEFAULT * budget.seconds)
            budget = dataclasses.replace(budget, seconds=seconds, started=time.monotonic())
        self._default = self._default or self._make_default()
        return dataclasses.replace(self._default.plan(problem, budget), fallback=self._fallback)

    def close(self) -> None:
        """End its process. A later round would start another."""
        if self._process:
            self._process.close()
        self._process = self._own = None

    def _try(self, problem: Problem, budget: Budget) -> Plan | None:
        try:
            method, planner = self._own or self._load(budget)
            plan = planner.plan(problem, budget)
        except SchedulerError as error:
            self._failed(str(error), budget)
        except OSError as error:
            self._failed(f"could not be started ({error.strerror})", budget)
        except CancelledError:
            self.close()
        except BaseException:
            self.close()
            raise
        else:
            if method.answered:
                self._fallback, self._failures, self._default = "", 0, None
            return dataclasses.replace(plan, fallback=self._fallback)
        return None

    def _load(self, budget: Budget) -> tuple[FunctionMethod, Scheduler]:
        """Start the scheduler's process. The time that takes is not charged to the budget."""
        began, rng = time.monotonic(), self._rng
        try:
            self._process = SchedulerProcess(self._scheduler, self._seconds)
            self._process.wait_until_loaded()
        finally:
            took_s = time.monotonic() - began
            budget.started += took_s
        method = FunctionMethod(self._process.ask, rng)
        self._own = method, Planner(lambda: Replanner(method, rng))
        return self._own

    def _failed(self, fault: str, budget: Budget) -> None:
        self.close()
        name = getattr(self._scheduler, "__name__", self._scheduler)
        self._fallback = f"the scheduler `{name}` {fault}; using `{self._default_name}`"
        most = math.inf if budget.seconds is None else _MOST_ROUNDS_APART
        self._rounds_to_skip = min(2**self._failures, most) - 1
        self._failures += 1
