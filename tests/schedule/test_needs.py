"""Plans for several watchers, a date, headings, shapes and other supplies."""

import dataclasses
import math

import numpy as np
import pytest
import shapely

from gateway import Cover, InputError, check_plan, make_site, plan_site
from gateway.model.problem import Problem
from gateway.model.shapes import geometry_of
from gateway.schedule.interface import Budget
from gateway.schedule.methods.ga_ts import GaTs
from gateway.schedule.needs.aim import VITAL_OVER_TOP
from gateway.schedule.needs.implied import without_implied_cells
from gateway.schedule.needs.planner import Planner
from gateway.schedule.registry import SCHEDULERS, make_scheduler
from gateway.schedule.replanning import Replanner
from tests.schedule import brute

LEVELS = {"range_m": (30, 60, 100), "draw_ma": (1, 2.5, 5)}
PADDOCK = "POLYGON ((0 0, 90 10, 100 70, 45 40, 5 80, 0 0), (20 20, 35 20, 25 35, 20 20))"


def field(seed, nodes=6, targets=4, side_m=110, **more):
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, side_m, (nodes, 2)), rng.uniform(0, side_m, (targets, 2))
    return make_site(*places, **LEVELS | {"pct": rng.uniform(30, 100, nodes)} | more)


def planned(site, **options):
    plan = plan_site(site, **{"iterations": 40} | options)
    assert check_plan(site, plan) == plan.lifetime_h <= plan.bound_h
    return plan


def vital_only(site):
    best = min(target.priority for target in site.targets)
    kept = (dataclasses.replace(t, watchers=1) for t in site.targets if t.priority == best)
    return dataclasses.replace(site, targets=tuple(kept))


@pytest.mark.parametrize("seed", range(8))
def test_several_watchers_and_headings_reach_the_optimum(seed):
    rng = np.random.default_rng(seed)
    more = {"fov_deg": 200, "heading": rng.uniform(0, 360, 6)} if seed % 2 else {}
    site = field(seed, watchers=rng.integers(1, 4, 4), **more)
    assert planned(site).lifetime_h == pytest.approx(brute.optimum_h(site), rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_steps_down_as_late_as_brute_force_can(seed):
    site = field(seed, watchers=[1 + seed % 2, 1, 2, 1], priority=[1, 2, 3, 1 + seed % 3])
    top_h, vital_h = brute.optimum_h(site), brute.optimum_h(vital_only(site))
    until_h = top_h + (0.1 + 0.07 * seed) * (vital_h - top_h)
    best_h = brute.optimum_with_date_h(Problem.of(site), Problem.of(vital_only(site)), until_h)
    plan = planned(site, until_h=until_h)
    check_plan(site, plan, until_h=until_h)
    assert plan.lifetime_h == pytest.approx(best_h, rel=2e-3)
    assert best_h <= plan.bound_h * (1 + 1e-5)


def test_nothing_is_given_up_before_a_date_that_all_can_reach():
    site = field(1, 12, priority=[1, 2, 3, 3])
    plan = planned(site, until_h=0.99 * planned(site).lifetime_h)
    assert plan.lifetime_h == pytest.approx(planned(site).lifetime_h, rel=1e-3)


def test_with_equal_priorities_a_date_costs_only_spare_watchers():
    site = field(2, 12, watchers=2)
    until_h = 1.3 * planned(site).lifetime_h
    plan = planned(site, until_h=until_h)
    check_plan(site, plan, until_h=until_h)
    assert {step.watchers for step in plan.step_downs} == {1}
    alike = field(2, 12)
    assert not planned(alike, until_h=100).later


@pytest.mark.parametrize("seed", range(6))
def test_a_date_out_of_reach_is_come_as_near_to_as_is_worth_it(seed):
    site = field(seed, priority=[1, 2, 2, 2])
    top, vital = (brute.every_cover(Problem.of(each)) for each in (site, vital_only(site)))
    gains = VITAL_OVER_TOP + (np.arange(len(top) + len(vital)) < len(top))
    best_h = brute.longest_h(np.concatenate((top, vital)), Problem.of(site).charge_mah, gains)
    plan = planned(site, until_h=1000)
    assert plan.lifetime_h + VITAL_OVER_TOP * plan.vital_h == pytest.approx(best_h, rel=1e-3)


def shared_nodes(dearer_ma, **more):
    """Every node covers the vital target for 1 mA, and the other one too for `dearer_ma`."""
    board = {"range_m": (10, 30), "draw_ma": (1, dearer_ma), "capacity_mah": 100}
    return make_site([(0, 0), (0, 1), (0, 2)], [(5, 0), (25, 0)], **board, priority=[1, 2], **more)


@pytest.mark.parametrize("scheduler", ["ga-ts", "greedy-lp"])
@pytest.mark.parametrize("sleep_ma", [0, 0.05])
@pytest.mark.parametrize(
    ("dearer_ma", "date", "is_given_up"),
    [(1.02, 1.2, False), (1.02, 0.999, True), (1.5, 1.2, True), (1.5, 0.999, True)],
)
def test_a_target_goes_only_for_the_date_or_a_fair_gain(
    scheduler, sleep_ma, dearer_ma, date, is_given_up
):
    """`date` is a multiple of the longest that the vital target can last."""
    site, options = shared_nodes(dearer_ma, sleep_ma=sleep_ma), {"scheduler": scheduler}
    top_h, vital_h = (planned(s, **options).lifetime_h for s in (site, vital_only(site)))
    plan = planned(site, until_h=date * vital_h, iterations=5, **options)
    if is_given_up:
        assert plan.vital_h >= min(date, 0.999) * vital_h
        assert plan.step_downs
    else:
        assert plan.lifetime_h == pytest.approx(top_h, rel=1e-3)


@pytest.mark.parametrize("sleep_ma", [0, pytest.param(0.02, marks=pytest.mark.slow)])
@pytest.mark.parametrize("seed", range(3))
def test_one_weak_target_does_not_take_the_others_down_with_it(seed, sleep_ma):
    """The weak one is far off, with a nearly flat node of its own."""
    rng = np.random.default_rng(seed)
    nodes, targets = rng.uniform(0, 110, (12, 2)), rng.uniform(0, 110, (5, 2))
    board, priority = LEVELS | {"sleep_ma": sleep_ma}, [1, 1, 2, 2, 2]
    alone = make_site(nodes, targets, **board, priority=priority)
    more = {"priority": [*priority, 2], "pct": [100] * 12 + [8]}
    site = make_site([*nodes, (900, 0)], [*targets, (905, 0)], **board, **more)
    best, plan = (planned(each, until_h=1000, iterations=10) for each in (alone, site))
    next_h = min((s.at_h for s in plan.step_downs if s.target != "t6"), default=plan.vital_h)
    assert next_h >= 0.9 * best.lifetime_h
    assert plan.vital_h > 0.98 * best.vital_h


def test_a_live_field_buys_the_date_at_any_price_but_not_its_margin():
    """All can last for 294 h, and each hour more for the vital target costs the other 50."""
    site = shared_nodes(1.02)
    problem = dataclasses.replace(Problem.of(site, 295), shortest_h=0.1)
    plan = make_scheduler(site.schedule, 0).plan(problem, Budget(iterations=5))
    assert (plan.lifetime_h, plan.vital_h) == pytest.approx((250, 295), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_with_sleep_a_date_out_of_reach_leaves_no_plan_worse_than_none(seed):
    site = field(seed, 25, 8, priority=[1, 1, 1, 1, 2, 2, 2, 2], sleep_ma=0.05)
    plans = planned(site, until_h=1000, iterations=60), planned(site, iterations=10)
    dated_h, plain_h = (p.lifetime_h + VITAL_OVER_TOP * p.vital_h for p in plans)
    assert dated_h >= 0.998 * plain_h


@pytest.mark.parametrize("seed", range(4))
def test_the_lifetime_runs_to_the_first_step_down(seed):
    site = field(seed, 16, 6, priority=[1, 2, 2, 2, 2, 2], sleep_ma=0.03)
    plan = planned(site, until_h=1000, iterations=3)
    first_h = min((step.at_h for step in plan.step_downs), default=plan.vital_h)
    assert plan.lifetime_h == pytest.approx(first_h)


@pytest.mark.parametrize("seed", range(4))
def test_a_field_whose_sleep_is_most_of_its_draw_is_planned(seed):
    site = field(seed, 25, 8, range_m=(20, 35, 50), draw_ma=(15.8, 16.5, 17.6), sleep_ma=15)
    plan = planned(site, iterations=3)
    assert plan.lifetime_h > 0.5 * plan.bound_h


def test_a_target_that_costs_nothing_scarce_stays_and_the_least_vital_goes_first():
    """The three near targets share their nodes, and the far one has its own."""
    nodes = [(0, 0), (0, 1), (0, 2), (500, 0), (500, 1), (500, 2), (500, 3), (95, 0)]
    site = make_site(nodes, [(10, 0), (50, 0), (90, 0), (510, 0)], **LEVELS, priority=[1, 2, 3, 3])
    plan = planned(site, until_h=2.6)
    goes_h = {step.target: step.at_h for step in plan.step_downs}
    assert "t1" not in goes_h
    assert "t4" not in goes_h
    assert goes_h["t3"] <= goes_h["t2"] < 2.6


def test_at_the_end_of_a_life_the_most_vital_get_what_is_left():
    site = make_site([(0, 0), (0, 1), (200, 0)], [(5, 0), (205, 0)], **LEVELS, priority=[1, 2])
    plan = planned(site)
    assert (plan.lifetime_h, plan.vital_h) == pytest.approx((1, 2))
    assert [(step.target, step.watchers) for step in plan.step_downs] == [("t2", 0)]


@pytest.mark.parametrize(
    ("scheduler", "sleep_ma"), [*((name, 0) for name in SCHEDULERS), ("greedy", 0.05)]
)
def test_every_scheduler_keeps_to_every_need(scheduler, sleep_ma):
    site = field(
        5,
        14,
        watchers=[2, 1, 2, 1],
        priority=[1, 2, 2, 3],
        sleep_ma=sleep_ma,
        fov_deg=270,
        heading=np.arange(14) * 25,
        always_on=np.arange(14) == 3 if sleep_ma else False,
    )
    until_h = 1.5 * planned(site, iterations=2).lifetime_h
    plan = planned(site, scheduler=scheduler, iterations=1, until_h=until_h)
    check_plan(site, plan, until_h=until_h)
    assert plan.covers
    assert plan.step_downs


@pytest.mark.slow
def test_with_sleep_the_search_for_a_date_beats_holding_charge_back():
    site = field(7, 25, 6, 150, priority=[1, 1, 2, 2, 3, 3], sleep_ma=0.03)
    until_h = 1.25 * planned(site, iterations=5).lifetime_h
    plan = planned(site, until_h=until_h)
    check_plan(site, plan, until_h=until_h)
    rng = np.random.default_rng(0)
    other = Planner(lambda: Replanner(GaTs(rng), rng)).plan(
        Problem.of(site, until_h), Budget(iterations=5)
    )
    check_plan(site, other, until_h=until_h)
    assert plan.lifetime_h > other.lifetime_h > 0


@pytest.mark.parametrize("fov_deg", [360, 100, 250])
def test_every_point_of_a_covered_shape_is_in_range(fov_deg):
    rng = np.random.default_rng(fov_deg)
    nodes, heading = rng.uniform(-20, 120, (80, 2)), rng.uniform(0, 360, 80)
    shapes = [PADDOCK, "LINESTRING (0 90, 30 95, 31 85, 100 100)"]
    site = make_site(nodes, [], **LEVELS, shapes=shapes, heading=heading, fov_deg=fov_deg, cell_m=9)
    plan = planned(site, iterations=1)
    assert not plan.unreachable
    area, fence = (geometry_of(target.shape) for target in site.targets)
    points = rng.uniform(0, 100, (8000, 2))
    edges = (line.segmentize(0.2) for line in (area.boundary, fence))
    points = np.concatenate(
        [points[shapely.contains_xy(area, *points.T)], *map(shapely.get_coordinates, edges)]
    )
    offsets = points[:, None] - nodes
    off_deg = (np.degrees(np.arctan2(*offsets.T).T) - heading + 180) % 360 - 180
    away_m = np.where(abs(off_deg) <= fov_deg / 2, np.hypot(*offsets.T).T, np.inf)
    for cover in plan.covers[::3]:
        ranges = [(-1, *LEVELS["range_m"])[cover.levels.get(n.id, 0)] for n in site.nodes]
        assert (away_m <= ranges).any(axis=1).all()


@pytest.mark.parametrize("watchers", [1, 2])
def test_the_cells_that_are_left_out_are_covered_whenever_the_others_are(watchers):
    nodes = np.random.default_rng(0).uniform(0, 100, (6, 2))
    site = make_site(nodes, [], **LEVELS, shapes=[PADDOCK], watchers=watchers, cell_m=2)
    whole = Problem.of(site)
    fewer = without_implied_cells(whole)
    assert np.count_nonzero(fewer.wanted) < len(whole.targets) / 20
    assert np.array_equal(brute.every_level(fewer), brute.every_level(whole))


def test_a_shape_that_comes_to_need_more_watchers_than_it_can_have_still_reaches_the_date():
    """Its one node also serves the less vital point, at a level that would not last."""
    shape = "LINESTRING (0 5, 20 5)"
    before, after = (
        make_site([(0, 0)], [(90, 0)], **LEVELS, shapes=[shape], priority=[2, 1], watchers=[1, n])
        for n in (1, 2)
    )
    scheduler = make_scheduler(before.schedule, seed=0)
    scheduler.plan(Problem.of(before, 0.7), Budget(iterations=2))
    plan = scheduler.plan(Problem.of(after, 0.8), Budget(iterations=2))
    check_plan(after, plan, until_h=0.8)


def test_plans_are_made_round_the_mains_and_a_node_that_is_always_on():
    nodes, targets = [(0, 0), (0, 1), (0, 2), (200, 0)], [(5, 0), (205, 0)]
    site = make_site(nodes, targets, **LEVELS, mains=[0, 0, 0, 1], always_on=[1, 0, 0, 0])
    plan = planned(site)
    assert plan.lifetime_h == pytest.approx(1 / 5 + 2)
    assert plan.covers[0] == Cover(pytest.approx(1 / 5), {"n1": 3, "n4": 3})
    assert all(cover.levels["n4"] == 3 for cover in plan.covers)


def test_the_mains_count_as_one_watcher():
    site = make_site([(0, 0), (0, 1), (0, 2)], [(5, 0)], **LEVELS, mains=[1, 0, 0], watchers=2)
    assert planned(site).lifetime_h == pytest.approx(2)
    alone = planned(make_site([(0, 0)], [(5, 0)], **LEVELS, mains=True))
    assert (alone.lifetime_h, alone.unreachable) == (math.inf, ())


def needed_ma(site):
    """The harvest at which full nodes of 1 mAh could just go on for ever."""
    return 1 / brute.optimum_h(site)


@pytest.mark.parametrize("seed", range(5))
def test_a_field_lasts_without_end_just_when_its_panels_give_enough(seed):
    least_ma = needed_ma(field(seed, pct=100))
    assert planned(field(seed, harvest_ma=1.02 * least_ma)).lifetime_h == math.inf
    assert planned(field(seed, harvest_ma=0.98 * least_ma)).bound_h < math.inf


@pytest.mark.parametrize("seed", range(5))
def test_with_too_little_sun_the_life_is_nearly_what_endless_batteries_would_give(seed):
    harvest_ma = np.random.default_rng(seed).uniform(0, 0.9, 6) * needed_ma(field(seed, pct=100))
    site = field(seed, harvest_ma=harvest_ma)
    problem = Problem.of(site)
    best_h = brute.longest_h(brute.every_cover(problem) - harvest_ma, problem.charge_mah)
    plan = planned(site)
    assert 0.97 * best_h < plan.lifetime_h <= best_h * (1 + 1e-6) <= plan.bound_h * (1 + 2e-6)


def test_a_battery_holds_no_more_sun_than_its_capacity():
    site = make_site([(0, 0), (0, 1)], [(5, 0)], **LEVELS, harvest_ma=0.5)
    assert check_plan(site, [Cover(2, {"n1": 1}), Cover(2, {"n2": 1})]) == 4
    with pytest.raises(InputError, match="n2 past flat"):
        check_plan(site, [Cover(2, {"n1": 1}), Cover(2.1, {"n2": 1})])
    endless = dataclasses.replace(planned(site), covers=(Cover(0.1, {"n1": 1}),), repeats=1)
    with pytest.raises(InputError, match="run down n1"):
        check_plan(site, endless)


def test_the_sun_can_carry_the_vital_targets_to_a_date():
    site = field(4, 10, priority=[1, 3, 3, 3], harvest_ma=0.27)
    assert planned(site, iterations=3).lifetime_h < 30
    plan = planned(site, iterations=3, until_h=30)
    check_plan(site, plan, until_h=30)
    assert plan.covers


def test_a_plan_for_a_date_stands_until_there_is_news():
    site = field(1, 12, priority=[1, 2, 3, 3], capacity_mah=100)
    scheduler = make_scheduler(site.schedule, 0)
    until_h = 0.8 * planned(site).lifetime_h + 0.2 * planned(vital_only(site)).lifetime_h
    problem = dataclasses.replace(Problem.of(site, until_h), shortest_h=0.01)
    plan = scheduler.plan(problem, Budget(iterations=5))
    soon = dataclasses.replace(
        problem, at_h=0.1, until_h=until_h - 0.1, running=plan.covers[0].levels
    )
    assert scheduler.plan(soon, Budget(iterations=5)).later == plan.later
    poorer = dataclasses.replace(soon, charge_mah=0.9 * soon.charge_mah)
    assert scheduler.plan(poorer, Budget(iterations=5)).lifetime_h < 0.9 * plan.lifetime_h


def test_a_node_that_begins_low_waits_for_the_sun():
    nodes = [(1, 0), (2, 0), (3, 0)]
    site = make_site(nodes, [(0, 0)], **LEVELS, pct=[100, 100, 1], harvest_ma=[0.05, 0, 0.9])
    plan = planned(site)
    assert plan.lifetime_h > 0.95 * plan.bound_h > 30


def test_the_mains_alone_give_a_target_as_many_watchers_as_they_can():
    site = make_site([(0, 0)], [(5, 0)], **LEVELS, mains=True, watchers=2)
    assert planned(site).lifetime_h == math.inf
