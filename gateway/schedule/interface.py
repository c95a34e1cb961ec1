"""What every scheduler is, and how it is told when to stop."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from gateway.model.plan import Plan
from gateway.model.problem import Problem


@dataclass
class Budget:
    """A search ends at the first of `seconds`, `iterations` and `cancelled()`.

    The clock starts when the budget is made. With `iterations` alone, a seed decides the plan.
    `progress` is told the lifetime so far and the bound, in hours.
    """

    seconds: float | None = None
    iterations: int | None = None
    cancelled: Callable[[], bool] = lambda: False
    progress: Callable[[float, float], None] = lambda lifetime_h, bound_h: None
    started: float = field(default_factory=time.monotonic)

    def spent(self, iterations: int = 0) -> bool:
        return (
            (self.iterations is not None and iterations >= self.iterations)
            or (self.seconds is not None and time.monotonic() - self.started >= self.seconds)
            or self.cancelled()
        )


class Scheduler(Protocol):
    """Plans one field, round after round. It may carry what it learns from one to the next."""

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        """A valid plan, however small the budget. Nodes and targets may differ between calls."""
        ...
