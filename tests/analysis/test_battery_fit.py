"""A fitted curve is the battery's own, or comes with the reason why it may not be."""

import math
from itertools import pairwise
from random import Random

import pytest

from gateway.analysis.battery_fit import fit_curve
from gateway.model.battery import CHEMISTRIES, named_curve
from gateway.model.errors import RunError
from gateway.model.history import Voltage
from tests.benchmarks.curves import misses

LI_ION = named_curve("li-ion")


def life(node, curve=LI_ION, first=100, last=0, *, before_mah=0, drain=1, dies=True, **faults):
    """400 readings to a battery of 2,000 mAh, with an ADC's noise."""
    rng, readings = Random(f"{node} {before_mah}"), []
    for k in range(4 * (first - last) + 1):
        pct, warmth_c = first - k / 4, faults.get("swing_c", 0) * math.sin(1.3 * k)
        level = k // 13 % 2 if "sag" in faults else 1
        share = 0.004 * warmth_c - faults.get("sag", 0) * level + rng.gauss(0, 0.002)
        mv = curve.mv_at(pct) + share * curve.middle_mv
        if rng.random() < faults.get("wild", 0):
            mv *= rng.choice((0.01, 0.7, 1.3, 15))
        used_mah = before_mah + 5 * k / drain
        counted = {"counted_pct": pct, "counted_mah": 20 * pct}
        readings.append(Voltage(node, mv, used_mah, level=level, temp_c=20 + warmth_c, **counted))
    return [*readings[:-1], readings[-1]._replace(silent=dies)]


def points_off(readings, truth=LI_ION, **options):
    return misses(fit_curve(readings, **options).curve, truth)[0]


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_a_curve_rises_and_is_within_half_a_percent_of_the_voltage(chemistry):
    truth = named_curve(chemistry)
    curve = fit_curve([*life("a", truth, drain=0.6), *life("b", truth, drain=1.5)]).curve
    assert all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(curve.points))
    assert misses(curve, truth)[2] < 0.005


@pytest.mark.parametrize("faults", [{"swing_c": 12}, {"sag": 0.04}, {"wild": 0.08}])
def test_warmth_load_and_wild_readings_do_not_bend_it(faults):
    assert points_off([each for node in "abc" for each in life(node, **faults)]) < 1


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_each_battery_of_a_node_is_a_discharge_of_its_own(chemistry):
    truth = named_curve(chemistry)
    readings = [*life("a", truth), *life("a", truth, before_mah=2001)]
    fit = fit_curve([*readings, *life("a", truth, last=60, before_mah=4002, dies=False)])
    assert (fit.nodes, fit.used_mah) == (("a", "a"), pytest.approx(2000, rel=0.01))


def test_a_battery_that_was_changed_early_or_began_half_empty_is_left_out():
    early = [*life("b", last=40, dies=False), *life("b", before_mah=1201, last=70, dies=False)]
    fit = fit_curve([*life("a"), *early, *life("c", first=60), *life("d", last=30)])
    assert (fit.nodes, misses(fit.curve, LI_ION)[0] < 1) == (("a",), True)


def test_a_failed_sensor_ends_the_curve_though_reports_go_on():
    readings = [r._replace(max_level=0) if r.counted_pct <= 10 else r for r in life("a")]
    assert fit_curve(readings).curve.points[0][0] == pytest.approx(3300, abs=15)


def test_empty_can_be_given_as_a_voltage():
    curve = fit_curve(life("a", last=10, dies=False), empty_mv=3420).curve
    assert (curve.points[0], curve.mv_at(50)) == ((3420, 0), pytest.approx(3800, abs=10))


@pytest.mark.parametrize(
    ("readings", "empty_mv", "said"),
    [
        (life("a", last=30, dies=False), None, "far enough: the lowest, a, .* counted at 30%"),
        (life("a", last=60), None, "far enough"),
        (life("a", last=30, dies=False), 3100, "from full to 3100 mV"),
        (life("a"), 5000, "from full to 5000 mV"),
        (life("a")[::40], None, "20 readings"),
        ([each._replace(mv=3300) for each in life("a")], None, "from 3300 to 3300 mV"),
        ([each._replace(used_mah=0) for each in life("a")], None, "over which it was used"),
    ],
)
def test_it_refuses_when_no_battery_has_run_down(readings, empty_mv, said):
    with pytest.raises(RunError, match=said):
        fit_curve(readings, empty_mv)


@pytest.mark.parametrize(
    ("readings", "said"),
    [
        (life("a", last=3, dies=False), "where the gateway stopped using a"),
        (life("a", last=35), "stopped with 35% still counted"),
        (life("a", first=60), "the gateway counted 60% at most"),
        ([each._replace(counted_pct=0) for each in life("a")], "the gateway counted 0% at most"),
        ([Voltage(*each[:3], silent=each.silent) for each in life("a")], "only if they began full"),
        (life("a", drain=3), "it explains 33%"),
        ([*life("a", first=90), *life("b", last=80, dies=False)], "b has been at"),
        (life("a")[:100] + life("a")[250:], "no reading for 38%"),
        (life("a", named_curve("li-socl2")), "so flat"),
    ],
)
def test_it_warns_of_what_it_cannot_know(readings, said):
    assert said in "\n".join(fit_curve(readings).warnings)
