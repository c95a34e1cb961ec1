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
    """A `Scheduler` for any problem. `make` gives schedulers for plain ones: one rung, with no
    holds and no panels.

    Give `rng` only for `ga-ts`: it lets a date be planned by GA-TS itself, which would flatter a
    rival.
    """

    def __init__(self, make: Callable[[], Scheduler], rng: Generator | None = None) -> None:
        self._implied = ImpliedCells()
        self._within = LadderPlanner(lambda: HoldPlanner(lambda: HarvestPlanner(make)), rng)

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        if len(problem.pairs.node):
            plan = self._within.plan(self._implied.dropped_from(problem), budget)
        else:
            plan = UNCHANGING if problem.mains else Plan((), 0)
        unreachable = tuple(dict.fromkeys((*problem.unreachable, *plan.unreachable)))
        if not problem.mains:
            return replace(plan, unreachable=unreachable)

        def with_mains(covers: tuple[Cover, ...]) -> tuple[Cover, ...]:
            return tuple(Cover(c.hours, {**c.levels, **problem.mains}) for c in covers)

        return replace(
            plan,
            covers=with_mains(plan.covers),
            later=with_mains(plan.later),
            unreachable=unreachable,
        )
