"""`automata`: learning automata draw covers, and learn from the cheap ones (the paper's rival)."""

import numpy as np
from numpy.random import Generator

from gateway.schedule.interface import Budget
from gateway.schedule.methods.method import Result, Task
from gateway.schedule.methods.sequential import Turn, run_down
from gateway.schedule.search.chromosomes import critical_start, encode
from gateway.schedule.tables.covers import Covers

_DRAWS = 32  # covers drawn in each stage of learning
_RATE = 0.25  # the share of each automaton's probability that a reward moves to its action
_SETTLED = 0.9  # the mean probability of the automata's favourite actions at which learning ends
_STAGES = 100  # at most


class Automata:
    """Each target has an automaton, whose actions are its minimal options.

    It learns by reward and inaction. An iteration of its budget is a stage in each turn.
    """

    def __init__(self, rng: Generator) -> None:
        self._rng = rng

    def search(self, task: Task, budget: Budget) -> Result:
        return Result(run_down(task, budget, self._rng, self._cheapest))

    def _cheapest(self, turn: Turn) -> Covers:
        options, weights = turn.options, turn.weights(turn.options.draw_ma)
        starts, lengths = options.list_start[:-1], np.diff(options.list_start)
        chance = turn.odds(weights)
        chance /= np.add.reduceat(chance, starts).repeat(lengths)
        best, least = Covers.empty(options, 1), np.inf
        for stage in range(1, _STAGES + 1):
            drawn = critical_start(_DRAWS, weights, chance, self._rng)
            energy = drawn.weigh(weights.weight)
            if energy.min() <= least * (1 + 1e-9):
                best, least = drawn.lightest(weights.weight), energy.min()
                chance += _RATE * ((options.listed == encode(best)[0].repeat(lengths)) - chance)
            if np.maximum.reduceat(chance, starts).mean() > _SETTLED or turn.budget.spent(stage):
                break
        return best
