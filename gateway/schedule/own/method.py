"""A function of the public interface, as a method of search."""

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from gateway.schedule.interface import Budget
from gateway.schedule.methods.method import Result, Task
from gateway.schedule.own.answers import Answer, check_answer, parse_answer
from gateway.schedule.own.instance import Instance

# `reduce_switching` compares every two covers, and copies the table of levels several times.
_MOST_COVERS, _MOST_CELLS = 5000, 20_000_000

Ask = Callable[[dict[str, Any], Budget], Answer]
"""Runs a scheduler on the `Instance` that has these fields."""


class FunctionMethod:
    """A `Method` that asks a function for the plan, and raises SchedulerError unless that is sound.

    `answered` says that it has given a sound one.
    """

    def __init__(self, ask: Ask, rng: Generator) -> None:
        self._ask, self._rng = ask, rng
        self.answered = False

    def search(self, task: Task, budget: Budget) -> Result:
        options, problem = task.options, task.options.problem
        targets = np.sort(options.problem_target)
        fields = {
            "nodes": problem.nodes,
            "targets": tuple(problem.targets[k] for k in targets),
            "pair_node": options.pair_option % options.nodes,
            "pair_target": targets.searchsorted(options.problem_target)[options.pair_target],
            "pair_level": options.pair_level,
            "draw_ma": problem.draw_ma,
            "charge_mah": task.charge_mah,
            "needs": problem.watchers[targets],
            "running": task.running[0].astype(np.intp),
            "seconds": budget.left_s,
            "iterations": budget.iterations,
            "seed": int(self._rng.integers(2**31)),
            "max_covers": min(_MOST_COVERS, _MOST_CELLS // options.nodes),
        }
        table = check_answer(self._ask(fields, budget), options, task.charge_mah)
        self.answered = True
        return Result(table)


def packaged(module: str) -> Ask:
    """One of `gateway.rivals`. It runs in this process, where a cancelled search ends its time."""
    schedule = importlib.import_module(f"gateway.rivals.{module}").schedule

    def ask(fields: dict[str, Any], budget: Budget) -> Answer:
        instance = Instance(**fields)
        vars(instance)["left_s"] = lambda: 0 if budget.cancelled() else budget.left_s
        return parse_answer(schedule(instance), instance)

    return ask
