"""The hybrid genetic algorithm and tabu search of Ajam, Nodehi and Mohamadi (2022).

A chromosome has one gene per target, which holds one of the target's minimal options. Any such
chromosome is a cover, so crossover and mutation cannot break one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats, Ints
from gateway.model.settings import PaperSettings
from gateway.schedule.covers import highest, trim
from gateway.schedule.interface import Budget
from gateway.schedule.options import Options, Picks
from gateway.schedule.tabu import tabu_search
from gateway.schedule.weights import Weights


class Population(NamedTuple):
    """Chromosomes, lightest first, with what each weighs."""

    genes: Ints
    weight: Floats


def evolve(
    start: Picks,
    weights: Weights,
    settings: PaperSettings,
    rng: Generator,
    budget: Budget,
) -> Iterator[Population]:
    """Breed lighter covers, and yield each generation, beginning with `start`.

    Parents compete with their children, so the best is never lost.
    """
    options = weights.options
    population = fittest(settings.population, weighed(start, weights))
    yield population
    stalled = 0
    for generation in range(settings.generations):
        if stalled >= settings.stall or budget.spent(generation):
            return
        parents = select(population, settings.population, rng)
        children = mutate(cross(parents, settings.crossover, rng), settings.mutation, options, rng)
        brood = [weighed(repair(children, weights), weights)]
        if len(chosen := brood[0].genes[rng.random(len(children)) < settings.tabu]):
            steps, tenure = settings.tabu_steps, settings.tabu_tenure
            walked = tabu_search(decode(chosen, options), weights, steps, tenure, rng, budget.over)
            brood.append(weighed(walked, weights))
        before, population = population, fittest(settings.population, population, *brood)
        stalled = 0 if population.weight[0] < before.weight[0] * (1 - 1e-9) else stalled + 1
        yield population


def critical_start(count: int, weights: Weights, chance: Floats, rng: Generator) -> Picks:
    """The paper's first population, built from the most critical target on.

    A target that is still uncovered draws from its list, with the odds in its row of `chance`.
    Once a node is taken its other levels leave the lists, and come back only to a list that has
    nothing else.
    """
    options = weights.options
    node = np.append(options.node, 0)
    covered = np.zeros((count, options.targets + 1), bool)
    taken = np.zeros((count, options.nodes), bool)
    covers, chosen = [], []
    for target in np.argsort(-weights.urgency, kind="stable").tolist():
        cover = np.flatnonzero(~covered[:, target])
        length = options.list_length[target]
        listed = options.lists[target, :length]
        odds = np.where(taken[cover[:, None], node[listed]], 1e-9, 1) * chance[target, :length]
        option = listed[(odds / rng.standard_exponential(odds.shape)).argmax(axis=1)]
        covered.put(options.cells(cover, option), True)
        taken[cover, node[option]] = True
        covers.append(cover)
        chosen.append(option)
    raised = highest(options, count, np.concatenate(covers), np.concatenate(chosen))
    return trim(raised, options, weights.weight)


def select(population: Population, count: int, rng: Generator) -> Ints:
    """Each parent is the lighter of two chromosomes drawn at random."""
    winners: Ints = rng.integers(len(population.genes), size=(2, count)).min(axis=0)
    return population.genes[winners]


def cross(parents: Ints, rate: float, rng: Generator) -> Ints:
    """Single-point crossover: past a random cut, a child has the genes of the next parent."""
    count, length = parents.shape
    cut = np.where(rng.random(count) < rate, rng.integers(1, max(length, 2), count), length)
    return np.where(np.arange(length) < cut[:, None], parents, np.roll(parents, 1, axis=0))


def mutate(genes: Ints, rate: float, options: Options, rng: Generator) -> Ints:
    """Give some genes another option from their target's list."""
    child, target = np.nonzero(rng.random(genes.shape) < rate)
    genes = genes.copy()
    genes[child, target] = options.lists[target, rng.integers(options.list_length[target])]
    return genes


def repair(genes: Ints, weights: Weights) -> Picks:
    """Give each node one level, and lower or drop what is redundant."""
    return trim(decode(genes, weights.options), weights.options, weights.weight)


def fittest(count: int, *populations: Population) -> Population:
    """The lightest of them all. Twins, known by their weight, count once."""
    genes, weight = map(np.concatenate, zip(*populations, strict=True))
    kept = np.unique(weight, return_index=True)[1][:count]
    return Population(genes[kept], weight[kept])


def weighed(picks: Picks, weights: Weights) -> Population:
    return Population(encode(picks, weights.options), weights.of(picks))


def encode(picks: Picks, options: Options) -> Ints:
    genes = np.empty((picks.size, options.targets + 1), np.intp)
    genes.put(options.cells(picks.cover, picks.option), options.least.take(picks.option, axis=0))
    return genes[:, :-1]


def decode(genes: Ints, options: Options) -> Picks:
    count, length = genes.shape
    return highest(options, count, np.arange(count).repeat(length), genes.ravel())
