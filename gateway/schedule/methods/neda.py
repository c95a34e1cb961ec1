"""`neda`: estimation of distribution over neighbourhoods, with an LP (Chen et al., 2020)."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.schedule.bounds.bound import BOUND_MET
from gateway.schedule.interface import Budget
from gateway.schedule.lp.master import MasterLP
from gateway.schedule.methods.method import Result, Task
from gateway.schedule.plans.order import with_sleep_counted
from gateway.schedule.search.repair import complete
from gateway.schedule.search.weights import Weights
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.options import Levels, Options
from gateway.schedule.tables.ragged import unflatten

_NEIGHBOURHOOD = 5
_BATCH_CELLS = 200_000  # individuals times nodes, bred between two looks at the clock
_STALL = 200  # generations


class Neda:
    """The population is twice the nodes. An individual's fitness is the time that the LP gives it,
    and those with none are replaced. An iteration of its budget is a generation."""

    def __init__(self, rng: Generator) -> None:
        self._rng = rng

    def search(self, task: Task, budget: Budget) -> Result:
        options, charge_mah = task.options, task.charge_mah
        bound_h = task.proofs.hours(charge_mah)
        master = MasterLP(options, charge_mah, bound_h)
        master.add(self._repair(np.zeros((8, options.nodes), np.int8), options, charge_mah))
        master.solve(None)
        searching = budget.share(0.9 if options.has_sleep_draw else 1)
        generation = stalled = 0
        while (
            not searching.spent(generation)
            and master.lifetime_h < BOUND_MET * bound_h
            and stalled < _STALL
        ):
            before_h, generation = master.lifetime_h, generation + 1
            master.prune(0)
            self._breed(master, charge_mah, searching.share(0.3), first=generation == 1)
            master.solve(searching)
            stalled = 0 if master.lifetime_h > before_h * (1 + 1e-9) else stalled + 1
            budget.progress(master.lifetime_h, bound_h)
        return Result(
            with_sleep_counted(master.timetable(), charge_mah, master.prices, budget), master.prices
        )

    def _breed(self, master: MasterLP, charge_mah: Floats, budget: Budget, *, first: bool) -> None:
        options, rng, survivors = master.options, self._rng, master.levels
        left_mah = charge_mah - master.hours @ (options.draws_ma(survivors) * (survivors > 0))
        neighbours = _nearest(survivors)
        wanted, batch = 2 * options.nodes - len(survivors), max(_BATCH_CELLS // options.nodes, 1)
        while wanted > 0 and not budget.over():
            count = min(wanted, batch)
            # Taking each level from a random neighbour samples the neighbourhood's frequencies.
            near = neighbours[rng.integers(len(survivors), size=count)]
            which = rng.integers(near.shape[1], size=(count, options.nodes))
            sampled = survivors[np.take_along_axis(near, which, axis=1), np.arange(options.nodes)]
            master.add(self._repair(sampled * np.int8(not first), options, left_mah))
            wanted -= count

    def _repair(self, levels: Levels, options: Options, left_mah: Floats) -> Levels:
        """Each uncovered target draws two of its options, and takes the one whose node has more
        charge left. Redundant nodes are then lowered, those with least charge first."""
        rng, levels = self._rng, levels.copy()
        covered = Covers.of(options, levels).short < options.need
        for target in rng.permutation(options.targets).tolist():
            if not len(cover := np.flatnonzero(~covered[:, target])):
                continue
            start, stop = options.list_start[target : target + 2]
            a, b = options.listed[rng.integers(start, stop, size=(2, len(cover)))]
            option = np.where(left_mah[a % options.nodes] >= left_mah[b % options.nodes], a, b)
            place, reached = options.targets_of(option)
            covered[cover[place], reached] = True
            level, node = unflatten(option, options.nodes)
            levels[cover, node] = level
        scarcity = options.draw_ma / (left_mah.clip(0) + 0.01 * abs(left_mah).max() + 1e-12)
        return complete(Covers.of(options, levels), Weights(options, scarcity), rng).levels


def _nearest(levels: Levels) -> np.ndarray:
    """For each individual, itself and its nearest others, by Manhattan distance."""
    steps = np.concatenate([levels > k for k in range(levels.max())], axis=1).astype(np.float32)
    size = steps.sum(axis=1)
    distance = size[:, None] + size - 2 * steps @ steps.T
    nearest: np.ndarray = distance.argsort(axis=1, kind="stable")[:, :_NEIGHBOURHOOD]
    return nearest
