"""What each further need costs and gives.

    python -m tests.benchmarks.needs [watchers|date|paddock|sun]

After `watchers` may come a site file, to use in place of the generated field.
"""

import math
import sys
import time
from dataclasses import replace

import numpy as np
import shapely
import shapely.affinity

from gateway import load_site, make_site, plan_site
from gateway.model.settings import ScheduleSettings
from gateway.model.spots import cell_size_m
from sim_nodes.conditions import Conditions
from sim_nodes.virtual.world import World

DAY_S = 86_400
BOARD = {"range_m": (20, 35, 50), "draw_ma": (2, 4, 8), "sleep_ma": 0.05}
HOURLY = ScheduleSettings(check_in_s=3600, sleep_check_in_s=3600, round_s=4 * 3600, lease_s=0)


def farm(seed, capacity_mah=2500, **more):
    """30 nodes on a rough grid, round 6 targets."""
    rng = np.random.default_rng(seed)
    nodes = 24 * np.indices((6, 5)).reshape(2, -1).T + rng.uniform(-7, 7, (30, 2))
    targets = rng.uniform(15, (105, 80), (6, 2))
    site = make_site(nodes, targets, **BOARD, capacity_mah=capacity_mah, **more)
    return replace(site, schedule=HOURLY)


def longest_gap_after_a_death_s(site):
    def settled():
        world = World(site, Conditions(loss=0.1), 0, iterations=5)
        world.run(30 * site.schedule.check_in_s)
        return world

    gaps_s = []
    for id in [id for id, mote in settled().swarm.motes.items() if mote.level]:
        world = settled()
        world.swarm.inject.kill(id)
        world.run(60 * site.schedule.check_in_s)
        gaps_s.append(max(world.swarm.truth.score.longest_gap_s, world.swarm.truth.gap_s))
    return max(gaps_s), len(gaps_s)


def watchers(path=None):
    site = load_site(path) if path else farm(0)
    for number in (1, 2):
        site = replace(site, schedule=replace(site.schedule, watchers=number))
        gap_s, deaths = longest_gap_after_a_death_s(site)
        days = plan_site(site).lifetime_h / 24
        print(
            f"{number} watchers: {days:.1f} days; {deaths} deaths, longest gap {gap_s / 3600:.2f} h"
        )


def date(seeds=5):
    for seed in range(int(seeds)):
        site = farm(seed, priority=[1, 1, 2, 2, 3, 3])
        vital = replace(site, targets=site.targets[:2])
        top_h, vital_h = (plan_site(each, iterations=20).lifetime_h for each in (site, vital))
        until_h = (top_h + vital_h) / 2
        planned_h = plan_site(site, iterations=20, until_h=until_h).lifetime_h
        conditions = Conditions(loss=0.1, drain=(0.9, 1.1))
        world = World(site, conditions, seed, until_s=3600 * until_h, iterations=10)
        world.run(3600 * until_h)
        truth = world.swarm.truth
        bare_s = max(world.swarm.now - truth.score.began_at - truth.score.vital_s, 0)
        print(
            f"all could last {top_h / 24:.0f} days, and the date is at {until_h / 24:.0f}: "
            f"{'missed' if world.is_over else 'reached'}, the vital bare for "
            f"{bare_s / 3600:.1f} h; all covered for "
            f"{truth.score.covered_s / DAY_S:.0f} days, of {planned_h / 24:.0f} planned; "
            f"{truth.score.level_changes} level changes, {len(truth.score.breaches)} breaches",
            flush=True,
        )


def paddock():
    outline = shapely.Polygon([(0, 0), (520, 30), (560, 330), (250, 440), (-20, 350)])
    outline = shapely.affinity.scale(outline, *[math.sqrt(200_000 / outline.area)] * 2)
    rng = np.random.default_rng(0)
    grid = 29.5 * np.indices((30, 30)).reshape(2, -1).T - 100
    nodes = grid[shapely.distance(outline, shapely.points(grid)).argsort()[:300]]
    nodes += rng.uniform(-6, 6, nodes.shape)
    points = rng.uniform(outline.bounds[:2], outline.bounds[2:], (150_000, 2))
    points = points[shapely.contains_xy(outline, *points.T)][:100_000]
    away_m = np.hypot(*(points[:, None] - nodes).astype(np.float32).T)
    for draw_ma in ((2, 3, 4.5), (1, 3, 6.25)):
        board = {"range_m": (20, 35, 50), "draw_ma": draw_ma, "capacity_mah": 2500}
        site = make_site(nodes, [], **board, shapes=[outline.wkt])
        for each in (site, replace(site, cell_m=cell_size_m(site) / 4)):
            began, plan = time.monotonic(), plan_site(each, seconds=9)
            took_s, missed = time.monotonic() - began, 0
            for cover in plan.covers:
                on = [int(id[1:]) - 1 for id in cover.levels]
                ranges = np.array([(0, 20, 35, 50)[level] for level in cover.levels.values()])
                missed += int((away_m[on] > ranges[:, None]).all(axis=0).sum())
            print(
                f"draws {draw_ma}, cells of {cell_size_m(each):.2f} m: {plan.lifetime_h:.0f} h in "
                f"{took_s:.1f} s; {missed} of {len(points):,} points missed "
                f"in {len(plan.covers)} covers",
                flush=True,
            )


def sun(seeds=3, capacity_mah=600, surplus=1.3):
    for seed in range(int(seeds)):
        dark = farm(seed, float(capacity_mah))
        awake = replace(dark.hardware["default"], sleep_ma=0, draw_ma=(1.95, 3.95, 7.95))
        free = replace(dark, hardware={"default": awake}, schedule=replace(HOURLY, reserve_pct=0))
        needed_ma = 0.05 + awake.capacity_mah / plan_site(free, iterations=20).lifetime_h
        sun_ma = float(surplus) * needed_ma
        for name, harvest_ma in (("given", sun_ma), ("learnt", "learn"), ("blind", 0)):
            site = replace(
                dark, hardware={"default": replace(dark.hardware["default"], harvest_ma=harvest_ma)}
            )
            world = World(site, Conditions(loss=0.1, sun_ma=sun_ma), seed, iterations=5)
            swarm, endless = world.swarm, 0
            for day in range(1, 366):
                swarm.run_until(day * DAY_S)
                endless += world.controller.snapshot(swarm.now).life_left_h == math.inf
            score = swarm.truth.score
            bare_h = (swarm.now - score.began_at - score.covered_s) / 3600
            print(
                f"field {seed}, {sun_ma:.2f} mA, {name}: bare for {bare_h:.1f} h of the year; "
                f"said to be endless on {endless} days; {score.level_changes} level changes",
                flush=True,
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (watchers, date, paddock, sun)}
    for name in sys.argv[1:2] or parts:
        parts[name](*sys.argv[2:])
