"""`greedy`: serve the poorest target first (after Cerulli, De Donato and Raiconi, 2012)."""

from numpy.random import Generator

from gateway.model.problem import Problem
from gateway.schedule.covers import complete
from gateway.schedule.interface import Budget
from gateway.schedule.options import Options, Picks
from gateway.schedule.rounds import Answer
from gateway.schedule.rule import Round, run_down

_LONGEST = 1 / 50  # of the bound, for one cover


class Greedy:
    """The uncovered target with the least charge in reach gets the best option for it.

    That is the one that newly covers most for its draw, from the node with most charge left.
    """

    def __init__(self, rng: Generator) -> None:
        self._rng = rng

    def search(self, options: Options, problem: Problem, budget: Budget) -> Answer:
        return run_down(options, problem, budget, self._rng, self._cover, _LONGEST)

    def _cover(self, now: Round) -> Picks:
        left_mah = now.left_mah[now.options.node].clip(1e-6 * now.left_mah.max())
        return complete(Picks.empty(1), now.weights(now.options.draw_ma / left_mah), self._rng)
