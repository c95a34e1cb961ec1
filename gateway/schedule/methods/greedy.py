"""`greedy`: serve the poorest target first (after Cerulli, De Donato and Raiconi, 2012)."""

from numpy.random import Generator

from gateway.schedule.interface import Budget
from gateway.schedule.methods.method import Result, Task
from gateway.schedule.methods.sequential import Turn, run_down
from gateway.schedule.search.repair import complete_critical_first
from gateway.schedule.tables.covers import Covers

_LONGEST = 1 / 50  # of the bound, for one cover


class Greedy:
    """The uncovered target with the least charge in reach gets the best option for it.

    That is the one that newly covers most for its draw, from the node with most charge left.
    """

    def __init__(self, rng: Generator) -> None:
        self._rng = rng

    def search(self, task: Task, budget: Budget) -> Result:
        return Result(run_down(task, budget, self._rng, self._cover, _LONGEST))

    def _cover(self, turn: Turn) -> Covers:
        options, left_mah = turn.options, turn.left_mah.clip(1e-6 * turn.left_mah.max())
        cover, weights = Covers.empty(options, 1), turn.weights(options.draw_ma / left_mah)
        return complete_critical_first(cover, weights, self._rng)
