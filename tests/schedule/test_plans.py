import dataclasses

import numpy as np
import pytest

from gateway import check_plan, plan_site
from gateway.analysis import fields
from gateway.model.problem import Problem
from gateway.model.settings import ScheduleSettings
from gateway.model.site import Hardware, Node, Site, Target
from gateway.schedule import registry
from gateway.schedule.bounds import relaxation
from gateway.schedule.interface import Budget
from gateway.schedule.methods.ga_ts import GaTs
from gateway.schedule.registry import SCHEDULERS, make_scheduler
from gateway.schedule.replanning import Replanner
from gateway.schedule.tables.options import Options
from tests.schedule.brute import every_cover, every_level, optimum_h, tiny_field
from tests.support import seeds

PAPERS_EXAMPLE = Site(
    "five sensors",
    tuple(Target(f"t{k}") for k in range(1, 5)),
    {"default": Hardware((1, 2), 1)},
    tuple(Node(f"s{k}") for k in range(1, 6)),
    {
        "s1": {"t1": 1, "t2": 2},
        "s2": {"t1": 2},
        "s3": {"t2": 2, "t3": 1},
        "s4": {"t3": 2},
        "s5": {"t4": 1},
    },
    schedule=ScheduleSettings(reserve_pct=0),
)


def mixed_field(seed):
    """Two kinds of node, unequal charges, sleep and check-ins, a flat node and a lost target."""
    site = fields.clustered(40, 8, seed, side_m=250, least_pct=5)
    hardware = {
        "default": dataclasses.replace(fields.LINEAR_LAW, sleep_ma=0.05 * (seed % 2)),
        "big": Hardware((2, 3), 3, (60, 120), sleep_ma=0.2 * (seed % 3), report_mas=6 * (seed % 2)),
    }
    nodes = [dataclasses.replace(n, hw="big" if k % 3 else None) for k, n in enumerate(site.nodes)]
    nodes[0] = dataclasses.replace(nodes[0], pct=0)
    targets = (*site.targets, Target("far", site.targets[0].position._replace(x=1e6)))
    return dataclasses.replace(site, hardware=hardware, nodes=tuple(nodes), targets=targets)


@pytest.mark.parametrize("seed", range(25))
def test_the_default_and_exact_reach_the_optimum_and_no_bound_is_under_it(seed):
    site = tiny_field(seed)
    best_h = optimum_h(site)
    plan, exact = plan_site(site, iterations=50), plan_site(site, scheduler="exact", iterations=500)
    assert check_plan(site, plan) == pytest.approx(best_h, rel=1e-3)
    assert (check_plan(site, exact), exact.bound_h) == pytest.approx((best_h, best_h), rel=1e-6)
    problem = Problem.of(site)
    tables = Options(problem), problem.charge_mah
    played = relaxation.softly_played(*tables, Budget()).proof(problem.charge_mah)
    solved = relaxation.relax(*tables, Budget()).bound
    for found in (solved, played, relaxation.simple_bound(*tables)):
        assert found.hours(problem.charge_mah) >= best_h * (1 - 1e-9)
        assert (every_cover(problem) @ found.prices).min() >= 1 - 1e-9


@pytest.mark.parametrize("seed", seeds(5, 15))
def test_the_papers_search_finds_the_cheapest_cover(seed):
    site = tiny_field(seed)
    first = plan_site(site, scheduler="paper", iterations=20).covers[0]
    draw_ma = site.hardware["default"].draw_ma
    cheapest = every_cover(Problem.of(site)).sum(axis=1).min()
    assert sum(draw_ma[level - 1] for level in first.levels.values()) == pytest.approx(cheapest)


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_the_papers_five_sensor_example(scheduler):
    plan = plan_site(PAPERS_EXAMPLE, scheduler=scheduler, iterations=30)
    assert optimum_h(PAPERS_EXAMPLE) == pytest.approx(1)
    assert 0.5 <= check_plan(PAPERS_EXAMPLE, plan) <= plan.bound_h == pytest.approx(1)
    if scheduler in ("ga-ts", "exact", "neda"):
        assert plan.lifetime_h == pytest.approx(1)
    if scheduler == "paper":
        assert plan.covers[0].levels in ({"s1": 2, "s3": 1, "s5": 1}, {"s1": 1, "s3": 2, "s5": 1})


@pytest.mark.parametrize("scheduler", SCHEDULERS)
@pytest.mark.parametrize("seed", seeds(2, 4))
def test_every_plan_is_valid_and_a_seed_repeats_it(scheduler, seed):
    site = mixed_field(seed)
    plan = plan_site(site, scheduler=scheduler, iterations=3, seed=seed)
    assert 0 < check_plan(site, plan) <= plan.bound_h
    assert plan.unreachable == ("far",)
    assert plan == plan_site(site, scheduler=scheduler, iterations=3, seed=seed)


@pytest.mark.parametrize("scheduler", SCHEDULERS)
@pytest.mark.parametrize(
    "budget", [{"seconds": 1e-9}, {"cancelled": lambda: True}, {"iterations": 0}]
)
def test_there_is_a_plan_however_small_the_budget(scheduler, budget):
    site = mixed_field(1)
    planner = make_scheduler(ScheduleSettings(scheduler), 0)
    assert check_plan(site, planner.plan(Problem.of(site), Budget(**budget))) > 0


@pytest.mark.parametrize("sleep_ma", [0, 0.02, 0.3])
def test_the_default_outlasts_each_rival(sleep_ma):
    law = dataclasses.replace(fields.LINEAR_LAW, sleep_ma=sleep_ma)
    site = fields.even(40, 9, 3, side_m=250, hardware=law, least_pct=40)
    ours = plan_site(site, iterations=30).lifetime_h
    for rival in ("paper", "greedy", "automata", "neda"):
        assert ours >= 0.999 * plan_site(site, scheduler=rival, iterations=10).lifetime_h, rival


def test_a_round_searches_only_when_there_is_news():
    site = fields.clustered(60, 8, 1)
    method, searches = GaTs(np.random.default_rng(0)), []
    search = method.search
    method.search = lambda *arguments: searches.append(1) or search(*arguments)
    planner, problem = Replanner(method, np.random.default_rng(0)), Problem.of(site)
    plan = planner.plan(problem, Budget(iterations=20))
    cover = plan.covers[0]
    draws = [problem.draw_ma[k, cover.levels.get(id, 0)] for k, id in enumerate(problem.nodes)]
    later = dataclasses.replace(
        problem,
        charge_mah=problem.charge_mah - np.array(draws) * cover.hours / 2,
        running=cover.levels,
    )
    rest = planner.plan(later, Budget(iterations=20))
    assert (len(searches), rest.covers[0].levels) == (1, cover.levels)
    assert rest.lifetime_h == pytest.approx(plan.lifetime_h - cover.hours / 2)
    doubled = planner.plan(
        dataclasses.replace(later, charge_mah=2 * later.charge_mah), Budget(iterations=20)
    )
    assert (len(searches), doubled.lifetime_h) == (1, pytest.approx(2 * rest.lifetime_h, rel=2e-3))
    spare = [id in cover.levels and id not in plan.prices for id in problem.nodes]
    drained = dataclasses.replace(later, charge_mah=np.where(spare, 1e-6, later.charge_mah))
    planner.plan(drained, Budget(iterations=20))
    assert len(searches) == 2


def test_without_highs_the_paper_scheduler_stands_in_with_a_warning(monkeypatch):
    monkeypatch.setattr(registry, "HAVE_HIGHS", False)
    monkeypatch.setattr(relaxation, "HAVE_HIGHS", False)
    site = tiny_field(0)
    with pytest.warns(UserWarning, match="using `paper`"):
        plan = plan_site(site, iterations=3)
    assert 0 < check_plan(site, plan) <= optimum_h(site) * (1 + 1e-9) <= plan.bound_h * (1 + 1e-8)


def odd_field(seed):
    """Charges, draws and sleep over many orders of magnitude, and fields down to one node."""
    rng = np.random.default_rng(seed)
    levels, scale = int(rng.integers(1, 6)), 10 ** rng.uniform(-4, 3)
    draw_ma = scale * np.sort(10 ** rng.uniform(0, rng.choice([0, 1, 4]), levels))
    sleep_ma = draw_ma[0] * rng.choice([0, 1e-6, 0.1, 1])
    hardware = Hardware(
        tuple(draw_ma), 10 ** rng.uniform(-5, 5), tuple(np.linspace(20, 100, levels)), sleep_ma
    )
    site = fields.clustered(
        int(rng.integers(1, 40)), int(rng.integers(1, 12)), seed, side_m=200, hardware=hardware
    )
    pcts = 100 * 10 ** rng.uniform(-rng.choice([0.1, 3, 12]), 0, len(site.nodes))
    nodes = (dataclasses.replace(node, pct=pct) for node, pct in zip(site.nodes, pcts, strict=True))
    return dataclasses.replace(site, nodes=tuple(nodes))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", seeds(20, 60))
def test_an_odd_field_gets_a_valid_plan(seed):
    site = odd_field(seed)
    for scheduler in ("ga-ts", SCHEDULERS[1 + seed % (len(SCHEDULERS) - 1)]):
        plan = plan_site(site, scheduler=scheduler, iterations=3)
        assert 0 < check_plan(site, plan) <= plan.bound_h


def test_a_search_that_ran_out_of_time_goes_on_in_the_next_round():
    planner, problem = (
        make_scheduler(ScheduleSettings(), 0),
        Problem.of(fields.even(80, 25, side_m=300)),
    )
    hurried = planner.plan(problem, Budget(seconds=1e-9))
    better = planner.plan(problem, Budget(iterations=30))
    assert better.lifetime_h > 1.2 * hurried.lifetime_h
    again = planner.plan(problem, Budget(seconds=1e-9))
    assert again.lifetime_h == pytest.approx(better.lifetime_h, rel=0.02)


@pytest.mark.parametrize("seed", range(10))
def test_with_several_watchers_the_default_and_exact_reach_the_optimum(seed):
    problem = Problem.of(tiny_field(seed))
    needs = np.random.default_rng(seed).integers(1, 4, len(problem.targets))
    problem = dataclasses.replace(problem, needs=needs)
    best_h, covers = optimum_h(problem), every_level(problem).tolist()
    for name in ("ga-ts", "exact", "greedy", "paper", "automata", "neda"):
        plan = make_scheduler(ScheduleSettings(name), 0).plan(problem, Budget(iterations=40))
        assert all([c.levels.get(id, 0) for id in problem.nodes] in covers for c in plan.covers)
        assert plan.bound_h >= best_h * (1 - 1e-7) >= plan.lifetime_h * (1 - 1e-6)
        assert name not in ("ga-ts", "exact") or plan.lifetime_h == pytest.approx(best_h, rel=1e-3)
