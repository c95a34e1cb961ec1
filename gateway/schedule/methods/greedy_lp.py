"""`greedy-lp`: greedy's covers, with their hours shared out afresh by an LP."""

from numpy.random import Generator

from gateway.schedule.interface import Budget
from gateway.schedule.lp.master import MasterLP
from gateway.schedule.methods.greedy import Greedy
from gateway.schedule.methods.method import Result, Task
from gateway.schedule.plans.order import staged

_FOR_GREEDY = 0.7  # of the time


class GreedyLP:
    def __init__(self, rng: Generator) -> None:
        self._greedy = Greedy(rng)

    def search(self, task: Task, budget: Budget) -> Result:
        table = self._greedy.search(task, budget.share(_FOR_GREEDY)).timetable
        if task.options.sleepy:
            master = staged(table.within(task.charge_mah), task.charge_mah)
        else:
            master = MasterLP(task.options, task.charge_mah, table.lifetime_h)
            master.add(table.levels)
        return Result(master.timetable(), master.prices) if master.solve(budget) else Result(table)
