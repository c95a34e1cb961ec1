"""`memetic`: a genetic algorithm whose every child is improved by local search.

It follows the general description of memetic algorithms, not any paper's listing. A chromosome is
a level for each node. An iteration is one more individual for each cover of the life.
"""

import numpy as np

from gateway import Instance
from gateway.rivals.field import Field, Floats, Levels, Life
from gateway.rivals.lives import longest_life

_POPULATION = 12
_MUTATED = 2  # nodes put to sleep in a child, on average
_NOISE = 0.3  # on the costs by which a child is repaired, so that children differ


def schedule(instance: Instance) -> Life:
    return longest_life(Field(instance), _evolve)


def _evolve(field: Field, cost: Floats, tries: int) -> Levels:
    rng, size = field.rng, int(np.clip(tries // 4, 2, _POPULATION))
    population: list[Levels] = []
    weights: list[float] = []
    for _ in range(tries):
        start = _child(field, population, weights) if len(population) == size else None
        # Repair, and then the local search: lower every node that can be done without.
        noise = rng.lognormal(0, _NOISE if population else 0, (len(cost), 1))
        child = field.cover(cost * noise, start)
        weight = field.weigh(child, cost)
        if len(population) < size:
            population.append(child)
            weights.append(weight)
        elif weight < max(weights) and weight not in weights:
            worst = int(np.argmax(weights))
            population[worst], weights[worst] = child, weight
        if not field.instance.left_s():
            break
    return population[int(np.argmin(weights))]


def _child(field: Field, population: list[Levels], weights: list[float]) -> Levels:
    """Two binary tournaments, a uniform crossover that leans to one parent, and a mutation."""
    rng = field.rng
    mother, father = (
        population[min(pair, key=weights.__getitem__)]
        for pair in rng.integers(len(population), size=(2, 2)).tolist()
    )
    child: Levels = np.where(rng.random(len(mother)) < rng.uniform(0.5, 1), mother, father)
    child[rng.random(len(child)) * np.count_nonzero(child) < _MUTATED] = 0
    return child
