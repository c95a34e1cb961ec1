"""Each fault does to the motes what it says."""

import dataclasses
import json
import math
import statistics
from itertools import pairwise

import pytest

from firmware_proto.messages import Command
from gateway.analysis import fields
from gateway.example import EXAMPLE_SITE
from gateway.model.battery import named_curve
from sim_nodes.conditions import Conditions
from sim_nodes.field.swarm import Swarm
from sim_nodes.virtual.world import World
from tests.support import run, small_site

DAY_S = 86_400


class Air:
    """Motes on a perfect radio, with the test as their gateway."""

    def __init__(self, site=None, **conditions):
        site, self.heard = site or small_site(), []
        conditions = Conditions(loss=0, doubles=0, delay=0, noise=0, **conditions)
        self.swarm = Swarm(site, site.nodes, conditions, 0, self._hear)

    def _hear(self, node, report):
        self.heard.append(report)
        return True

    def listen(self, for_s, node="a"):
        self.heard.clear()
        self.swarm.run_until(self.swarm.now + for_s)
        return [report for report in self.heard if node in (None, report.id)]

    def command(self, report, level):
        command = Command(report.id, report.boot, report.cmd + 1, level, 60_000, 0, 0)
        self.swarm.downlink(report.id, command)
        return self.listen(0.01, report.id)[-1]


def with_hardware(**changes):
    hardware = dataclasses.replace(small_site().hardware["default"], **changes)
    return small_site(hardware={"default": hardware}, nodes=small_site().nodes[:1])


def out_m(report):
    return math.hypot(report.x + 8, report.y)


@pytest.mark.parametrize(("drift", "correlation"), [(0, 0), (5, math.exp(-1 / 5))])
def test_gps_noise_has_its_deviation_its_drift_and_a_true_bound(drift, correlation):
    reports = Air(gps_noise_m=3, gps_drift_check_ins=drift, gps_acc=True).listen(4000 * 60)
    xs, ys = [report.x for report in reports], [report.y for report in reports]
    assert [statistics.stdev(xs), statistics.stdev(ys)] == pytest.approx([3, 3], rel=0.1)
    assert statistics.correlation(xs[1:], xs[:-1]) == pytest.approx(correlation, abs=0.05)
    assert {report.acc_m for report in reports} == {12}
    assert max(map(out_m, reports)) < 12.001


def test_a_share_of_fixes_stray_by_their_distance_and_never_twice_to_one_place():
    reports = Air(stray_fixes=0.1, stray_m=40).listen(2000 * 60)
    strays = [report for report in reports if out_m(report)]
    assert len(strays) == pytest.approx(200, rel=0.2)
    assert {(round(out_m(report), 6), report.acc_m) for report in strays} == {(40, None)}
    assert min(math.hypot(p.x - q.x, p.y - q.y) for p, q in pairwise(strays)) > 40


def test_a_stray_fix_is_the_next_one_or_all_for_a_time():
    air = Air()
    air.swarm.inject.stray_fix("a", 20)
    assert [round(out_m(report)) for report in air.listen(180)] == [20, 0, 0]
    air.swarm.inject.stray_fix("a", 30, for_s=120)
    assert [round(out_m(report)) for report in air.listen(180)] == [30, 30, 0]


def test_a_fault_heals_to_the_conditions_and_not_while_a_later_one_lasts():
    air = Air(gps_noise_m=1, gps_acc=True)
    air.swarm.inject.gps_noise("a", 2, for_s=60)
    air.swarm.inject.gps_noise("a", 3, for_s=120)
    assert [report.acc_m for report in air.listen(180)] == [12, 12, 4]


def test_the_sun_gives_its_mean_by_day_only_with_cloudy_days_and_up_to_the_capacity():
    site = with_hardware(capacity_mah=10_000)
    site = dataclasses.replace(site, schedule=dataclasses.replace(site.schedule, check_in_s=3600))
    air = Air(site, sun_ma=1, reports="mah")
    air.swarm.inject.drain("a", 1)
    mah = [report.mah for report in air.listen(301 * DAY_S)]
    days = sorted(later - sooner for sooner, later in pairwise(mah[15::24]))
    assert statistics.mean(days) == pytest.approx(24, rel=0.1)
    assert days[0] == pytest.approx(0.15 * days[-1])
    assert mah[0] < mah[9] == mah[20] < mah[22]
    assert max(report.mah for report in air.listen(300 * DAY_S)) == 10_000


def test_a_flat_mote_boots_again_in_the_morning():
    air = Air(with_hardware(capacity_mah=2), sun_ma=5)
    first = air.command(air.listen(60)[-1], 1)
    air.listen(14 * 3600)
    assert (air.listen(6 * 3600), air.swarm.truth.uncovered) == ([], ["gate"])
    back = air.listen(4 * 3600)[0]
    assert (back.boot != first.boot, back.level, 1 <= back.pct < 10) == (True, 0, True)


@pytest.mark.parametrize("key", ["pct", "mah", "mv"])
def test_a_stuck_gauge_stands_still_while_the_battery_falls(key):
    air = Air(with_hardware(capacity_mah=10, battery=named_curve("li-ion")), reports=key)
    air.command(air.listen(60)[-1], 2)
    air.swarm.inject.stick_gauge("a", for_s=3600)
    (stuck,) = {getattr(report, key) for report in air.listen(3600)}
    assert getattr(air.listen(60)[-1], key) < 0.95 * stuck


def test_an_adc_reads_each_voltage_out_by_one_share():
    site = with_hardware(battery=named_curve("li-ion"))
    air = Air(site, reports="mv", adc_error=0.1)
    (mv,) = {report.mv for report in air.listen(600)}
    assert 0 < abs(mv / 4190 - 1) <= 0.1
    air.swarm.inject.adc_error("a", -0.2)
    assert air.listen(60)[-1].mv == pytest.approx(0.8 * 4190)


def test_a_failed_sensor_says_so_and_senses_no_more_than_it_can():
    air = Air()
    air.command(air.listen(60, "c")[-1], 2)
    air.swarm.inject.fail_sensor("c", 1, for_s=60)
    assert (air.swarm.truth.uncovered, air.swarm.can_cover()) == (["well"], False)
    assert [report.max_level for report in air.listen(120, "c")] == [1, None]
    assert air.swarm.truth.uncovered == []


def test_a_mote_browns_out_each_time_that_it_senses_and_never_asleep():
    air = Air(with_hardware())
    air.swarm.inject.brown_out("a", 100)
    for _ in range(3):
        asleep = air.listen(600)
        assert len({(report.boot, report.level) for report in asleep}) == 1
        air.command(asleep[-1], 1)
        air.listen(99)
        assert air.swarm.truth.uncovered == []
        assert (air.listen(5), air.swarm.truth.uncovered) == ([], ["gate"])
        assert air.listen(30)[-1].boot != asleep[-1].boot


def test_two_boards_on_one_id_each_report_obey_and_count_for_what_they_sense():
    air = Air()
    air.swarm.inject.share_id("a", 30, 1, for_s=200)
    first, second = sorted(air.listen(60), key=lambda report: report.x)
    air.command(second, 1)
    assert air.swarm.truth.uncovered == ["gate"]
    air.command(first, 1)
    assert air.swarm.truth.uncovered == []
    air.listen(200)
    assert {report.boot for report in air.listen(200)} == {first.boot}
    assert air.swarm.truth.uncovered == ["well"]


def test_a_late_command_to_a_second_board_that_is_gone_leaves_the_next_one_sensing():
    air = Air()
    air.swarm.inject.share_id("a", 30, 1)
    gone = air.swarm.twins["a"]
    air.swarm.inject.share_id("a", 30, 1)
    second = max(air.listen(60), key=lambda report: report.x)
    air.command(second, 1)
    air.swarm.obey(gone, Command("a", second.boot, 1, 0, 60_000, 0, 0), air.swarm.now)
    assert air.swarm.truth.uncovered == ["gate"]


@pytest.mark.parametrize(("heard_s", "breaches"), [(0, 0), (180, 1)])
def test_a_shared_id_excuses_a_command_only_until_a_boot_comes_back(heard_s, breaches):
    air = Air()
    sensing = air.command(air.listen(60)[-1], 1)
    air.swarm.inject.share_id("a")
    air.listen(heard_s)
    air.command(sensing, 0)
    assert len(air.swarm.truth.score.breaches) == breaches


def test_each_share_is_of_the_motes():
    shares = {"stuck_gauges": 0.1, "failed_sensors": 0.2, "brownouts": 0.3, "shared_ids": 0.001}
    air = Air(fields.clustered(20, 2), **shares)
    faults = [mote.faults for mote in air.swarm.motes.values()]
    names = ("stuck_pct", "max_level", "brownout_s")
    assert [sum(getattr(f, name) is not None for f in faults) for name in names] == [2, 4, 6]
    assert len({report.boot for report in air.listen(60, None)}) == 21


def test_with_bad_fixes_the_gateway_is_not_told_the_positions():
    world = World(small_site(), Conditions(gps_noise_m=0.1), 0, iterations=1)
    world.run(600)
    assert 0 < abs(world.controller.snapshot(600).nodes[0].position.x + 8) < 0.5


@pytest.mark.parametrize(
    ("mistake", "cure"),
    [
        (lambda: Conditions(stray_fixes=5), "stray_fixes is 5; give a number from 0 to 1"),
        (lambda: Conditions(gps_noise_m=math.nan), "gps_noise_m is nan"),
        (lambda: Conditions(sun_ma="3"), "sun_ma is '3'"),
        (lambda: Conditions(adc_error=0.1), 'give reports="mv"'),
        (lambda: Air().swarm.inject.share_id("a", 3), "y is None"),
        (lambda: Air().swarm.inject.brown_out("a", for_s=-1), "for_s is -1"),
        (lambda: Air().swarm.inject.fail_sensor("z"), "no simulated mote is named 'z'"),
    ],
)
def test_a_bad_value_is_refused_with_the_cure(mistake, cure):
    with pytest.raises(ValueError, match=cure):
        mistake()


def scenario(folder, *faults, end_s=400):
    tables = (f"[[fault]]\n{fault.replace('; ', chr(10))}\n" for fault in faults)
    (path := folder / "s.toml").write_text(f"end_s = {end_s}\n{''.join(tables)}")
    return path


def test_a_scenario_strikes_motes_and_steers_the_gateway(tmp_path):
    steps = {
        'do = "gps_noise"; gps_noise_m = 0.01; for_s = 10': "FAULT: gps_noise",
        'do = "stray_fix"; stray_m = 500': "FAULT: stray_fix",
        'do = "sun"; sun_ma = 5': "FAULT: sun",
        'do = "stick_gauge"; pct = 80; for_s = 10': "FAULT: stick_gauge",
        'do = "fail_sensor"; level = 1; for_s = 10': "FAULT: fail_sensor",
        'do = "brown_out"; after_s = 3; for_s = 10': "FAULT: brown_out",
        'do = "share_id"; x = 900; y = 900; for_s = 5': "FAULT: share_id",
        'do = "reload"': "FAULT: reload",
        'do = "hold"; node = "n1"; level = 3': "n1 is held at level 3",
        'do = "release"; node = "n1"': "n1 is released",
        'do = "hold"; node = "n1"; level = 9': "`hold` was refused: n1 has no level 9",
        'do = "pause"': "the scheduler is paused",
        'do = "resume"': "the scheduler runs again",
        'do = "forget"; node = "n2"': "n2 is forgotten",
    }
    path = scenario(tmp_path, *(f"at_s = {60 + 20 * k}; {step}" for k, step in enumerate(steps)))
    done = run(
        "motesim", "run", EXAMPLE_SITE, "--scenario", path, "--events", "--scheduler", "greedy"
    )
    assert [said for said in steps.values() if said not in done.stderr] == []


def test_a_scenario_that_cannot_be_played_is_refused_with_every_mistake(tmp_path):
    steps = ('do = "pause"', 'do = "share_id"; x = 1', 'do = "adc_error"; share = 0.1')
    path = scenario(tmp_path, *(f"at_s = 1; {step}" for step in steps))
    done = run("motesim", "motes", EXAMPLE_SITE, "--scenario", path)
    assert done.returncode == 2
    for cure in ("use `motegate pause`", "both `x` and `y`", "add --reports mv"):
        assert cure in done.stderr


def test_a_reboot_at_a_level_that_the_mote_lacks_is_refused(tmp_path):
    path = scenario(tmp_path, 'at_s = 1; do = "reboot"; level = 4', end_s=2)
    done = run("motesim", "run", EXAMPLE_SITE, "--scenario", path)
    assert (done.returncode, "give one from 0 to 3" in done.stderr) == (2, True)


def test_a_field_that_the_sun_keeps_alive_is_stopped():
    sunny = ("--life", "2m", "--sun-ma", 100, "--scheduler", "greedy")
    done = run("motesim", "run", EXAMPLE_SITE, *sunny, "--json")
    result = json.loads(done.stdout)
    assert 5 < result["lifetime_h"] / result["bound_h"] <= 10
    assert "the sun kept the field alive" in done.stderr


def test_motes_says_that_listed_positions_hide_the_noise(example):
    example.write_text(example.read_text().replace("socket://127.0.0.1:8751", "./port"))
    path = scenario(example.parent, end_s=0.1)
    done = run("motesim", "motes", example, "--gps-noise-m", 2, "--scenario", path, cwd=path.parent)
    assert (done.returncode, "will not see the bad fixes" in done.stderr) == (0, True)


def test_the_rig_strikes_its_motes_with_each_fault(motegate_rig):
    site = small_site(hardware=with_hardware(battery=named_curve("li-ion")).hardware)
    rig = motegate_rig(site, conditions=Conditions(reports="mv", loss=0))
    rig.wait_covered()
    rig.gps_noise("a", 1)
    rig.stray_fix("a", 2, 600)
    rig.sun("a", 3)
    rig.stick_gauge("a", 40)
    rig.adc_error("a", 0.05)
    rig.brown_out("a", 6)
    rig.share_id("b", 7, 8)
    rig.fail_sensor("c", 1)
    assert "well" in rig.uncovered()
    swarm = rig._field.swarm
    assert dataclasses.astuple(swarm.motes["a"].faults) == (1, 1, 2, 0, 3, 40, 0.05, None, 6)
    assert swarm.twins["b"].position == (7, 8, None)
