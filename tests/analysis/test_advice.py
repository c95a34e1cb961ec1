import dataclasses
from functools import partial

import pytest

from gateway import make_site, plan_site
from gateway.analysis import advice
from gateway.analysis.weak import weaknesses
from gateway.model.geometry import Position
from gateway.model.site import Hardware, Node, Target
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


def test_batteries_are_chosen_as_a_set_and_not_by_emptiness():
    plan = planner(TWO_BOTTLENECKS)
    assert advice.batteries(TWO_BOTTLENECKS, plan, 1, planner, 30).suggestions == ()
    found = advice.batteries(TWO_BOTTLENECKS, plan, 3, planner, 30)
    assert {each.node.id for each in found.suggestions} == {"n1", "n2"}
    assert found.gain_h == pytest.approx(0.6)
    assert [each.gain_h for each in found.suggestions] == pytest.approx([0.6, 0.6])


def test_new_nodes_go_to_the_bottlenecks():
    plan = planner(TWO_BOTTLENECKS)
    assert advice.bottlenecks(TWO_BOTTLENECKS, plan) == ["t1", "t2"]
    found = advice.new_nodes(TWO_BOTTLENECKS, plan, 2, planner, 30)
    assert sorted(each.node.position.x for each in found.suggestions) == [0, 100]
    assert found.gain_h == pytest.approx(1)


def test_a_target_whose_nodes_are_all_flat_gets_the_first_battery():
    site = advice.as_a_whole(
        make_site([[0, 1], [99, 0]], [[0, 0], [99, 0]], range_m=[5], draw_ma=[1], pct=[0, 70])
    )
    found = advice.batteries(site, planner(site), 1, planner, 30)
    assert ([each.node.id for each in found.suggestions], found.gain_h) == (
        ["n1"],
        pytest.approx(0.7, rel=1e-3),
    )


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
