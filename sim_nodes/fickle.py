"""A scheduler that is hard on the handover."""

from random import Random

from gateway.model.plan import Cover, Plan
from gateway.model.problem import Problem
from gateway.model.settings import ScheduleSettings
from gateway.schedule.interface import Budget


class Fickle:
    """Random covers, some shorter than a handover, with no thought for the batteries."""

    def __init__(self, settings: ScheduleSettings, seed: int) -> None:
        self._check_in_h, self._rng = settings.check_in_s / 3600, Random(seed)

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        lists: dict[int, list[tuple[str, int]]] = {}
        for node, target, level in zip(*(column.tolist() for column in problem.pairs), strict=True):
            lists.setdefault(target, []).append((problem.nodes[node], level))
        covers = []
        for _ in range(8 if lists else 0):
            chosen = sorted(self._rng.choice(options) for options in lists.values())
            covers.append(Cover(self._rng.choice((0.3, 1, 3, 10)) * self._check_in_h, dict(chosen)))
        return Plan(tuple(covers), sum(cover.hours for cover in covers), problem.unreachable)
