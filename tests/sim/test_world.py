import dataclasses
import json
import tracemalloc

import pytest

from gateway import load_site
from gateway.example import EXAMPLE_SITE
from sim_nodes.conditions import Conditions
from sim_nodes.field.life import true_bound_h
from sim_nodes.field.scaling import lasting, paced
from sim_nodes.virtual.world import World
from tests.benchmarks import outage, voltage
from tests.support import run, small_site


@pytest.mark.parametrize("scheduler", ["ga-ts", "paper", "greedy", "automata", "neda", "exact"])
def test_every_scheduler_runs_a_field_to_its_end(scheduler):
    site = lasting(small_site(targets=small_site().targets[:1]), 600 * 60)
    site = dataclasses.replace(
        site, schedule=dataclasses.replace(site.schedule, scheduler=scheduler)
    )
    world = World(site, Conditions(loss=0.1), 0, iterations=3)
    bound_h = true_bound_h(world.swarm)
    world.run()
    score = world.swarm.truth.score
    assert (score.breaches, score.covered_s / 3600) == ([], pytest.approx(bound_h, rel=0.1))


def test_run_reports_the_life_beside_the_bound_and_a_seed_repeats_it():
    first, second = (
        run("motesim", "run", EXAMPLE_SITE, "--life", "1h", "--json") for _ in range(2)
    )
    assert (first.returncode, first.stdout) == (0, second.stdout)
    result = json.loads(first.stdout)
    assert 0.92 < result["lifetime_h"] / result["bound_h"] <= 1


def test_leases_carry_the_field_through_an_outage_in_which_nodes_go_flat():
    site = lasting(paced(load_site(EXAMPLE_SITE), 600), 30 * 86400)
    chained = outage.lose_the_gateway(site, 10 * 86400, chained=True)
    assert chained.gap_s == 0
    assert chained.lost_h < outage.lose_the_gateway(site, 10 * 86400, chained=False).lost_h / 2


def test_voltages_and_unknown_draws_give_nine_tenths_of_what_perfect_knowledge_does():
    assert voltage.share_of_perfect("alkaline-2s", seed=0, nodes=8, targets=2) > 0.9


def test_a_thousand_rounds_with_no_link_hold_no_memory_and_leave_no_stale_command():
    site = small_site(schedule=dataclasses.replace(small_site().schedule, round_s=60))
    world = World(site, Conditions(), 0, iterations=1)
    world.run(3600)
    world.cut_link(1100 * 60)
    world.swarm.run_until(3600 + 100 * 60)
    tracemalloc.start()
    world.swarm.run_until(3600 + 1100 * 60)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert world.controller.snapshot(world.swarm.now).rounds > 1000
    assert (held < 100_000, world.controller.outbox.empty()[0]) == (True, [])
    world.swarm.run_until(world.swarm.now + 1200)
    assert (world.swarm.truth.score.breaches, world.swarm.truth.uncovered) == ([], [])


SCENARIO = """
end_s = 900
[[fault]]
at_s = 200
do = "kill"
[[fault]]
at_s = 400
do = "stop_gateway"
for_s = 100
[[fault]]
at_s = 600
do = "move"
x = 900
y = 900
[[expect]]
at_s = 201
covered = false
[[expect]]
covered = true
longest_gap_s = %s
"""


@pytest.mark.parametrize(("longest_gap_s", "status"), [(60, 0), (1, 1)])
def test_the_exit_status_says_whether_a_scenario_held(tmp_path, longest_gap_s, status):
    (tmp_path / "s.toml").write_text(SCENARIO % longest_gap_s)
    done = run("motesim", "run", EXAMPLE_SITE, "--scenario", tmp_path / "s.toml")
    assert (done.returncode, "there had been a gap" in done.stdout) == (status, bool(status))


def test_a_bad_scenario_is_refused_with_every_mistake(tmp_path):
    (tmp_path / "s.toml").write_text('[[fault]]\nat_s = 1\ndo = "drain"\nnode = "N1"\nx = 4\n')
    done = run("motesim", "run", EXAMPLE_SITE, "--scenario", tmp_path / "s.toml")
    assert done.returncode == 2
    for cure in ("fault[1].pct: missing", "did you mean `n1`", "fault[1].x: means nothing"):
        assert cure in done.stderr
