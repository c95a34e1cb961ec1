"""The controller with several watchers, a date, headings, shapes and other supplies."""

import math
from dataclasses import replace
from random import Random
from types import SimpleNamespace

import pytest

from firmware_proto import Report
from gateway.control.node.charge import Charge
from gateway.control.node.harvest import Harvest
from gateway.control.node.heading import Compass
from gateway.control.planning.outlook import Outlook
from gateway.control.troubles import of_date
from gateway.model.errors import InputError
from gateway.model.geometry import ANY_WAY, Position
from gateway.model.health import judge
from gateway.model.plan import StepDown
from gateway.model.site import Hardware, Node, Shape, Target
from gateway.model.snapshot_json import snapshot_from_json, snapshot_to_json
from sim_nodes.mote.sky import Sky
from tests.control.bench import Bench
from tests.support import small_site

USUAL = Hardware((1, 4), 2500, (10, 25))
GATE, WELL = Target("gate", Position(0, 0)), Target("well", Position(30, 0))


def watched(watchers):
    return Bench(small_site(targets=(replace(GATE, watchers=watchers),))).run(5)


def test_a_target_gets_its_watchers_and_one_death_leaves_no_gap():
    bench = watched(2)
    assert len(bench.levels) == 2
    assert not bench.troubles()
    bench.mute.add(min(bench.levels))
    bench.run(9)
    assert bench.target("gate").covered_by == 2
    assert not bench.told("target_uncovered")


def test_a_watcher_is_not_lowered_until_its_relief_senses():
    bench = watched(2)
    (asleep,) = bench.nodes.keys() - bench.levels.keys()
    bench.deaf.add(asleep)
    bench.steer("hold", leaving := min(bench.levels), 0, None)
    assert leaving in bench.run(2).levels
    assert bench.view(leaving).kept_up == "too few others are sure to cover gate"
    bench.deaf.clear()
    assert leaving not in bench.run(2).levels


def test_with_too_few_nodes_a_target_gets_all_there_are_and_needs_attention():
    bench = watched(4)
    assert len(bench.levels) == 3
    assert bench.troubles()["few_watchers"].cause == "1 target short of watchers: gate (3 of 4)"
    assert judge(bench.snapshot()).verdict == "attention"
    assert bench.snapshot().life_left_h > 2000
    with pytest.raises(InputError, match="too few watchers on gate"):
        bench.steer("hold", "a", 0, None)


def test_leases_keep_both_watchers_for_as_long_as_there_are_backups():
    nodes = tuple(
        Node(id, Position(-5, 0), pct) for id, pct in zip("abc", (20, 100, 100), strict=True)
    )
    bench = Bench(small_site(targets=(replace(GATE, watchers=2),), nodes=nodes)).run(3)
    bench.steer("hold", "a", 1, None)
    bench.run(4)
    (backup,) = bench.nodes.keys() - bench.levels.keys()
    last = next(command for command in reversed(bench.sent) if command.id == backup)
    assert last.fallback == 1
    assert 300 < last.lease_ms / 3.6e6 < 500  # when a goes flat, and not when the other does


def dated(hours):
    """Only c reaches the well, and the gate needs c's charge too if it is to pass 5,000 h."""
    bench = Bench(small_site(targets=(replace(GATE, priority=1), replace(WELL, priority=3))))
    bench.controller.set_date(hours and 3600 * hours, bench.now)
    return bench.run(5)


def test_a_date_that_all_can_reach_costs_nothing():
    assert not dated(500).troubles()


def test_a_step_down_is_told_ahead_of_time():
    bench = dated(5800)
    assert bench.target("well").state == "covered"
    assert "well will be given up" in bench.troubles()["step_down"].cause
    (step,) = bench.snapshot().step_downs
    assert 200 < step.at_h == bench.snapshot().life_left_h < 600
    assert [event.targets for event in bench.told("step_down")] == [("well",)]


def test_a_target_is_given_up_for_the_date_and_taken_up_again_without_it():
    bench = dated(7300)
    assert bench.target("well").state == "given_up"
    assert set(bench.troubles()) == {"given_up"}
    assert judge(bench.snapshot()).verdict == "attention"
    assert not bench.told("target_uncovered")
    bench.controller.set_date(None, bench.now)
    assert bench.run(2).target("well").state == "covered"


def test_a_date_that_cannot_be_reached_is_a_trouble():
    assert "even the most vital targets last only" in dated(9000).troubles()["date_missed"].cause


def test_nothing_is_said_to_be_given_up_to_reach_a_date_that_is_missed():
    assert dated(7300).troubles()["given_up"].cause.startswith("to reach the date")
    troubles = dated(9000).troubles()
    causes = [troubles[kind].cause for kind in troubles.keys() & {"given_up", "step_down"}]
    assert {cause.partition(",")[0] for cause in causes} == {"to make the most vital targets last"}


def test_step_downs_at_several_times_are_told_as_one_span():
    steps = StepDown(240, "well", 0), StepDown(480, "shed", 0)
    outlook = Outlook(240, None, 240, (), 900, steps)
    (trouble,) = of_date(SimpleNamespace(given_up={}), outlook, 900)
    assert "between 10.0 days and 20.0 days from now, well, shed will be" in trouble.cause


def test_the_same_targets_given_up_in_another_order_are_the_same_trouble():
    outlook, steps = Outlook(240, None, 240, (), 900, ()), [("well", 0), ("shed", 0)]
    (one,) = of_date(SimpleNamespace(given_up=dict(steps)), outlook, 900)
    (other,) = of_date(SimpleNamespace(given_up=dict(steps[::-1])), outlook, 900)
    assert one == other


def test_with_no_date_nothing_is_given_up():
    bench = dated(None)
    assert bench.target("well").state == "covered"
    assert not bench.snapshot().step_downs


def cameras(**says):
    nodes = Node("a", Position(-8, 0)), Node("b", Position(8, 0), heading=270)
    site = small_site(
        targets=(GATE,), nodes=nodes, hardware={"default": replace(USUAL, fov_deg=60)}
    )
    bench = Bench(site)
    bench.says["a"] = says
    return bench.run(5)


def test_a_camera_with_no_heading_is_not_relied_on():
    bench = cameras()
    assert bench.levels == {"b": 1}
    assert bench.troubles()["no_heading"].nodes == ("a",)


def test_a_camera_that_turns_away_is_relieved_at_its_first_report():
    bench = cameras(heading=90)
    bench.steer("hold", "b", 0, 60)
    assert bench.run(3).levels == {"a": 1}
    bench.report("a", heading=200)
    assert bench.levels.get("b") == 1


def test_a_reported_heading_survives_a_restart():
    bench = cameras(heading=90)
    bench.restart()
    assert bench.view("a").heading == 90


@pytest.mark.parametrize("noise_deg", [0, 1, 5])
def test_a_noisy_compass_holds_the_truth_and_seldom_changes(noise_deg):
    rng, compass, changes = Random(noise_deg), Compass(None), 0
    for k in range(600):
        truth = 355 if k < 300 else 120
        changes += compass.hear(rng.gauss(truth, noise_deg))
        heading, error_deg = compass.facing
        assert abs((heading - truth + 180) % 360 - 180) <= error_deg + 1e-9
    assert compass.facing != ANY_WAY
    assert error_deg <= 8 * noise_deg
    assert changes < 20


def test_a_shape_is_one_target_with_the_share_that_is_covered():
    fence = Target("fence", Position(0, 0), shape=Shape(lines=(((-20, 0), (60, 0)),)))
    bench = Bench(small_site(targets=(fence,), cell_m=1)).run(5)
    (view,) = bench.snapshot().targets
    assert (view.state, view.share) == ("unreachable", pytest.approx(54 / 80))
    assert "fence (32.5% of it)" in bench.troubles()["unreachable"].cause
    assert judge(bench.snapshot()).verdict == "attention"
    bench.mute.add("c")
    assert bench.run(9).target("fence").state == "uncovered"
    assert [event.targets for event in bench.told("target_uncovered")] == [("fence",)]


def supplied(**keys):
    nodes = Node("a", Position(-8, 0)), Node("b", Position(-6, 0), hw="other")
    hardware = {"default": USUAL, "other": replace(USUAL, **keys)}
    return Bench(small_site(targets=(GATE,), nodes=nodes, hardware=hardware))


def test_a_node_on_the_mains_stays_on_and_the_field_lasts_without_end():
    bench = supplied(supply="mains", capacity_mah=0.001).run(30)
    assert bench.levels == {"b": 2}
    assert not bench.troubles()
    snapshot = bench.snapshot()
    assert snapshot.life_left_h == math.inf
    assert snapshot_from_json(snapshot_to_json(snapshot)) == snapshot
    bench.mute.add("b")
    assert bench.run(9).levels["a"] == 1
    assert bench.snapshot().life_left_h < 2500


def test_a_node_that_is_always_on_is_relied_on_and_never_commanded():
    bench = supplied(always_on=True)
    bench.nodes["b"].level = 2
    assert bench.run(8).levels == {"b": 2}
    assert not [command for command in bench.sent if command.id == "b"]
    assert not bench.troubles()
    assert bench.snapshot().life_left_h == pytest.approx(2450 / 4 + 2450, rel=0.01)
    with pytest.raises(InputError, match="takes no commands"):
        bench.steer("hold", "b", 0, None)


@pytest.mark.parametrize(
    ("said_ma", "true_ma", "capacity_mah"),
    [("learn", 1, 5000), ("learn", 1, 150), (1, 1, 150), (2, 1, 5000)],
)
def test_a_panels_harvest_is_learnt_though_its_battery_fills(said_ma, true_ma, capacity_mah):
    hardware = Hardware((0.7,), capacity_mah, harvest_ma=said_ma)
    sky, mah = Sky(3), capacity_mah / 2
    charge, harvest = Charge(hardware, mah), Harvest(hardware, None)
    for hour in range(24 * 70):
        gained_mah = true_ma * sky.hours(3600 * hour, 3600 * (hour + 1))
        mah = min(max(mah + gained_mah - 0.7, 0), capacity_mah)
        charge.spend(0.7)
        charge.read(Report("a", 1, hour, 1, 1, mah=mah + 1e-6), 3600 * hour)
        harvest.read(charge, 3600 * hour)
    seen_ma = true_ma * sky.hours(10 * 86_400, 70 * 86_400) / (24 * 60)
    assert harvest.mean_ma == pytest.approx(min(seen_ma, 1 if said_ma == 1 else 9), rel=0.12)


def test_a_nearer_date_brings_a_target_back_even_while_paused():
    bench = dated(7300)
    bench.steer("pause")
    bench.controller.set_date(3600, bench.now)
    assert bench.run(2).target("well").state == "covered"


def test_a_target_that_has_gone_does_not_come_back_for_a_moment():
    bench = dated(7300)
    for _ in range(3):
        bench.controller.set_date(3600 * 6500 - bench.now, bench.now)
        bench.run(12)
    assert bench.snapshot().step_downs[0].at_h == 0


def test_late_copies_of_its_reports_do_not_bring_a_dead_always_on_node_back():
    bench = supplied(always_on=True)
    bench.nodes["b"].level = 2
    old = [bench.run(1).report("b") for _ in range(8)]
    bench.mute.add("b")
    bench.run(12)
    for report in old:
        bench.hear(report)
        assert "a" in bench.run(1).levels


def test_a_battery_that_its_panel_keeps_full_is_no_stuck_gauge():
    bench = supplied(harvest_ma=3, capacity_mah=2)
    bench.says["b"] = {"pct": 100}
    bench.steer("hold", "b", 1, None)
    assert not bench.run(100).troubles()
    assert bench.view("b").state == "held"
