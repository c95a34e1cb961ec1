"""What every scheduler is, and how it is told when to stop."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol

from gateway.model.plan import Plan
from gateway.model.problem import Problem

_LEAST_GAIN = 5e-5  # of the lifetime; less counts as no gain
_PATIENCE = 20  # iterations without gain that any search is allowed


def never() -> bool:
    return False


@dataclass
class Budget:
    """A search ends at the first of `seconds`, `iterations` and `cancelled()`.

    The clock starts when the budget is made. With `iterations` alone, a seed decides the plan.
    `progress` is told the lifetime so far and the bound, in hours.
    """

    seconds: float | None = None
    iterations: int | None = None
    cancelled: Callable[[], bool] = never
    progress: Callable[[float, float], None] = lambda lifetime_h, bound_h: None
    started: float = field(default_factory=time.monotonic)

    @property
    def left_s(self) -> float:
        if self.seconds is None:
            return math.inf
        return max(self.started + self.seconds - time.monotonic(), 0)

    def over(self) -> bool:
        """Whether to stop now, even in the middle of an iteration."""
        return self.left_s == 0 or self.cancelled()

    def spent(self, iterations: int = 0) -> bool:
        """Whether to stop before another iteration, when so many have been done."""
        return (self.iterations is not None and iterations >= self.iterations) or self.over()

    def share(self, part: float) -> "Budget":
        """For one step of a search: this part of the time that is left."""
        seconds = None if self.seconds is None else part * self.left_s
        return replace(self, seconds=seconds, started=time.monotonic())

    def quiet(self) -> "Budget":
        """The same with no reports of progress, for a step whose lifetime is not the plan's."""
        return replace(self, progress=lambda lifetime_h, bound_h: None)

    def at_most(self, iterations: int) -> "Budget":
        least = iterations if self.iterations is None else min(iterations, self.iterations)
        return replace(self, iterations=least)


class Stall:
    """Tells when a search has gained nothing in the last third of its iterations.

    `idle` is the count of iterations since the last gain.
    """

    def __init__(self) -> None:
        self.iterations = self.idle = 0
        self._best_h = 0.0

    def should_stop(self, lifetime_h: float, budget: Budget) -> bool:
        """Call it before each iteration. True if the search has stalled or the budget is spent."""
        self.iterations += 1
        if lifetime_h > self._best_h * (1 + _LEAST_GAIN):
            self._best_h, self.idle = lifetime_h, 0
        else:
            self.idle += 1
        return self.idle >= max(_PATIENCE, self.iterations / 3) or budget.spent(self.iterations - 1)


class Scheduler(Protocol):
    """Plans one field, round after round. It may carry what it learns from one to the next."""

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        """A valid plan, however small the budget. Nodes and targets may differ between calls."""
        ...
