"""The layers, put together. A field that uses none passes straight through them."""

from collections.abc import Callable
from dataclasses import replace

from numpy.random import Generator

from gateway.model.plan import Cover, Plan
from gateway.model.problem import Problem
from gateway.schedule.interface import Budget, Scheduler
from gateway.schedule.needs.harvest import HarvestPlanner
from gateway.schedule.needs.holds import HoldPlanner
from gateway.schedule.needs.implied import ImpliedCells
from gateway.schedule.needs.ladder import LadderPlanner
from gateway.schedule.needs.sequences import UNCHANGING


class Planner:
    """A `Scheduler` for any problem, from a maker of plain ones.

    With `rng`, GA-TS itself may search for a date's covers, where a rival must be asked for them.
    """

    def __init__(self, make: Callable[[], Scheduler], rng: Generator | None = None) -> None:
        self._implied = ImpliedCells()
        self._within = LadderPlanner(lambda: HoldPlanner(lambda: HarvestPlanner(make)), rng)

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        if len(problem.pairs.node):
            plan = self._within.plan(self._implied.dropped_from(problem), budget)
        else:
            plan = UNCHANGING if problem.mains else Plan((), 0)
        if not problem.mains:
            return replace(plan, unreachable=_both(problem.unreachable, plan.unreachable))

        def with_mains(covers: tuple[Cover, ...]) -> tuple[Cover, ...]:
            return tuple(Cover(c.hours, {**c.levels, **problem.mains}) for c in covers)

        return replace(
            plan,
            covers=with_mains(plan.covers),
            later=with_mains(plan.later),
            unreachable=_both(problem.unreachable, plan.unreachable),
        )


def _both(some: tuple[str, ...], others: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*some, *others)))
