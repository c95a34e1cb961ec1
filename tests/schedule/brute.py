"""The true optimum of a tiny field, from every cover that it has."""

import dataclasses
from itertools import product

import highspy
import numpy as np

from gateway.analysis import fields
from gateway.model.problem import Problem


def tiny_field(seed, **hardware):
    rng = np.random.default_rng(seed)
    law = dataclasses.replace(
        fields.SQUARE_LAW,
        draw_ma=tuple(rng.uniform(0.5, 2, 3).cumsum()),
        range_m=(30, 60, 100),
        **hardware,
    )
    return fields.clustered(
        6, int(rng.integers(2, 6)), seed, side_m=150, hardware=law, least_pct=20
    )


def every_cover(problem):
    """The draw of each node in each cover."""
    nodes, width = problem.draw_ma.shape
    levels = np.array(list(product(range(width), repeat=nodes)))
    node, target, least = problem.pairs
    sees = levels[:, node] >= least
    whole = np.all([sees[:, target == t].any(axis=1) for t in set(target)], axis=0)
    return problem.draw_ma[np.arange(nodes), levels[whole]]


def optimum_h(site):
    problem = Problem.of(site)
    draws = every_cover(problem)
    highs = highspy.Highs()
    highs.silent()
    highs.addVars(len(draws), np.zeros(len(draws)), np.full(len(draws), np.inf))
    every = np.arange(len(draws), dtype=np.int32)
    highs.changeColsCost(len(draws), every, -np.ones(len(draws)))
    for column, charge_mah in zip(draws.T, problem.charge_mah, strict=True):
        highs.addRow(-np.inf, charge_mah, len(draws), every, column.copy())
    highs.run()
    return -highs.getInfo().objective_function_value
