"""Charge readings that cannot be right, or that say nothing of the dark."""

import dataclasses
import math

import pytest

from firmware_proto import Report
from gateway.control.node.charge import Charge
from gateway.model.battery import named_curve
from gateway.model.saved import Saved, SavedNode
from gateway.model.settings import ScheduleSettings
from gateway.model.site import Hardware
from tests.control.bench import Bench
from tests.support import small_site


def pair(capacity_mah=2000, draw_ma=10, check_in_s=60, **hardware):
    """A running field of one target, with the node that senses and the one that sleeps."""
    site = small_site(
        targets=small_site().targets[:1],
        nodes=small_site().nodes[:2],
        hardware={"default": Hardware((draw_ma,), capacity_mah, (10,), **hardware)},
        schedule=ScheduleSettings(
            check_in_s=check_in_s, sleep_check_in_s=check_in_s, round_s=10 * check_in_s
        ),
    )
    bench = Bench(site).run(3)
    (awake,) = bench.levels
    return bench, awake, "b" if awake == "a" else "a"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"pct": "4.00"}, "pct = '4.00', which is text"),
        ({"pct": 200}, "pct = 200, which is over 100"),
        ({"pct": -1}, "pct = -1, which is out of range"),
        ({"pct": [4]}, "which is not a number"),
        ({"pct": "x" * 300}, "xxx..., which is text"),
        ({"mv": 4.05}, "mv = 4.05, which looks like volts"),
        ({"mv": 0.9}, "mv = 0.9, which looks like volts"),
        ({"mv": 8100}, "mv = 8100, which is far from its battery's 3100 to 4190"),
        ({"mv": 2050}, "mv = 2050, which is far from"),
        ({"mah": 1_900_000}, "which is over its capacity of 2000"),
        ({"lat": 470_000_000, "lon": 8}, "lat = 470000000, which is not on Earth"),
        ({"max_level": "0"}, "max_level = '0', which is text"),
    ],
)
def test_a_bad_reading_is_not_believed_but_named_for_as_long_as_it_comes(keys, words):
    bench, id, _ = pair(battery=named_curve("li-ion"))
    for time in (1, 2):
        bench.says[id] = keys
        trouble = bench.run(5).troubles()["bad_reading"]
        assert (trouble.nodes, words in trouble.cause) == ((id,), True), trouble.cause
        assert (bench.levels, round(bench.view(id).pct)) == ({id: 1}, 100)
        assert len(bench.told("node_trouble")) == time
        bench.says[id] = {}
        assert bench.run(4).troubles() == {}


def test_a_voltage_with_no_curve_is_named_unless_the_charge_is_counted():
    for hardware, kinds in (({}, ["bad_reading"]), ({"charge": "count"}, [])):
        bench, id, _ = pair(**hardware)
        bench.says[id] = {"mv": 3700}
        assert list(bench.run(1).troubles()) == kinds


def test_a_receiver_with_no_fix_is_no_trouble():
    bench, id, _ = pair()
    bench.says[id] = {"x": math.nan, "y": math.nan}
    assert bench.run(2).troubles() == {}


def test_a_first_reading_of_0_is_neither_believed_nor_relied_on():
    bench, awake, asleep = pair()
    bench.steer("hold", asleep, 1, None)
    bench.report(awake, pct=0)
    bench.report(awake, pct=0)
    assert "pct = 0" in bench.troubles()["bad_reading"].cause
    bench.steer("hold", asleep, 0, None)
    assert (bench.view(awake).state, set(bench.levels)) == ("live", {awake, asleep})
    bench.says[awake] = {"pct": 99}
    assert (bench.run(4).levels, bench.troubles(), bench.told("node_flat")) == ({awake: 1}, {}, [])


def test_nobody_is_lowered_on_a_node_whose_last_reading_may_be_a_collapse():
    bench, awake, asleep = pair()
    bench.says[awake] = {"pct": 99}
    bench.run(2).steer("hold", asleep, 1, None)
    bench.report(awake, pct=1)
    bench.steer("hold", asleep, 0, None)
    assert set(bench.levels) == {awake, asleep}


def test_a_node_that_says_0_for_good_is_still_tried_when_there_is_no_other():
    bench, awake, asleep = pair()
    bench.says[asleep] = {"pct": 0}
    assert bench.run(6).view(asleep).state == "flat"
    bench.mute = {awake}
    assert asleep in bench.run(8).levels


def test_a_backups_lease_assumes_the_dark_however_long_the_sun_has_shone():
    bench, awake, asleep = pair(check_in_s=600)
    bench.says[asleep] = {"pct": 30}
    bench.steer("hold", awake, 1, None)
    for k in range(3 * 144):  # the panel makes up by day what the night has cost
        bench.says[awake] = {"pct": 47 + 3 * math.cos(math.tau * k / 144)}
        bench.run(1)
    assert bench.view(awake).drain < 0.3
    lease_h = (bench.nodes[asleep].lease_ends_at - bench.now) / 3600
    assert lease_h == pytest.approx(0.8 * 98, rel=0.05)
    assert bench.troubles() == {}


@pytest.mark.parametrize("says", [{"pct": 100}, {"mv": 4190}], ids=["gauge", "voltage"])
@pytest.mark.parametrize("meanwhile", [None, "restart", "reload"])
def test_a_stuck_reading_is_counted_down_so_that_the_node_is_relieved_in_time(says, meanwhile):
    bench, awake, asleep = pair(capacity_mah=20, battery=named_curve("li-ion"))  # 120 check-ins
    bench.says[awake] = says
    bench.steer("hold", awake, 1, None)
    assert bench.run(60).troubles()["stuck_gauge"].nodes == (awake,)
    assert bench.snapshot().life_left_h < 3.1
    if meanwhile:
        hardware = dataclasses.replace(bench.site.hardware["default"], sleep_ma=0.001)
        getattr(bench, meanwhile)(hardware={"default": hardware})
    assert set(bench.run(57).levels) == {awake, asleep}


def test_a_node_that_outlives_its_battery_is_believed_again():
    bench, awake, asleep = pair(capacity_mah=20)
    bench.says = {awake: {"pct": 100}, asleep: {"pct": 100}}
    states = {bench.run(1).view(awake).state for _ in range(330)}
    assert (states, bench.view(awake).state) == ({"live", "suspect"}, "live")
    assert awake not in {id for trouble in bench.snapshot().troubles for id in trouble.nodes}


def test_the_bound_says_that_it_is_only_for_the_charge_that_is_sure():
    bench = Bench(
        small_site(
            hardware={"default": Hardware((1, 4), 2500, (10, 25), battery=named_curve("li-ion"))}
        )
    )
    bench.says = {id: {"mv": 4150} for id in bench.nodes}
    assert "assuming only the charge that is fairly sure" in bench.run(3).told("plan")[0].text
    assert "under the estimate" in bench.snapshot().bound_assumes
    assert Bench().run(3).snapshot().bound_assumes == ""


def test_a_panel_that_keeps_a_battery_all_but_full_is_no_stuck_gauge():
    charge = Charge(Hardware((2,), 2500), 2500)
    for hour in range(24 * 80):
        pct = 100 - hour % 24 * 0.08 if hour % 24 < 14 else 100
        charge.spend(2)
        charge.read(Report("a", 1, hour, 1, 1, pct=round(pct, 1)), 3600 * hour)
        assert not charge.standstill.stuck


def test_a_steady_voltage_on_a_plateau_is_no_stuck_gauge():
    charge = Charge(Hardware((2,), 2500, battery=named_curve("li-socl2")), 2500)
    for hour in range(600):
        charge.spend(2)
        charge.read(Report("a", 1, hour, 1, 1, mv=3484), 3600 * hour)
    assert not charge.should_have_moved


def test_a_drain_that_bars_all_duty_is_forgotten_with_a_new_battery():
    site = small_site(hardware={"default": Hardware((1, 4), 1, (10, 25))})
    bench = Bench(site, saved=Saved((SavedNode("a", 0.5, drain=20),))).run(3)
    assert bench.view("a").state == "flat"
    bench.steer("new_battery", "a", 100)
    assert bench.run(1).view("a").state == "live"
