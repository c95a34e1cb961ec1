"""`cuckoo`: cuckoo search, with Lévy flights and abandoned nests.

It follows the general description of the method, not any paper's listing. A nest holds a number for
each node, its *bend*, and that node's cost is multiplied by e to that power. Its egg is the greedy
cover at the bent costs. An iteration is one more egg for each cover of the life.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gateway import Instance
from gateway.rivals.field import Field, Floats, Levels, Life
from gateway.rivals.lives import longest_life

_NESTS = 10
_ABANDONED = 0.25  # the chance that the worst nest is given up for a new one
_STEP, _FARTHEST = 0.15, 3  # of a flight and of a nest, in the logarithm of a cost
_BETA, _SIGMA = 1.5, 0.6966  # a flight's exponent, and Mantegna's scale for it


class _Nest(NamedTuple):
    weight: float
    bend: Floats
    levels: Levels


def schedule(instance: Instance) -> Life:
    return longest_life(Field(instance), _search)


def _search(field: Field, cost: Floats, tries: int) -> Levels:
    def lay(bend: Floats, start: Levels | None = None) -> _Nest:
        bend = bend.clip(-_FARTHEST, _FARTHEST)
        levels = field.cover(cost * np.exp(bend)[:, None], start)
        return _Nest(field.weigh(levels, cost), bend, levels)

    rng, nodes, size = field.rng, len(cost), int(np.clip(tries // 4, 2, _NESTS))
    nests = [lay(np.zeros(nodes))]
    for _ in range(tries - 1):
        if not field.instance.left_s():
            break
        if len(nests) < size or rng.random() < _ABANDONED:
            nests[size - 1 :] = [lay(_STEP * _levy(rng, nodes))]
        else:
            # The nodes that the flight makes much dearer leave the cover, and the rest stay.
            home, step = nests[rng.integers(size)], _levy(rng, nodes)
            egg = lay(home.bend + _STEP * step, home.levels * (step < 0.5))
            if egg.weight < nests[host := rng.integers(size)].weight:
                nests[host] = egg
        nests.sort(key=lambda nest: nest.weight)
    return nests[0].levels


def _levy(rng: Generator, size: int) -> Floats:
    """Mostly short steps, and a few very long ones."""
    return rng.normal(0, _SIGMA, size) / np.abs(rng.normal(size=size)) ** (1 / _BETA)
