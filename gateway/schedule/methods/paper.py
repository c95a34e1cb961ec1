"""`paper`: each turn, the cover of least energy that GA-TS can find (Ajam et al., 2022)."""

from collections import deque

import numpy as np
from numpy.random import Generator

from gateway.model.settings import PaperSettings
from gateway.schedule.interface import Budget
from gateway.schedule.methods.method import Result, Task
from gateway.schedule.methods.sequential import Turn, run_down
from gateway.schedule.search.chromosomes import critical_start, evolve
from gateway.schedule.tables.covers import Covers


class Paper:
    """An iteration of its budget is a generation in each turn."""

    def __init__(self, settings: PaperSettings, rng: Generator) -> None:
        self._settings, self._rng = settings, rng

    def search(self, task: Task, budget: Budget) -> Result:
        return Result(run_down(task, budget, self._rng, self._cheapest))

    def _cheapest(self, turn: Turn) -> Covers:
        weights = turn.weights(turn.options.draw_ma)
        start = critical_start(self._settings.population, weights, turn.odds(weights), self._rng)
        (last,) = deque(evolve(start, weights, self._settings, self._rng, turn.budget), maxlen=1)
        return last.rows(np.zeros(1, np.intp))
