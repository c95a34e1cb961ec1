"""The hybrid genetic algorithm and tabu search as Ajam, Nodehi and Mohamadi (2022) give it.

A chromosome has one gene per target, which holds one of the target's minimal options. Any such
chromosome covers every target once, so crossover and mutation cannot leave one bare.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats, Ints
from gateway.model.settings import PaperSettings
from gateway.schedule.interface import Budget
from gateway.schedule.search.generation import fittest
from gateway.schedule.search.repair import complete
from gateway.schedule.search.tabu import tabu_search
from gateway.schedule.search.weights import Weights
from gateway.schedule.tables.covers import Covers, awake_in
from gateway.schedule.tables.options import Options
from gateway.schedule.tables.ragged import unflatten


def evolve(
    start: Covers, weights: Weights, settings: PaperSettings, rng: Generator, budget: Budget
) -> Iterator[Covers]:
    """Breed lighter covers, and yield each generation, lightest first, from `start` on.

    Parents compete with their children, so the best is never lost.
    """
    options = weights.options
    population = fittest(settings.population, start, weights)
    yield population
    stalled = 0
    for generation in range(settings.generations):
        if stalled >= settings.stall or budget.spent(generation):
            return
        parents = select(encode(population), settings.population, rng)
        genes = mutate(cross(parents, settings.crossover, rng), settings.mutation, options, rng)
        children = complete(decode(genes, options), weights, rng)
        if len(chosen := np.flatnonzero(rng.random(len(children)) < settings.tabu)):
            steps, tenure = settings.tabu_steps, settings.tabu_tenure
            walked = tabu_search(children.rows(chosen), weights, steps, tenure, rng, budget.over)
            children = children.joined(walked)
        least = population.weigh(weights.weight)[0]
        population = fittest(settings.population, population.joined(children), weights)
        stalled = 0 if population.weigh(weights.weight)[0] < least * (1 - 1e-9) else stalled + 1
        yield population


def critical_start(count: int, weights: Weights, chance: Floats, rng: Generator) -> Covers:
    """The paper's first population, built from the most critical target on.

    A target that is still uncovered draws from its list, with the odds in its part of `chance`.
    Once a node is taken its other levels leave the lists, and come back only to a list that has
    nothing else.
    """
    options = weights.options
    levels = np.zeros((count, options.nodes), np.int8)
    covered = np.zeros((count, options.targets), bool)
    for target in np.argsort(-weights.urgency, kind="stable").tolist():
        if not len(cover := np.flatnonzero(~covered[:, target])):
            continue
        own = slice(*options.list_start[target : target + 2])
        level, node = unflatten(listed := options.listed[own], options.nodes)
        odds = np.where(levels[cover[:, None], node], 1e-9, 1) * chance[own]
        drawn = (odds / rng.standard_exponential(odds.shape)).argmax(axis=1)
        place, reached = options.targets_of(listed[drawn])
        covered[cover[place], reached] = True
        levels[cover, node[drawn]] = level[drawn]
    return complete(Covers.of(options, levels), weights, rng)


def select(genes: Ints, count: int, rng: Generator) -> Ints:
    """Each parent is the lighter of two chromosomes drawn at random. They come lightest first."""
    winners: Ints = rng.integers(len(genes), size=(2, count)).min(axis=0)
    return genes[winners]


def cross(parents: Ints, rate: float, rng: Generator) -> Ints:
    """Single-point crossover: past a random cut, a child has the genes of the next parent."""
    count, length = parents.shape
    cut = np.where(rng.random(count) < rate, rng.integers(1, max(length, 2), count), length)
    return np.where(np.arange(length) < cut[:, None], parents, np.roll(parents, 1, axis=0))


def mutate(genes: Ints, rate: float, options: Options, rng: Generator) -> Ints:
    """Give some genes another option from their target's list."""
    child, target = np.nonzero(rng.random(genes.shape) < rate)
    genes, starts = genes.copy(), options.list_start
    genes[child, target] = options.listed[rng.integers(starts[target], starts[target + 1])]
    return genes


def encode(covers: Covers) -> Ints:
    genes = np.empty(covers.short.shape, np.intp)
    _, pair, cell = covers.covered_by(*awake_in(covers.levels))
    genes.put(cell, covers.options.pair_option.take(pair))
    return genes


def decode(genes: Ints, options: Options) -> Covers:
    """A node runs at the highest level that its genes ask, and pays once."""
    level, node = unflatten(genes, options.nodes)
    levels = np.zeros((len(genes), options.nodes), np.int8)
    cell = node + np.arange(0, levels.size, options.nodes)[:, None]
    np.maximum.at(levels.ravel(), cell.ravel(), level.ravel().astype(np.int8))
    return Covers.of(options, levels)
