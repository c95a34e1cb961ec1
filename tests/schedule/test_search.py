"""Each operator of GA-TS does its part. Every test here fails if its operator does nothing."""

import dataclasses
from itertools import product

import numpy as np
import pytest

from gateway.analysis import fields
from gateway.model.problem import Problem
from gateway.schedule.interface import Budget
from gateway.schedule.methods.ga_ts import GaTs
from gateway.schedule.replanning import Replanner
from gateway.schedule.search.crossover import partition_crossover
from gateway.schedule.search.generation import Operators, breed, improve
from gateway.schedule.search.repair import complete, complete_critical_first
from gateway.schedule.search.tabu import tabu_search
from gateway.schedule.search.weights import Weights
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.options import Options
from tests.schedule.brute import tiny_field

LARGE = Problem.of(fields.even(700, 225, side_m=1000))
NONE = Operators(crossover=False, mutation=False, tabu=False)


def weights_of(problem, seed=0):
    options, rng = Options(problem), np.random.default_rng(seed)
    return Weights(options, options.draw_ma * rng.uniform(1, 2, options.nodes)), rng


def greedy(weights, rng, count=1):
    return complete(Covers.empty(weights.options, count), weights, rng, noise=1)


def is_sound(covers):
    """Whole, and with tallies that agree with its levels."""
    afresh = Covers.of(covers.options, covers.levels)
    return afresh.are_whole.all() and np.array_equal(afresh.short, covers.short)


@pytest.mark.parametrize("need", [1, 2])
@pytest.mark.parametrize("seed", range(10))
def test_a_child_is_whole_and_no_heavier_than_either_parent(seed, need):
    problem = dataclasses.replace(
        LARGE, needs=np.random.default_rng(seed).integers(1, need + 1, 225)
    )
    weights, rng = weights_of(problem, seed)
    mothers, fathers = greedy(weights, rng, 4), greedy(weights, rng, 4)
    lighter = np.minimum(mothers.weigh(weights.weight), fathers.weigh(weights.weight))
    children = partition_crossover(mothers, fathers, weights.weight)
    assert is_sound(children)
    assert (children.weigh(weights.weight) <= lighter + 1e-9).all()
    assert children.weigh(weights.weight).sum() < lighter.sum() - 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_tabu_search_walks_from_a_poor_cover_to_the_lightest(seed):
    weights, rng = weights_of(Problem.of(tiny_field(seed)), seed)
    options = weights.options
    every = Covers.of(options, np.array(list(product(range(4), repeat=6)), np.int8))
    lightest = every.weigh(weights.weight)[every.are_whole].min()
    start = Covers.of(options, np.tile(options.top_level.astype(np.int8), (8, 1)))
    walked = tabu_search(start, weights, 40, 3, rng, lambda: False)
    assert is_sound(walked)
    assert walked.weigh(weights.weight).min() == pytest.approx(lightest)


@pytest.mark.parametrize("operator", ["mutation", "tabu"])
def test_each_operator_alone_lightens_the_covers_of_both_kinds_of_generation(operator):
    weights, rng = weights_of(Problem.of(fields.even(120, 49, side_m=400)))
    parent, operators = greedy(weights, rng), NONE._replace(**{operator: True})
    before = parent.weigh(weights.weight)[0]
    assert breed(parent.levels, weights, NONE, rng, Budget()).weigh(weights.weight)[0] == before
    assert breed(parent.levels, weights, operators, rng, Budget()).weigh(weights.weight)[0] < before
    for _ in range(10):
        parent = improve(parent, weights, operators._replace(crossover=True), rng)
    assert parent.weigh(weights.weight)[0] < 0.99 * before


def test_crossover_lengthens_the_life_of_a_large_field():
    problem = Problem.of(fields.even(2500, 784, side_m=1900))

    def life_h(operators):
        rng = np.random.default_rng(0)
        return Replanner(GaTs(rng, operators), rng).plan(problem, Budget(iterations=8)).lifetime_h

    assert life_h(Operators()) > 1.01 * life_h(Operators(crossover=False))


@pytest.mark.parametrize("repair", [complete, complete_critical_first])
def test_a_repair_meets_each_need_with_distinct_nodes_and_none_to_spare(repair):
    problem = dataclasses.replace(LARGE, needs=np.arange(225) % 4 + 40 * (np.arange(225) == 7) + 1)
    weights, rng = weights_of(problem)
    (levels,) = repair(Covers.empty(weights.options, 1), weights, rng).levels
    node, target, least = problem.pairs
    watchers = np.bincount(target[levels[node] >= least], minlength=225)
    assert (watchers >= problem.watchers).all()
    is_needed = (levels[node] == least) & (watchers == problem.watchers)[target]
    assert set(node[is_needed]) == set(np.flatnonzero(levels))
