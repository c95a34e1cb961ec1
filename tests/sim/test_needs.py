"""Whole lives with further needs, and the examples that show them."""

import json
from dataclasses import replace

import pytest

from gateway import check_plan, load_site, make_site, plan_site
from gateway.analysis.consultation import consult
from gateway.analysis.searches import Searches
from gateway.cli.advice_view import show_advice, show_life
from gateway.example import EXAMPLES, example_files
from gateway.model.settings import ScheduleSettings
from gateway.schedule.interface import Budget
from sim_nodes.conditions import Conditions
from sim_nodes.virtual.world import World
from tests.support import run

HOURLY = ScheduleSettings(check_in_s=3600, sleep_check_in_s=3600, round_s=36_000, lease_s=0)
LEVELS = {"range_m": (10, 25), "draw_ma": (1, 3)}


def hourly(nodes, targets, **more):
    return replace(make_site(nodes, targets, **LEVELS, **more), schedule=HOURLY)


def test_a_date_that_only_the_vital_target_can_reach_is_reached():
    site = hourly([(0, k) for k in range(4)], [(5, 0), (20, 0)], capacity_mah=200, priority=[1, 2])
    world = World(site, Conditions(loss=0.1), 0, until_s=600 * 3600, iterations=3)
    world.run(600 * 3600)
    score = world.swarm.truth.score
    assert score.vital_s / 3600 > 596
    assert 40 < score.covered_s / 3600 < 100
    assert not score.breaches


def test_at_the_end_of_a_life_the_vital_target_gets_what_is_left_and_no_command_uncovers():
    """The far target's only node ends the life. The others are then nearly spent."""
    nodes, targets = [*((0, k / 9) for k in range(40)), (100, 0)], [(5, 0), (20, 0), (105, 0)]

    def vital_h(priority):
        site = hourly(nodes, targets, capacity_mah=600, pct=[*[10.5] * 40, 100], priority=priority)
        world = World(site, Conditions(loss=0), 0, iterations=3)
        while "t1" not in world.swarm.truth.uncovered or world.swarm.now < 36_000:
            world.swarm.run_until(world.swarm.now + 3600)
        assert not world.swarm.truth.score.breaches
        return world.swarm.now / 3600

    assert vital_h([1, 2, 2]) > vital_h(1) + 100


def test_panels_keep_a_field_covered_through_cloudy_spells():
    site = hourly([(0, k) for k in range(3)], [(5, 0)], capacity_mah=100, harvest_ma=1.3 / 3)
    world = World(site, Conditions(loss=0.1), 1, iterations=3)
    world.run(60 * 86_400)
    assert world.swarm.now == 60 * 86_400
    assert not world.swarm.truth.score.gaps_s
    assert world.controller.snapshot(world.swarm.now).life_left_h == float("inf")


@pytest.mark.parametrize("name", EXAMPLES[1:])
def test_each_example_has_a_sound_plan(name):
    site = load_site(example_files(name)[0])
    plan = plan_site(site, iterations=1, until_h=220 * 24 if name == "date" else None)
    assert check_plan(site, plan) > 1000
    assert not plan.unreachable
    assert (name == "supplies") == bool(plan.repeats)


def test_the_commands_take_a_date(tmp_path):
    assert run("motegate", "init", tmp_path, "--example", "date").returncode == 0
    command = "plan", tmp_path / "site.toml", "--iterations", 1, "--until"
    told = run("motegate", *command, "220d", "--plot", tmp_path / "plan.svg")
    assert "the most vital targets reach the date, after 220.0 days" in told.stdout
    assert "are given up" in told.stdout
    far = run("motegate", *command, "2199-01-01", "--json")
    assert "even the most vital targets last only" in far.stderr
    assert json.loads(far.stdout)["later"]
    advised = run("motegate", "advise", command[1], "--until", "900d", "--seconds", 0.1)
    assert "No plan was found that takes even the most vital targets" in advised.stdout
    assert "has passed" in run("motegate", *command, "2020-01-01").stderr


@pytest.mark.parametrize("name", ["cameras", "supplies"])
def test_advice_and_the_simulator_take_the_examples(name, capsys):
    site = example_files(name)[0]
    searches = Searches(Budget(iterations=1))
    found = consult(field := load_site(site), None, None, {"nodes": 1}, searches, print)
    show_life("It lasts", found.life.plan, found.life.bottlenecks)
    for kind, advice in found.sets.items():
        show_advice(field, kind, advice, found.life.plan)
    assert ("facing 0°" if name == "cameras" else "without end") in capsys.readouterr().out
    ran = json.loads(run("motesim", "run", site, "--for", "10m", "--json").stdout)
    assert ran["lifetime_h"] > 0.15
    assert not ran["gaps_s"]
