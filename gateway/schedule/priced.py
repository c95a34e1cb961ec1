"""`ga-ts`: the paper's search, for covers that are light at the prices of an LP."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.model.problem import Problem
from gateway.model.settings import PaperSettings
from gateway.schedule.bound import MET, Bound, best_bound
from gateway.schedule.breeder import GA_TS, breed
from gateway.schedule.calm import left_alone, without_tiny
from gateway.schedule.covers import complete
from gateway.schedule.interface import Budget, Stall
from gateway.schedule.options import Levels, Options
from gateway.schedule.order import finishing_early, nearest_first
from gateway.schedule.pool import Pool
from gateway.schedule.rehearsal import rehearse
from gateway.schedule.rounds import Answer
from gateway.schedule.sleep import around_sleep
from gateway.schedule.timetable import Timetable
from gateway.schedule.weights import Weights

_REHEARSALS = (20, 50)  # steps: an easy field is done after the first
_WARM, _NEARLY = 0.9, 0.98  # of the bound: enough to skip the rehearsals, and the next one
_STEADY = 0.7  # the share of the last prices in the next
_NUDGE = 0.02
_FLOOR = 1e-3  # of the highest price, for a node with nothing to spare
_WORK_A_GENERATION = 30_000  # of the LP: a dearer solve gets more covers to choose from
_MANY, _MOST_GENERATIONS = 5, 40
_SPARE_COVERS = 200
_TINY = 2e-4  # of the life: what may be lost by dropping the shortest covers


class Priced:
    """An iteration of its budget is a solve of the LP, with the generations that lead up to it."""

    def __init__(self, rng: Generator, settings: PaperSettings = GA_TS) -> None:
        self._rng, self._settings = rng, settings
        self._last: Timetable | None = None

    def search(self, options: Options, problem: Problem, budget: Budget) -> Answer:
        charge_mah, running = problem.charge_mah, options.unnamed(problem.running)
        bound = best_bound(options, charge_mah, budget.share(0.3))
        known = self._carried(options, bound, running)
        searching = budget.share(0.2 if options.sleepy else 0.95)
        pool = self._first_pool(options, charge_mah, bound, known, searching)
        self._lengthen(pool, charge_mah, bound, searching)
        table, prices = pool.timetable(), pool.prices
        if options.sleepy:
            start = finishing_early(table, prices)
            searching = budget.share(0.93)
            table, prices = around_sleep(
                start, problem, bound, self._settings, self._rng, searching
            )
            table = without_tiny(table, problem.shortest_h, _TINY)
        else:
            table = without_tiny(table, problem.shortest_h, _TINY)
            for _ in range(2):  # calmer covers have other nearest neighbours
                table = left_alone(nearest_first(table, running), charge_mah, running, budget)
        self._last = left_alone(table, charge_mah, running, budget)
        return Answer(self._last, bound, prices, unfinished=searching.over())

    def _carried(self, options: Options, bound: Bound, running: Levels) -> Levels:
        """The running cover and the last plan's, made whole, and rid of what is redundant."""
        levels = running[running.any(axis=1)]
        if last := self._last:
            levels = np.concatenate(
                (levels, options.carried(last.levels, last.options.problem.nodes))
            )
        if not len(levels):
            return levels
        prices = bound.prices + 0.01 * bound.prices.max()
        weights = Weights(options, prices[options.node] * options.draw_ma)
        return options.levels(complete(options.picks(levels), weights, self._rng))

    def _first_pool(
        self, options: Options, charge_mah: Floats, bound: Bound, known: Levels, budget: Budget
    ) -> Pool:
        bound_h = bound.hours(charge_mah)
        pool = Pool(options, charge_mah, bound_h)
        if pool.add(known) and pool.solve(budget) and pool.lifetime_h > _WARM * bound_h:
            return pool
        for steps in _REHEARSALS:
            rehearsed = rehearse(options, charge_mah, bound, steps, self._rng, budget.share(0.4))
            if not pool.lifetime_h:  # there must be a plan, whatever the clock says
                pool.add(rehearsed[:4])
                pool.solve(None)
            pool.add(rehearsed)
            pool.solve(budget)
            self._tell(pool, bound_h, budget)
            if pool.lifetime_h > _NEARLY * bound_h or budget.over():
                break
        return pool

    def _lengthen(self, pool: Pool, charge_mah: Floats, bound: Bound, budget: Budget) -> None:
        """Breed covers at the LP's prices and share out the time again, while that gains."""
        options, bound_h = pool.options, bound.hours(charge_mah)
        charge_mah = charge_mah.clip(1e-9 * charge_mah.max())
        steady, stall = bound.prices, Stall()
        while pool.lifetime_h < MET * bound_h and not stall.ends(pool.lifetime_h, budget):
            steady = _STEADY * steady + (1 - _STEADY) * pool.prices
            prices = pool.prices if stall.idle % 2 else steady
            spent = (pool.timetable().spent_mah() / charge_mah).clip(max=1)
            prices = prices + _FLOOR * prices.max() * np.exp(4 * (spent - 1))
            covers, breeding = pool.levels[pool.hours > 0], budget.share(0.5)
            generations = min(1 + pool.work // _WORK_A_GENERATION, _MOST_GENERATIONS)
            for _ in range(generations):
                covers = breed(options, covers, prices, self._settings, self._rng, budget)
                # After many nudges the LP's prices are old, and no longer tell what is useful.
                pool.add(covers if generations >= _MANY else covers[pool.cost(covers) < 1 - 1e-7])
                # With no LP to say so, raise the price of the nodes that the population overuses.
                use = options.awake_ma(covers) * bound_h / charge_mah
                prices = prices * np.exp(_NUDGE * (use - 1).clip(max=5))
                if breeding.over():
                    break
            if generations >= _MANY:
                steady = prices * bound_h / (prices @ charge_mah)
            pool.solve(budget)
            pool.prune(_SPARE_COVERS)
            self._tell(pool, bound_h, budget)

    def _tell(self, pool: Pool, bound_h: float, budget: Budget) -> None:
        if not pool.options.sleepy:
            budget.progress(pool.lifetime_h, bound_h)
