"""`paper`: each round, the cover of least energy that GA-TS can find (Ajam et al., 2022)."""

from collections import deque

from numpy.random import Generator

from gateway.model.problem import Problem
from gateway.model.settings import PaperSettings
from gateway.schedule.genetic import critical_start, decode, evolve
from gateway.schedule.interface import Budget
from gateway.schedule.options import Options, Picks
from gateway.schedule.rounds import Answer
from gateway.schedule.rule import Round, run_down


class Paper:
    """An iteration of its budget is a generation in each round."""

    def __init__(self, settings: PaperSettings, rng: Generator) -> None:
        self._settings, self._rng = settings, rng

    def search(self, options: Options, problem: Problem, budget: Budget) -> Answer:
        return run_down(options, problem, budget, self._rng, self._cheapest)

    def _cheapest(self, now: Round) -> Picks:
        weights = now.weights(now.options.draw_ma)
        start = critical_start(self._settings.population, weights, now.odds(weights), self._rng)
        (last,) = deque(evolve(start, weights, self._settings, self._rng, now.budget), maxlen=1)
        return decode(last.genes[:1], now.options)
