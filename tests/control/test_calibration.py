"""The estimator on ADCs that read high or low."""

from dataclasses import replace
from itertools import count
from random import Random

import pytest

from firmware_proto import Report
from gateway.control.node.charge import Charge
from gateway.control.node.charge.weather import Weather
from gateway.control.node.endurance import Endurance
from gateway.control.node.facts import Fitting
from gateway.model.battery import CHEMISTRIES, named_curve
from gateway.model.settings import ScheduleSettings
from gateway.model.site import Hardware
from sim_nodes.conditions import Conditions
from sim_nodes.mote.battery import Battery
from sim_nodes.virtual.world import World
from tests.benchmarks.voltage import SCHEDULE
from tests.control.bench import Bench
from tests.support import small_site


class Node:
    """Of 100 mAh, so that a charge is in percent. It reports every two hours."""

    def __init__(self, chemistry, adc_error, pct=80, swing_c=8):
        self.hardware = Hardware((0.4,), 100, battery=named_curve(chemistry))
        self.true = Battery(self.hardware, pct, Random(2), reports="mv", swing_c=swing_c)
        self.charge, self._adc_error = Charge(self.hardware, pct), adc_error
        self._hours = count(0, 2)

    def rest(self, hours, *, heard=True):
        for _ in range(hours // 2):
            at = 3600 * next(self._hours)
            if heard:
                reading = self.true.reading(at, adc_error=self._adc_error)
                self.charge.read(Report("a", 1, at, 0, 1, **reading), at)

    def report(self, times=1):
        for _ in range(times):
            at = 3600 * next(self._hours)
            reading = self.true.reading(at, adc_error=self._adc_error)
            self.charge.read(Report("a", 1, at, 1, 1, **reading), at)
            self.true.spend(1)
            self.charge.spend(0.8)

    def restart_gateway(self):
        old = self.charge
        self.charge = Charge(self.hardware, old.mah, old.drain, old.standstill.saved(old))

    def left_when_called_flat(self):
        while self.true.mah and self.charge.sure_mah > 1:
            self.report()
        return self.true.mah


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_an_adc_that_reads_high_is_called_flat_in_time(chemistry):
    assert 0 < Node(chemistry, 0.09).left_when_called_flat() < 30


@pytest.mark.parametrize("spent_meanwhile", [0, 30])
def test_a_restart_does_not_forget_the_gain(spent_meanwhile):
    node = Node("li-ion", 0.09, swing_c=0)
    node.report(20)
    node.true.spend(spent_meanwhile)
    node.restart_gateway()
    node.report(3)
    assert node.charge.mah == pytest.approx(node.true.mah, abs=6)
    assert node.left_when_called_flat()


@pytest.mark.parametrize("adc_error", [0, 0.09])
def test_a_battery_changed_while_the_gateway_was_down_is_not_put_down_to_the_adc(adc_error):
    node = Node("li-ion", adc_error, swing_c=0)
    node.report(40)
    node.true.mah = 95
    node.restart_gateway()
    node.report(5)
    assert node.charge.mah == pytest.approx(node.true.mah, abs=6)


def test_a_false_reading_just_before_a_restart_is_not_taken_for_the_adcs_gain():
    node = Node("li-ion", 0, swing_c=0)
    node.report(70)
    node.charge.read(Report("a", 1, 0, 1, 1, mv=3650), 3600 * 139)
    node.true.mah = 95
    node.restart_gateway()
    node.report(5)
    assert node.charge.mah == pytest.approx(node.true.mah, abs=6)


@pytest.mark.parametrize("down_at_h", [32, 44])
@pytest.mark.parametrize("adc_error", [0, 0.09])
def test_a_night_or_a_day_with_the_gateway_down_is_not_taken_for_charge(adc_error, down_at_h):
    node = Node("lifepo4", adc_error, swing_c=15)
    node.rest(down_at_h)
    node.rest(10, heard=False)
    node.restart_gateway()
    node.rest(48)
    assert node.charge.mah == pytest.approx(node.true.mah, abs=6)


def test_a_battery_changed_while_the_gateway_was_down_is_spent_past_the_old_voltage():
    node = Node("li-ion", 0.09, pct=70, swing_c=0)
    node.report(5)
    node.true.mah = 95
    node.restart_gateway()
    node.report(23)
    assert node.charge.mah == pytest.approx(node.true.mah, abs=6)


@pytest.mark.parametrize("reloads", [1, 2])
def test_a_count_from_the_wrong_curve_says_nothing_of_the_adc(reloads):
    node = Node("li-ion", 0, swing_c=0)
    node.charge = Charge(Hardware((0.4,), 100, battery=named_curve("alkaline-3s")), 50)
    node.report(3)
    for _ in range(reloads):
        node.charge = node.charge.refitted(node.hardware)
    node.report(3)
    assert node.charge.mah == pytest.approx(node.true.mah, abs=6)


def test_a_low_reading_is_believed_and_the_rest_only_hoped_for():
    node = Node("li-ion", -0.09, swing_c=0)
    node.report(10)
    assert node.charge.mah < node.true.mah - 25
    assert node.charge.hoped_mah == pytest.approx(node.true.mah, abs=6)
    node.charge.spend(100)  # with no more readings
    assert node.charge.hoped_mah == 0


def test_charge_that_a_low_adc_hides_is_spent_last_with_no_gap():
    hardware = Hardware((1,), 150, (10,), battery=named_curve("lifepo4"))
    site = small_site(hardware={"default": hardware}, schedule=SCHEDULE)
    site = replace(site, nodes=tuple(replace(node, pct=60) for node in site.nodes))
    world = World(site, Conditions(reports="mv", loss=0), 0, iterations=5)
    world.swarm.inject.adc_error("b", -0.09)  # which is under the whole curve
    world.run()
    assert not world.swarm.truth.score.gaps_s
    assert world.swarm.truth.score.covered_s > 0.85 * 3 * 90 * 3600


@pytest.mark.parametrize(("pct", "first_mv", "is_raised"), [(50, 3700, True), (100, 2900, False)])
def test_the_dregs_of_a_battery_are_spent_before_the_last_node_dies(pct, first_mv, is_raised):
    """Unless it has always read as empty: then the reading may be wrong, and the battery full."""
    hardware = Hardware((1,), 100, (10,), battery=named_curve("li-ion"))
    site = small_site(hardware={"default": hardware}, targets=small_site().targets[:1])
    nodes = replace(site.nodes[0], pct=100), replace(site.nodes[1], pct=pct)
    bench = Bench(replace(site, nodes=nodes))
    bench.says = {"a": {"pct": 100}, "b": {"mv": first_mv}}
    bench.run(3).says["b"] = {"mv": 2400}
    assert bench.run(10).levels == {"a": 1}
    assert bench.view("b").pct == 0
    for left_pct in 50, 1, 0:
        bench.says["a"] = {"pct": left_pct}
        bench.run(5)
    assert ("b" in bench.levels) == is_raised


@pytest.mark.parametrize("chemistry", ["alkaline", "li-ion"])
@pytest.mark.parametrize("new_pct", [35, 90])
def test_a_battery_changed_in_a_long_silence_just_after_a_restart_is_read_as_it_is(
    chemistry, new_pct
):
    node = Node(chemistry, adc_error=0, swing_c=0)
    node.report(40)
    node.restart_gateway()
    node.true.spend(35)
    node.report()
    node.charge.spend(400)  # it was last heard sensing
    node.true = Battery(node.hardware, new_pct, Random(3), reports="mv", swing_c=0)
    node.rest(48)
    assert node.charge.mah == pytest.approx(new_pct, abs=15)
    assert 0 < node.charge.sure_mah < new_pct


def test_a_nearly_flat_node_stays_so_until_it_can_afford_its_level_again():
    """A rest can narrow the doubt of an empty battery. Its backup must not be lowered on that."""
    fitting = Fitting.of("a", "default", small_site(hardware={"default": Hardware((1,), 100)}))
    endurance = Endurance(fitting, Charge(fitting.hardware, 20), None, Weather(), 0)
    found = []
    for doubt_mah in 16, 18, 16, 5, 16:
        endurance.charge.correct(20, doubt_mah)
        endurance.weigh(1, 1, 1, lead_s=5 * 3600)
        assert endurance.is_nearly_flat_at(1) == endurance.nearly_flat
        found.append(endurance.nearly_flat)
    assert found == [False, True, True, False, False]


def test_a_recharged_node_is_relied_on_though_its_sensor_now_bars_the_level_that_ran_it_down():
    bench = Bench(small_site(hardware={"default": Hardware((1, 4), 100, (10, 25))}))
    bench.says = {id: {"pct": 100} for id in "abc"}
    bench.run(8).steer("hold", "c", 2, None)
    for pct in 50, 10, 1, 0:
        bench.says["c"] = {"pct": pct}
        bench.run(6)
    assert bench.levels == {"a": 1, "c": 2}
    bench.says["c"] = {"pct": 100, "max_level": 1}
    assert bench.run(20).levels == {"c": 2}


def test_two_last_nodes_take_turns_again_once_a_handover_needs_far_less_time():
    """Both are in their reserve, and were nearly flat only by the measure of slow check-ins."""
    quick = ScheduleSettings(reserve_pct=20)
    site = small_site(hardware={"default": Hardware((1,), 100, (10,))}, schedule=quick)
    bench = Bench(replace(site, nodes=site.nodes[:2], targets=site.targets[:1]))
    bench.says = {"a": {"pct": 15}, "b": {"pct": 14}}
    bench.run(8).says["a"] = {"pct": 12}
    assert bench.run(8).levels == {"a": 1}
    bench.reload(schedule=replace(quick, check_in_s=6 * 3600))
    for id in "abab":
        bench.report(id)
    assert bench.levels == {"a": 1, "b": 1}
    bench.reload(schedule=quick)
    assert len(bench.run(20).levels) == 1
