"""The true optimum of a tiny field, from every cover that it has."""

import dataclasses
from itertools import permutations, product

import highspy
import numpy as np

from gateway.analysis import fields
from gateway.model.problem import Problem


def tiny_field(seed, nodes=6, **hardware):
    rng = np.random.default_rng(seed)
    law = dataclasses.replace(
        fields.SQUARE_LAW,
        draw_ma=tuple(rng.uniform(0.5, 2, 3).cumsum()),
        range_m=(30, 60, 100),
        **hardware,
    )
    return fields.clustered(
        nodes, int(rng.integers(2, 6)), seed, side_m=150, hardware=law, least_pct=20
    )


def every_level(problem):
    """The level of each node in each cover."""
    nodes, width = problem.draw_ma.shape
    levels = np.array(list(product(range(width), repeat=nodes)))
    node, target, least = problem.pairs
    sees = levels[:, node] >= least
    enough = [sees[:, target == t].sum(axis=1) >= problem.watchers[t] for t in set(target)]
    return levels[np.all(enough, axis=0)]


def every_cover(problem):
    """The draw of each node in each cover."""
    return problem.draw_ma[np.arange(len(problem.nodes)), every_level(problem)]


def optimum_h(site):
    problem = site if isinstance(site, Problem) else Problem.of(site)
    return longest_h(every_cover(problem), problem.charge_mah)


def optimum_with_sleep_h(problem):
    """Over every order in which the nodes can retire. A retired node draws nothing."""
    levels, draws, best_h = every_level(problem), every_cover(problem), 0
    for order in permutations(range(len(problem.nodes))):
        columns = []
        for count in range(len(order)):
            is_alive = ~np.isin(np.arange(len(order)), order[:count])
            columns.append(draws[~levels[:, ~is_alive].any(axis=1)] * is_alive)
        best_h = max(best_h, longest_h(np.concatenate(columns), problem.charge_mah))
    return best_h


def optimum_with_date_h(problem, vital, until_h):
    """The most hours of the first problem's covers, if the second's make them up to the date."""
    top, low = every_cover(problem), every_cover(vital)
    draws = np.concatenate((top, low))
    limits = np.append(problem.charge_mah, -until_h * (1 - 1e-9))
    gains = np.arange(len(draws)) < len(top)
    return longest_h(np.column_stack((draws, -np.ones(len(draws)))), limits, gains)


def longest_h(draws, charges_mah, gains=1):
    highs = highspy.Highs()
    highs.silent()
    highs.addVars(len(draws), np.zeros(len(draws)), np.full(len(draws), np.inf))
    every = np.arange(len(draws), dtype=np.int32)
    highs.changeColsCost(len(draws), every, -np.ones(len(draws)) * gains)
    for column, charge_mah in zip(draws.T, charges_mah, strict=True):
        highs.addRow(-np.inf, charge_mah, len(draws), every, column.copy())
    highs.run()
    return -highs.getInfo().objective_function_value
