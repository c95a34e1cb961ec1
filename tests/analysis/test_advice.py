import dataclasses
from functools import partial

import pytest

from gateway import make_site, plan_site
from gateway.analysis import advice, fields
from gateway.analysis.consultation import consult
from gateway.analysis.searches import Searches
from gateway.analysis.sites import counting_flat_nodes
from gateway.analysis.weak import weaknesses
from gateway.model.geometry import Position
from gateway.model.plan import Cover, Plan
from gateway.model.site import Hardware, Node, Target
from gateway.schedule.interface import Budget
from tests.support import small_site

planner = partial(plan_site, iterations=20)
# t1 and t2 are equally poor, so that nothing done for only one of them helps.
TWO_BOTTLENECKS = make_site(
    [[0, 1], [100, 1], [200, 1], [200, 2], [900, 0]],
    [[0, 0], [100, 0], [200, 0]],
    range_m=[10],
    draw_ma=[1],
    pct=[40, 40, 100, 100, 1],
)


def advised(choose, site, count, iterations=20):
    searches, problem = Searches(Budget(iterations=iterations)), advice.reduced_problem(site)
    return choose(site, problem, searches.plan(problem, 1), count, searches)


def test_batteries_are_chosen_as_a_set_and_not_by_emptiness():
    assert advised(advice.best_batteries, TWO_BOTTLENECKS, 1).suggestions == ()
    found = advised(advice.best_batteries, TWO_BOTTLENECKS, 3)
    assert {each.node.id for each in found.suggestions} == {"n1", "n2"}
    assert found.gain.hours == pytest.approx(0.6)
    assert [each.gain.hours for each in found.suggestions] == pytest.approx([0.6, 0.6])


def test_new_nodes_go_to_the_bottlenecks():
    plan = planner(TWO_BOTTLENECKS)
    assert advice.bottlenecks(advice.reduced_problem(TWO_BOTTLENECKS), plan) == ("t1", "t2")
    found = advised(advice.best_places, TWO_BOTTLENECKS, 2)
    assert sorted(each.node.position.x for each in found.suggestions) == [0, 100]
    assert found.gain.hours == pytest.approx(1)


def test_a_target_whose_nodes_are_all_flat_gets_the_first_battery():
    site = counting_flat_nodes(
        make_site([[0, 1], [99, 0]], [[0, 0], [99, 0]], range_m=[5], draw_ma=[1], pct=[0, 70])
    )
    found = advised(advice.best_batteries, site, 1)
    assert ([each.node.id for each in found.suggestions], found.gain.hours) == (
        ["n1"],
        pytest.approx(0.7, rel=1e-3),
    )


def test_a_gain_from_short_searches_is_a_range_that_holds_the_true_one():
    site = fields.even(25, 16, 1, side_m=180, least_pct=30)
    hasty, thorough = (
        advised(advice.best_batteries, site, 3, iterations) for iterations in (0, 10)
    )
    assert {each.node for each in hasty.suggestions} == {each.node for each in thorough.suggestions}
    assert not hasty.gain.is_narrow
    assert hasty.gain.hours == hasty.gain.least_h <= thorough.gain.found_h <= hasty.gain.most_h


def test_no_gain_is_more_than_the_new_charge_could_give():
    before, after = Plan((Cover(10, {}),), 100), Plan((Cover(90, {}),), 103)
    assert advice.Gain.between(before, after, most_h=3) == (0, 3, 3)
    assert advice.Gain.between(before, after, most_h=3).hours == 0


def test_new_nodes_on_one_spot_say_why():
    site = make_site([[0, 1], *[[99, 0]] * 9], [[0, 0], [99, 0]], range_m=[5], draw_ma=[1])
    (crowd,) = advised(advice.best_places, site, 3).crowds
    assert crowd == (("new1", "new2", "new3"), ("t1",), pytest.approx(1))


@pytest.mark.parametrize("draw_ma", [(1e-12, 1, 1e12), (1e-12, 1e-12, 1e-12), (1e12, 1e12, 1e12)])
def test_extreme_draws_get_advice(draw_ma):
    hardware = Hardware(draw_ma, 2500, (25, 50, 100))
    site = fields.clustered(12, 4, 0, side_m=200, hardware=hardware, least_pct=20)
    counts, searches = {"batteries": 2, "nodes": 2}, Searches(Budget(iterations=3))
    found = consult(site, None, 1000, counts, searches, print)
    assert found.life.plan.lifetime_h > 0
    assert set(found.sets) == set(counts)


def test_check_finds_each_kind_of_weakness():
    site = small_site(
        hardware={"default": Hardware((1, 4, 4, 9), 2500, (10, 25, 26, 27), report_mas=120)}
    )
    site = dataclasses.replace(
        site,
        targets=(*site.targets, Target("far", Position(999, 0))),
        nodes=(*site.nodes, Node("lost", Position(0, 500))),
    )
    found = [(each.kind, *each.ids) for each in weaknesses(site)]
    levels = [("level", "default")] * 3
    assert found == [
        ("unreachable", "far"),
        ("one_node", "well"),
        ("idle", "lost"),
        *levels,
        ("check_ins", "default"),
    ]
