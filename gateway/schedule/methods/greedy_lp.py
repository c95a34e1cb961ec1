"""`greedy-lp`: greedy's covers, with their hours shared out afresh by an LP."""

from numpy.random import Generator

from gateway.schedule.interface import Budget
from gateway.schedule.methods.greedy import Greedy
from gateway.schedule.methods.method import Result, Task
from gateway.schedule.plans.order import master_of

_FOR_GREEDY = 0.7  # of the time


class GreedyLP:
    def __init__(self, rng: Generator) -> None:
        self._greedy = Greedy(rng)

    def search(self, task: Task, budget: Budget) -> Result:
        table = self._greedy.search(task, budget.share(_FOR_GREEDY)).timetable
        master = master_of(table.within(task.charge_mah), task.charge_mah)
        return Result(master.timetable(), master.prices) if master.solve(budget) else Result(table)
