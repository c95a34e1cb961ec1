"""`automata`: learning automata draw covers, and learn from the cheap ones (the paper's rival)."""

import numpy as np
from numpy.random import Generator

from gateway.model.problem import Problem
from gateway.schedule.genetic import critical_start, encode
from gateway.schedule.interface import Budget
from gateway.schedule.options import Options, Picks
from gateway.schedule.rounds import Answer
from gateway.schedule.rule import Round, run_down

_DRAWS = 32  # covers to a stage
_RATE = 0.25
_SETTLED = 0.9
_STAGES = 100


class Automata:
    """Each target has an automaton, whose actions are its minimal options.

    It learns by reward and inaction. An iteration of its budget is a stage in each round.
    """

    def __init__(self, rng: Generator) -> None:
        self._rng = rng

    def search(self, options: Options, problem: Problem, budget: Budget) -> Answer:
        return run_down(options, problem, budget, self._rng, self._cheapest)

    def _cheapest(self, now: Round) -> Picks:
        options, weights = now.options, now.weights(now.options.draw_ma)
        chance = now.odds(weights)
        chance /= chance.sum(axis=1, keepdims=True)
        best, least = Picks.empty(1), np.inf
        for stage in range(1, _STAGES + 1):
            drawn = critical_start(_DRAWS, weights, chance, self._rng)
            energy = weights.of(drawn)
            lightest = int(energy.argmin())
            if energy[lightest] <= least * (1 + 1e-9):
                best, least = drawn.one(lightest), energy[lightest]
                chance += _RATE * ((options.lists == encode(best, options).T) - chance)
            if chance.max(axis=1).mean() > _SETTLED or now.budget.spent(stage):
                break
        return best
