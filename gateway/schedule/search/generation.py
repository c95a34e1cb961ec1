"""One generation of GA-TS, in its two forms: for many new covers, and for one better one."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.schedule.interface import Budget
from gateway.schedule.search.crossover import partition_crossover
from gateway.schedule.search.repair import complete
from gateway.schedule.search.tabu import drop_wasteful, tabu_search
from gateway.schedule.search.trim import trim
from gateway.schedule.search.weights import Weights
from gateway.schedule.tables.covers import Covers, awake_in
from gateway.schedule.tables.options import Levels


class Operators(NamedTuple):
    """Each can be left out, to measure what it earns."""

    crossover: bool = True
    mutation: bool = True
    tabu: bool = True


# For `breed`.
_POPULATION = 48
_CONTEST, _SIBLINGS = 2, 4  # parents in a tournament, and the children of each winner
_STEPS_A_NODE, _STEPS = 1.5, (8, 30)  # tabu steps for each node of a cover, and their limits
_TENURE = 5  # steps for which a dropped option is banned
_MUTATIONS = (0, 0.6)  # each child loses a share of its nodes that is drawn from this range
_BREEDING_NOISE = 0.5
# For `improve`.
_FAMILY, _CHILDREN = 700, (2, 16)  # awake nodes in all children together, and limits on their count
_MUTATED, _DROPPED = 0.05, 0.45  # the shares of a child's nodes that go at random, and as wasteful
_IMPROVING_NOISE = 0.2


def breed(
    parents: Levels, weights: Weights, operators: Operators, rng: Generator, budget: Budget
) -> Covers:
    """Many light covers, which range from nearly the same as their parents to wholly new."""
    drawn = parents[rng.integers(len(parents), size=_CONTEST * _POPULATION // _SIBLINGS)]
    contestants = Covers.of(weights.options, drawn)
    winners = contestants.weigh(weights.weight).reshape(-1, _CONTEST).argmin(axis=1)
    children = contestants.rows(np.tile(winners + np.arange(0, len(drawn), _CONTEST), _SIBLINGS))
    if operators.mutation:
        mutate(children, rng.uniform(*_MUTATIONS, _POPULATION), rng)
    complete(children, weights, rng, _BREEDING_NOISE)
    family = children
    if operators.tabu:
        steps = np.clip(_STEPS_A_NODE * np.count_nonzero(children.levels) // _POPULATION, *_STEPS)
        children = tabu_search(children, weights, int(steps), _TENURE, rng, budget.over)
        family = family.joined(children)
    while operators.crossover and len(children) > _POPULATION // _SIBLINGS:
        children = _cross_in_pairs(children, weights)
        family = family.joined(trim(children, weights.weight))
    return fittest(_POPULATION, family, weights)


def improve(parent: Covers, weights: Weights, operators: Operators, rng: Generator) -> Covers:
    """One cover, no heavier than its parent. Children are crossed in pairs, down to one."""
    count = 2 ** int(np.log2(np.clip(_FAMILY / np.count_nonzero(parent.levels), *_CHILDREN)))
    children = parent.rows(np.zeros(count, np.intp))
    bans = drop_wasteful(children, weights, _DROPPED, rng) if operators.tabu else None
    if operators.mutation:
        mutate(children, np.full(count, _MUTATED + _DROPPED * (not operators.tabu)), rng)
    complete(children, weights, rng, _IMPROVING_NOISE, bans)
    if not operators.crossover:
        return children.joined(parent).lightest(weights.weight)
    while len(children) > 1:
        children = _cross_in_pairs(children, weights)
    return trim(partition_crossover(children, parent, weights.weight), weights.weight)


def mutate(covers: Covers, share: Floats, rng: Generator) -> None:
    """Put about this share of each cover's nodes to sleep, for a repair to replace."""
    cover, node, _ = awake_in(covers.levels)
    dropped = np.flatnonzero(rng.random(len(cover)) < share.take(cover))
    covers.set_levels(cover.take(dropped), node.take(dropped), 0)


def fittest(count: int, covers: Covers, weights: Weights) -> Covers:
    """The `count` lightest, in order. Covers of equal weight count once, as copies."""
    return covers.rows(np.unique(covers.weigh(weights.weight), return_index=True)[1][:count])


def _cross_in_pairs(covers: Covers, weights: Weights) -> Covers:
    """The first half with the second."""
    mothers, fathers = map(covers.rows, np.arange(len(covers)).reshape(2, -1))
    return partition_crossover(mothers, fathers, weights.weight)
