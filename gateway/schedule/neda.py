"""`neda`: estimation of distribution over neighbourhoods, with an LP (Chen et al., 2020)."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.model.problem import Problem
from gateway.schedule.bound import MET, best_bound
from gateway.schedule.covers import highest, trim
from gateway.schedule.interface import Budget
from gateway.schedule.options import Levels, Options
from gateway.schedule.order import in_order
from gateway.schedule.pool import Pool
from gateway.schedule.rounds import Answer

_NEIGHBOURHOOD = 5
_BATCH_CELLS = 200_000  # individuals times nodes, bred between two looks at the clock
_STALL = 200  # generations


class Neda:
    """The population is twice the nodes. An individual's fitness is the time that the LP gives it,
    and those with none are replaced. An iteration of its budget is a generation."""

    def __init__(self, rng: Generator) -> None:
        self._rng = rng

    def search(self, options: Options, problem: Problem, budget: Budget) -> Answer:
        charge_mah = problem.charge_mah
        bound = best_bound(options, charge_mah, budget.share(0.3))
        bound_h = bound.hours(charge_mah)
        pool = Pool(options, charge_mah, bound_h)
        pool.add(self._repair(np.zeros((8, options.nodes), np.int8), options, charge_mah))
        pool.solve(None)
        searching = budget.share(0.9 if options.sleepy else 0.98)
        generation = stalled = 0
        while (
            not searching.spent(generation) and pool.lifetime_h < MET * bound_h and stalled < _STALL
        ):
            before_h, generation = pool.lifetime_h, generation + 1
            pool.prune(0)
            self._breed(pool, charge_mah, searching.share(0.3), first=generation == 1)
            pool.solve(searching)
            stalled = 0 if pool.lifetime_h > before_h * (1 + 1e-9) else stalled + 1
            budget.progress(pool.lifetime_h, bound_h)
        return Answer(in_order(pool.timetable(), problem, pool.prices, budget), bound, pool.prices)

    def _breed(self, pool: Pool, charge_mah: Floats, budget: Budget, *, first: bool) -> None:
        options, rng, survivors = pool.options, self._rng, pool.levels
        left_mah = charge_mah - pool.hours @ (options.draws_ma(survivors) * (survivors > 0))
        neighbours = _nearest(survivors)
        wanted, batch = 2 * options.nodes - len(survivors), max(_BATCH_CELLS // options.nodes, 1)
        while wanted > 0 and not budget.over():
            count = min(wanted, batch)
            # Taking each level from a random neighbour samples the neighbourhood's frequencies.
            near = neighbours[rng.integers(len(survivors), size=count)]
            which = rng.integers(near.shape[1], size=(count, options.nodes))
            sampled = survivors[np.take_along_axis(near, which, axis=1), np.arange(options.nodes)]
            pool.add(self._repair(sampled * np.int8(not first), options, left_mah))
            wanted -= count

    def _repair(self, levels: Levels, options: Options, left_mah: Floats) -> Levels:
        """An uncovered target takes the richer of two able nodes; then the poorest are lowered."""
        rng, picks = self._rng, options.picks(levels)
        covered = options.watchers(picks) > 0
        wealth = left_mah[options.node]
        covers, chosen = [picks.cover], [picks.option]
        for target in rng.permutation(options.targets).tolist():
            cover = np.flatnonzero(~covered[:, target])
            a, b = options.lists[
                target, rng.integers(options.list_length[target], size=(2, len(cover)))
            ]
            option = np.where(wealth[a] >= wealth[b], a, b)
            covered.put(options.cells(cover, option), True)
            covers.append(cover)
            chosen.append(option)
        raised = highest(options, len(levels), np.concatenate(covers), np.concatenate(chosen))
        poverty = options.draw_ma / (wealth.clip(0) + 0.01 * left_mah.max() + 1e-12)
        return options.levels(trim(raised, options, np.append(poverty, 0)))


def _nearest(levels: Levels) -> np.ndarray:
    """For each individual, itself and its nearest others, by Manhattan distance."""
    steps = np.concatenate([levels > k for k in range(levels.max())], axis=1).astype(np.float32)
    size = steps.sum(axis=1)
    distance = size[:, None] + size - 2 * steps @ steps.T
    nearest: np.ndarray = distance.argsort(axis=1, kind="stable")[:, :_NEIGHBOURHOOD]
    return nearest
