import json
import math
from dataclasses import replace

import pytest

from gateway import plan_site
from gateway.analysis.expected import expected_life
from gateway.analysis.searches import Searches
from gateway.analysis.visit import plan_visit
from gateway.model.battery import named_curve
from gateway.model.geometry import Position
from gateway.model.networks import LorawanSettings
from gateway.model.problem import Problem
from gateway.model.settings import MqttSettings, ScheduleSettings
from gateway.model.site import Hardware, Node, Site, Target
from gateway.schedule.interface import Budget
from tests.benchmarks.boards import board_field
from tests.benchmarks.expected import lives_h
from tests.schedule.test_needs import field
from tests.support import run


def four_nodes(schedule=None, **hardware):
    """They take turns at one target."""
    return Site(
        "s",
        (Target("t", Position(0, 0)),),
        {"default": Hardware((1,), 1000, (10,), **hardware)},
        tuple(Node(f"n{k}", Position(k, 0)) for k in range(4)),
        schedule=schedule or ScheduleSettings(),
    )


def share_of_ideal(schedule=None, **hardware):
    """Outdoors, and indoors."""
    site = four_nodes(schedule, **hardware)
    plan = plan_site(site, iterations=5)
    expected = expected_life(site, Problem.of(site), plan, Budget())
    return [hours / plan.lifetime_h if hours < math.inf else hours for hours in expected]


def test_the_life_to_expect_is_near_the_simulated_one_where_the_ideal_is_not():
    site = board_field("ESP32", "li-ion", 0, nodes=8, targets=2, days=25)
    ideal_h, expected_h, true_h = lives_h(site, 0, outdoors=True)
    assert expected_h == pytest.approx(true_h, rel=0.05)  # a few batteries do not average out
    assert ideal_h > 1.05 * true_h


def test_voltages_cost_more_than_a_gauge_and_most_outdoors():
    outdoors, indoors = share_of_ideal(battery=named_curve("li-ion"), sleep_ma=0.1)
    gauge, also_gauge = share_of_ideal(sleep_ma=0.1)
    assert outdoors < indoors < gauge == also_gauge


def test_slow_check_ins_cost_the_lead_of_each_handover():
    slow = ScheduleSettings(check_in_s=72_000, sleep_check_in_s=72_000)
    assert share_of_ideal(slow)[0] < share_of_ideal()[0] - 0.02


def test_the_reserve_serves_a_bare_target_but_no_second_watcher():
    assert share_of_ideal(ScheduleSettings(reserve_pct=20))[0] > 1.2
    assert share_of_ideal(ScheduleSettings(reserve_pct=20, watchers=2))[0] < 1


@pytest.mark.parametrize("on_lorawan", [False, True])
@pytest.mark.parametrize(("battery", "margin"), [(None, 0), (named_curve("li-ion"), 0.03)])
def test_advice_counts_on_less_than_the_life_to_expect(battery, margin, on_lorawan):
    """On voltages, by more than that life can be out."""
    network = LorawanSettings(broker=MqttSettings("mqtt://b"), server="chirpstack", application="a")
    schedule = ScheduleSettings(check_in_s=900, sleep_check_in_s=900)
    site = replace(four_nodes(schedule, battery=battery), lorawan=(network,) * on_lorawan)
    expected = expected_life(site, Problem.of(site), plan_site(site, iterations=5), Budget())
    counted = plan_visit(site, 1, Searches(Budget())).as_it_is
    assert counted.bound_h < (1 - margin) * expected.outdoors_h


@pytest.mark.parametrize("date", [1.05, 3])
def test_the_life_to_expect_for_a_date_is_not_that_of_a_search_with_no_time(date):
    """The date is so many times the life of all targets: within reach of the vital, or not."""
    site = field(4, 16, 6, priority=[1, 1, 1, 2, 2, 2], sleep_ma=0.03, capacity_mah=2500)
    until_h = date * plan_site(site, iterations=1).lifetime_h
    plan, problem = plan_site(site, iterations=2, until_h=until_h), Problem.of(site, until_h)
    assert plan.step_downs
    assert (plan.vital_h >= until_h) == (date < 2)
    spent = Budget(600, 2, started=-math.inf)
    expected = expected_life(site, problem, plan, spent)
    assert expected == pytest.approx(expected_life(site, problem, plan, Budget(iterations=2)))
    assert 0.8 * plan.lifetime_h < expected.outdoors_h < plan.lifetime_h


def test_a_panel_lengthens_both_lives_and_an_endless_one_stays_so():
    assert 0.95 < share_of_ideal(harvest_ma=0.1)[0] < 1.02
    assert share_of_ideal(harvest_ma=0.5) == [math.inf, math.inf]


def test_plan_gives_it_in_words_and_as_json(example):
    (example.parent / "nodes.csv").write_text("id,x,y\na,20,20\n")
    assert "In the field, expect about" in run("motegate", "plan", example).stdout
    found = json.loads(run("motegate", "plan", example, "--iterations", 1, "--json").stdout)
    assert 0.9 * found["lifetime_h"] < found["expected_h"] <= found["expected_indoors_h"]
