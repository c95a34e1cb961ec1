"""No bound is under the true optimum, and none is far over it."""

import dataclasses

import numpy as np
import pytest

from gateway import InputError, plan_site
from gateway.analysis import fields
from gateway.model import problem as problem_module
from gateway.model.problem import Problem
from gateway.schedule.bounds import relaxation
from gateway.schedule.bounds.proofs import bound_h, proven
from gateway.schedule.interface import Budget
from gateway.schedule.tables.options import Options
from tests.schedule.brute import optimum_with_sleep_h, tiny_field


def sleepy_field(seed):
    return Problem.of(tiny_field(seed, nodes=4, sleep_ma=(0.05, 0.2, 0.45)[seed % 3]))


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_that_counts_sleep_is_true_and_close(seed):
    problem = sleepy_field(seed)
    proofs, best_h = (
        proven(Options(problem), problem.charge_mah, Budget()),
        optimum_with_sleep_h(problem),
    )
    assert best_h * (1 - 1e-9) <= proofs.hours(problem.charge_mah) <= 1.06 * best_h
    # The same proof is used as the charges change.
    other_mah = problem.charge_mah * np.random.default_rng(seed).uniform(0.05, 3, 4)
    other_h = optimum_with_sleep_h(dataclasses.replace(problem, charge_mah=other_mah))
    assert proofs.hours(other_mah) >= other_h * (1 - 1e-9)


def test_a_real_boards_plan_is_proven_to_within_three_percent():
    site = fields.FIELDS["board"](0)
    plan, problem = plan_site(site, iterations=10), Problem.of(site)
    ignoring_sleep = relaxation.relax(Options(problem), problem.charge_mah, Budget()).bound
    assert 0.97 * plan.bound_h < plan.lifetime_h <= plan.bound_h
    assert plan.bound_h < 0.97 * ignoring_sleep.hours(problem.charge_mah)


@pytest.mark.parametrize("seed", range(3))
def test_the_game_comes_within_a_percent_of_the_lp(seed, monkeypatch):
    problem = Problem.of(fields.even(200, 64, seed, least_pct=50))
    solved_h = bound_h(problem)
    monkeypatch.setattr(relaxation, "HAVE_HIGHS", False)
    assert solved_h * (1 - 1e-9) <= bound_h(problem) <= 1.01 * solved_h


def test_one_rich_node_is_not_two_watchers():
    problem = Problem.of(fields.clustered(3, 1, spread_m=10))
    problem = dataclasses.replace(problem, charge_mah=np.array([100.0, 1, 1]), needs=np.array([2]))
    assert bound_h(problem) == pytest.approx(2)


def test_the_tables_grow_only_with_the_pairs_in_range():
    site = fields.scattered(500, 300, side_m=400)
    mast = dataclasses.replace(fields.RADIO, range_m=(900, 901, 902))
    nodes = (*site.nodes[1:], dataclasses.replace(site.nodes[0], hw="mast"))
    problem = Problem.of(
        dataclasses.replace(site, nodes=nodes, hardware={**site.hardware, "mast": mast})
    )
    tables = [each for each in vars(Options(problem)).values() if isinstance(each, np.ndarray)]
    assert max(table.size for table in tables) == len(problem.pairs.node)


def test_too_many_pairs_are_refused_before_all_are_found(monkeypatch):
    monkeypatch.setattr(problem_module, "MAX_PAIRS", 100)
    with pytest.raises(InputError, match=r"over 100 pairs .* split the site"):
        plan_site(fields.even(200, 64))
