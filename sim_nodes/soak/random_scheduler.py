"""A scheduler that is hard on the handover."""

import math
from collections.abc import Callable
from random import Random

from gateway.model.plan import Cover, Plan, StepDown
from gateway.model.problem import Problem
from gateway.model.settings import ScheduleSettings
from gateway.schedule.interface import Budget

_COVERS = 8
_STEADY_CHECK_INS = 100  # the length of the one cover of a steady plan


class RandomScheduler:
    """Random covers, some shorter than a handover, with no thought for the batteries.

    With a date, it steps down at a random cover. While `is_steady()`, it keeps the running cover.
    """

    def __init__(
        self, settings: ScheduleSettings, seed: int, is_steady: Callable[[], bool] = lambda: False
    ) -> None:
        self._is_steady = is_steady
        self._check_in_h, self._rng = settings.check_in_s / 3600, Random(seed)

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        if self._is_steady():
            cover = Cover(
                _STEADY_CHECK_INS * self._check_in_h, {**problem.running, **problem.mains}
            )
            return Plan((cover,), cover.hours, problem.unreachable)
        rng, needs = self._rng, problem.watchers.tolist()
        lists: dict[int, list[tuple[str, int]]] = {}
        for node, target, level in zip(*(column.tolist() for column in problem.pairs), strict=True):
            lists.setdefault(target, []).append((problem.nodes[node], level))
        on_top = rng.randrange(_COVERS) if problem.ladder and problem.until_h else _COVERS
        covers: list[Cover] = []
        steps: list[StepDown] = []
        for k in range(_COVERS if lists else 0):
            if k == on_top:
                steps = self._steps(problem, math.fsum(cover.hours for cover in covers))
                fewer = {step.target: step.watchers for step in steps}
                needs = [
                    min(n, fewer.get(id, n)) for id, n in zip(problem.targets, needs, strict=True)
                ]
            chosen = sorted(
                option
                for target, options in lists.items()
                for option in (
                    [rng.choice(options)]
                    if needs[target] == 1
                    else rng.sample(options, needs[target])
                )
            )
            hours = rng.choice((0.3, 1, 3, 10)) * self._check_in_h
            covers.append(Cover(hours, dict(chosen) | dict(problem.mains)))
        return Plan(
            tuple(covers[:on_top]),
            sum(cover.hours for cover in covers),
            problem.unreachable,
            later=tuple(covers[on_top:]),
            step_downs=tuple(steps),
        )

    def _steps(self, problem: Problem, at_h: float) -> list[StepDown]:
        assert problem.ladder
        priorities = problem.ladder.priorities
        is_vital = dict(
            zip(problem.targets, (priorities == priorities.min()).tolist(), strict=True)
        )
        chosen = [id for id in is_vital if self._rng.random() < 0.7]
        return [StepDown(at_h, id, int(is_vital[id] or self._rng.random() < 0.3)) for id in chosen]
