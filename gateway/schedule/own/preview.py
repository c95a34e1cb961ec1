"""What a researcher's scheduler would be asked, without running it."""

import math
from typing import Any, NoReturn

import numpy as np

from gateway.model.problem import Problem
from gateway.schedule.interface import Budget
from gateway.schedule.needs.planner import Planner
from gateway.schedule.own.instance import Instance
from gateway.schedule.own.method import FunctionMethod
from gateway.schedule.replanning import Replanner


class _AskedError(Exception):
    """Ends the planning at its first question, and carries that question's fields."""


def first_instance(problem: Problem, budget: Budget, seconds: float, seed: int) -> Instance | None:
    """None if there is nothing to ask. `seconds` is for a budget that has none."""

    def ask(fields: dict[str, Any], budget: Budget) -> NoReturn:
        raise _AskedError(fields | ({"seconds": seconds} if fields["seconds"] == math.inf else {}))

    rng = np.random.default_rng(seed)
    try:
        Planner(lambda: Replanner(FunctionMethod(ask, rng), rng)).plan(problem, budget)
    except _AskedError as asked:
        return Instance(**asked.args[0])
    return None
