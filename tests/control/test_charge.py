"""The estimator against batteries that it knows only by their readings."""

from random import Random
from statistics import fmean

import pytest

from firmware_proto import Report
from gateway.control.node.charge import Charge
from gateway.control.node.charge.weather import Weather
from gateway.model.battery import CHEMISTRIES, named_curve
from gateway.model.saved import Saved, SavedNode
from gateway.model.site import Hardware
from sim_nodes.mote.battery import Battery
from tests.control.bench import Bench
from tests.support import small_site


def discharge(hardware, drain, seed, **battery):
    """Yields the truth and the estimator each hour, at 1 mA by the table, until it is flat."""
    true, charge = (
        Battery(hardware, 100, Random(seed), **battery),
        Charge(hardware, hardware.capacity_mah),
    )
    hours = 0
    while true.mah:
        charge.read(
            Report("a", 1, hours, 1, 1, **true.reading(3600 * hours, booted=not hours)),
            3600 * hours,
            booted=not hours,
        )
        yield true.mah, charge
        true.spend(drain)
        charge.spend(1)
        hours += 1


@pytest.mark.parametrize("drain", [0.5, 1.5])
@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_voltages_alone_foretell_the_end(chemistry, drain):
    hardware = Hardware((1,), 1000, battery=named_curve(chemistry))
    late = [
        (true, charge.mah - charge.doubt_mah)  # what a plan may count on
        for true, charge in discharge(hardware, drain, 1, reports="mv", swing_c=8)
        if true < 20
    ]
    assert max(abs(true - estimate) for true, estimate in late) < 50


def test_a_voltage_that_falls_after_a_rest_on_the_knee_tells_of_no_more_charge():
    """While it rests, the knee could as well be a cold spell on the plateau."""
    hardware = Hardware((0.5,), 100, battery=named_curve("li-socl2"))
    true = Battery(hardware, 100, Random(131), reports="mv", swing_c=8)
    charge, estimates = Charge(hardware, 100), []
    for hour, level in enumerate([1] * 130 + [0] * 24 + [1] * 12, start=917):
        true.spend(0.7 * level)
        charge.spend(0.5 * level)
        charge.read(Report("a", 1, hour, level, 1, **true.reading(3600 * hour)), 3600 * hour)
        estimates.append(charge.mah)
    assert estimates[-12:] == sorted(estimates[-12:], reverse=True)
    assert charge.mah == pytest.approx(true.mah, abs=3)


@pytest.mark.parametrize("drain", [0.5, 1, 3])
@pytest.mark.parametrize("reports", ["pct", "mah"])
def test_a_gauge_is_followed_closely_and_teaches_the_drain(reports, drain):
    for true, charge in discharge(Hardware((1,), 1000), drain, 2, reports=reports):
        assert abs(true - charge.mah) < 20
        if 100 < true < 500:
            assert charge.drain == pytest.approx(drain, rel=0.1)


def test_a_false_first_reading_and_a_glitch_move_nothing_but_a_new_battery_does():
    curve = named_curve("alkaline-2s")
    charge = Charge(Hardware((1,), 1000, battery=curve), 300)
    mvs = [3900] + [curve.mv_at(30)] * 10 + [3100] + [curve.mv_at(30)] * 10
    for k, mv in enumerate(mvs):
        charge.read(Report("a", 1, k, 1, 1, mv=mv), 600 * k, booted=not k)
        assert charge.mah == pytest.approx(300, abs=20)
    for k in range(30, 40):
        charge.read(Report("a", 1, k, 1, 1, mv=curve.mv_at(98)), 600 * k)
    assert charge.mah > 900


@pytest.mark.parametrize(
    ("before_pct", "before_level", "level"), [(1, 2, 0), (60, 1, 2), (60, 2, 1)]
)
def test_a_new_battery_that_comes_with_another_level_is_not_put_down_to_the_load(
    before_pct, before_level, level
):
    curve = named_curve("li-ion")
    charge = Charge(Hardware((1, 4), 1000, battery=curve), 10 * before_pct)
    for k in range(60):
        pct, at_level = (before_pct, before_level) if k < 30 else (95, level)
        charge.read(Report("a", 1, k, at_level, 1, mv=curve.mv_at(pct)), 600 * k)
    assert charge.mah > 850


def test_a_new_battery_is_found_however_long_the_node_lay_dead():
    curve = named_curve("alkaline-2s")
    charge = Charge(Hardware((1,), 1000, battery=curve), 100)
    for k in range(20):
        charge.spend(5000 if k == 10 else 0)
        charge.read(Report("a", 1, k, 1, 1, mv=curve.mv_at(10 if k < 10 else 95)), 600 * k)
    assert charge.mah > 850


def doubts_in_a_field(sheltered, weather, own_sky=1):
    """One node rests for a while, and then senses. Twelve others rest. Yields its charges."""
    hardware = Hardware((1,), 1000, battery=named_curve("li-ion"))
    nodes = [
        (
            Battery(hardware, 100 if not k else 70, Random(k), reports="mv", swing_c=swing_c),
            Charge(hardware, 1000 if not k else 700),
        )
        for k, swing_c in enumerate([10] + [0 if sheltered else 10] * 12)
    ]
    for true, _ in nodes:
        true._season = own_sky if true is nodes[0][0] else 1
    for hours in range(1200):
        level = int(hours > 420)
        for k, (true, charge) in enumerate(nodes):
            report = Report("a", 1, hours, 0 if k else level, 1, **true.reading(3600 * hours))
            charge.read(report, 3600 * hours, weather=weather)
        nodes[0][0].spend(1.2 * level)
        nodes[0][1].spend(level)
        yield nodes[0][0].mah, nodes[0][1].mah, nodes[0][1].doubt_mah


def test_resting_nodes_tell_the_weather_so_one_that_senses_is_surer_and_still_right():
    alone, helped = (list(doubts_in_a_field(False, w))[700:] for w in (None, Weather()))
    assert fmean(d for *_, d in helped) < 0.85 * fmean(d for *_, d in alone)
    assert fmean(abs(t - e) for t, e, _ in helped) < 0.5 * fmean(d for *_, d in helped)
    assert all(estimate - doubt < true for true, estimate, doubt in helped)


def test_a_node_under_another_sky_is_not_told_of_the_weather():
    assert all(
        e - doubt < true for true, e, doubt in doubts_in_a_field(False, Weather(), own_sky=4)
    )


def test_a_sleeper_does_not_go_on_charging_once_the_sun_has_gone():
    hardware = Hardware((5,), 1000, sleep_ma=0.1, battery=named_curve("li-ion"))
    true, charge = Battery(hardware, 40, Random(1), reports="mv", swing_c=8), Charge(hardware, 400)
    for hours in range(2500):
        charge.read(Report("a", 1, hours, 0, 1, **true.reading(3600 * hours)), 3600 * hours)
        true.spend(-0.35 if hours < 1100 else 0.1)
        charge.spend(0.1)
        assert charge.sure_mah < true.mah + 15


def test_nodes_indoors_tell_nothing_of_the_weather():
    assert list(doubts_in_a_field(True, Weather())) == list(doubts_in_a_field(True, None))


@pytest.mark.parametrize("times", [0.2, 1, 10])
def test_a_sleeper_is_followed_whatever_it_truly_draws(times):
    hardware = Hardware((5,), 1000, sleep_ma=0.03, battery=named_curve("li-ion"))
    true, charge = (
        Battery(hardware, 100, Random(3), reports="mv", swing_c=8),
        Charge(hardware, 1000),
    )
    for hours in range(3000):
        charge.read(Report("a", 1, hours, 0, 1, **true.reading(3600 * hours)), 3600 * hours)
        true.spend(0.03 * times)
        charge.spend(0.03)
        assert charge.sure_mah < true.mah + 40
    assert charge.mah == pytest.approx(true.mah, abs=40)
    assert charge.doubt_mah < 110


def rested(chemistry, mah, seed):
    """The true charge and the estimator, after duty down to `mah` and then weeks outdoors."""
    hardware = Hardware((4,), 1000, sleep_ma=0.02, battery=named_curve(chemistry))
    true = Battery(hardware, 100, Random(seed), reports="mv", swing_c=10)
    charge = Charge(hardware, 1000)
    for k in range(2400):
        level, now = int(true.mah > mah), 2400 * k + 250_000 * seed
        charge.read(Report("a", 1, k, level, 1, **true.reading(now)), now)
        true.spend(2 if level else 0.02)
        charge.spend(2 if level else 0.02)
    return true.mah, charge


@pytest.mark.parametrize("chemistry", ["alkaline", "li-ion"])
def test_the_weather_does_not_wear_down_the_estimate_of_a_node_that_rests(chemistry):
    ends = [rested(chemistry, 250, seed) for seed in range(4)]
    assert abs(fmean(charge.mah - true for true, charge in ends)) < 20
    assert all(charge.sure_mah < true for true, charge in ends)


def test_nor_does_it_lift_the_estimate_of_one_that_rests_on_a_knee():
    ends = [rested("li-socl2", 100, seed) for seed in range(4)]
    assert fmean(charge.mah - true for true, charge in ends) < 40


@pytest.mark.parametrize(("first_pct", "last_pct"), [(30, 80), (90, 99)])
def test_a_drain_that_bars_all_duty_is_forgotten_when_the_sun_recharges_a_node(first_pct, last_pct):
    site = small_site(hardware={"default": Hardware((1, 4), 1, (10, 25), harvest_ma=1)})
    bench = Bench(site, saved=Saved((SavedNode("a", first_pct / 100, drain=20),)))
    bench.says["a"] = {"pct": first_pct}
    assert bench.run(3).view("a").state == "flat"
    for pct in range(first_pct, last_pct + 1):
        bench.says["a"] = {"pct": pct}
        bench.run(1)
    assert bench.view("a").state == "live"
    assert not any("recharged" in event.text for event in bench.events)
