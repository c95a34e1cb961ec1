"""`ga-ts`: the paper's search, for covers that are light at the prices of an LP."""

from numpy.random import Generator

from gateway.model.problem import Problem
from gateway.model.settings import PaperSettings
from gateway.schedule.bound import best_bound
from gateway.schedule.covers import complete
from gateway.schedule.genetic import decode, evolve
from gateway.schedule.interface import Budget
from gateway.schedule.options import Options, Picks
from gateway.schedule.pool import Pool
from gateway.schedule.rounds import Answer
from gateway.schedule.timetable import Timetable
from gateway.schedule.weights import Weights

_SEARCH = PaperSettings(population=48, tabu=1, tabu_steps=20, generations=1)


class Priced:
    def __init__(self, rng: Generator) -> None:
        self._rng = rng

    def search(self, options: Options, problem: Problem, budget: Budget) -> Answer:
        rng, charge = self._rng, problem.charge_mah
        bound = best_bound(options, charge, budget.share(0.3))
        bound_h = bound.hours(charge)
        pool = Pool(options, charge, bound_h)
        prices = bound.prices + 0.01 * bound.prices.max()
        weights = Weights(options, prices[options.node] * options.draw_ma)
        pool.add(options.levels(complete(Picks.empty(8), weights, rng, 0.5)))
        pool.add(
            options.unnamed(problem.running)[options.are_covers(options.unnamed(problem.running))]
        )
        pool.solve(None)
        iterations = stalled = 0
        while not budget.spent(iterations) and pool.lifetime_h < bound_h * 0.9999 and stalled < 8:
            iterations += 1
            prices = (prices + pool.prices) / 2
            weight = (prices + 1e-4 * prices.max())[options.node] * options.draw_ma
            weights = Weights(options, weight)
            start = complete(Picks.empty(48), weights, rng, 0.5)
            *_, last = evolve(start, weights, _SEARCH, rng, budget)
            found = options.levels(decode(last.genes, options))
            stalled = 0 if pool.add(found[pool.cost(found) < 1 - 1e-6]) else stalled + 1
            pool.solve(budget)
            pool.prune(200)
            budget.progress(pool.lifetime_h, bound_h)
        table: Timetable = pool.timetable()
        first = (table.levels != options.unnamed(problem.running)).sum(axis=1).argsort()
        return Answer(table.take(first), bound, pool.prices)
