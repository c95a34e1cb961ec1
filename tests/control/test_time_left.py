"""Each target's time left, the weak ones, and the reach of one node or target."""

import json
import math
from dataclasses import replace
from random import Random

import pytest

from gateway.control.planning import time_left
from gateway.model.errors import InputError
from gateway.model.geometry import Origin, Position
from gateway.model.site import Node, Shape, Target
from gateway.model.snapshot_detail import detail_from_json, detail_to_json
from gateway.model.snapshot_json import snapshot_from_json, snapshot_to_json
from tests.control.bench import Bench
from tests.control.surveying import in_full
from tests.support import small_site

EACH_H = 2450  # of a node at level 1, less its reserve
USUAL = small_site().hardware["default"]


def about(hours):
    return pytest.approx(hours, rel=0.002)


def target(bench, id):
    return next(each for each in in_full(bench).targets if each.id == id)


def reach_of(bench, kind, id):
    detail = bench.controller.detail(kind, id)
    assert (
        detail_from_json(json.loads(json.dumps(detail_to_json(detail), allow_nan=False))) == detail
    )
    return {each.target if kind == "node" else each.node: each for each in detail.reach}


def test_the_target_that_ends_the_life_is_weak_and_names_its_nodes():
    bench = Bench().run(3)
    gate, well = in_full(bench).targets
    assert (gate.left_h, gate.weak, gate.in_reach) == (about(3 * EACH_H), False, 3)
    assert (well.left_h, well.weak) == (about(bench.snapshot().life_left_h), True)
    (c,) = reach_of(bench, "target", "well").values()
    assert (c.node, c.level, c.sensing, c.left_h) == ("c", 2, True, about(EACH_H / 4))
    nodes = reach_of(bench, "target", "gate")
    assert [(id, each.sensing) for id, each in nodes.items()][:2] == [("c", True), ("a", False)]
    targets = reach_of(bench, "node", "c")
    assert {id: each.level for id, each in targets.items()} == {"gate": 1, "well": 2}


@pytest.mark.parametrize(
    ("pcts", "weak"),
    [
        ((100,), 0),
        ((100, 99, 98), 0),
        ((50, 50, 100), 2),
        ((50,) * 11 + (100,), 0),
        ((50,) * 6 + (100,) * 6, 6),
    ],
)
def test_targets_are_weak_only_where_they_stand_out(pcts, weak):
    targets = tuple(Target(f"t{k}", Position(100 * k, 0)) for k in range(len(pcts)))
    nodes = tuple(Node(f"n{k}", Position(100 * k, 1), pct) for k, pct in enumerate(pcts))
    snapshot = in_full(Bench(small_site(targets=targets, nodes=nodes)).run(3))
    assert [each.weak for each in snapshot.targets] == [k < weak for k in range(len(pcts))]


def test_the_able_are_those_that_are_heard_and_have_the_level():
    bench = Bench()
    assert [each.in_reach for each in bench.snapshot().targets] == [0, 0]
    bench.says["c"], bench.mute = {"max_level": 1}, {"a"}
    assert [each.in_reach for each in bench.run(10).snapshot().targets] == [2, 0]


@pytest.mark.parametrize("seed", range(8))
def test_the_time_left_of_a_lone_target_is_the_life_that_is_planned(seed, monkeypatch):
    monkeypatch.setattr(time_left, "_PAIRS_AT_ONCE", 2)
    rng = Random(seed)
    nodes = tuple(
        Node(f"n{k}", Position(rng.choice((5, 20)), 0), rng.choice((5, 10, 40, 100)))
        for k in range(6)
    )
    gate = Target("gate", Position(0, 0), watchers=1 + seed % 4)
    snapshot = in_full(Bench(small_site(targets=(gate,), nodes=nodes)).run(3))
    assert snapshot.targets[0].left_h == pytest.approx(snapshot.life_left_h, rel=0.01)


def test_a_dead_node_gives_no_time_and_is_in_no_cover_even_while_paused():
    bench = Bench(small_site(targets=small_site().targets[:1])).run(3)
    bench.steer("pause")
    running, coming = (next(iter(cover.levels)) for cover in bench.snapshot().covers[:2])
    bench.mute = {running, coming}
    snapshot = in_full(bench.run(10))
    (last,) = {"a", "b", "c"} - bench.mute
    assert snapshot.covers[0].levels == {last: 1}
    assert {id for cover in snapshot.covers for id in cover.levels} == {last}
    assert snapshot.targets[0].left_h == about(EACH_H)
    assert reach_of(bench, "target", "gate")[running].left_h == 0


def test_a_hold_without_end_counts_and_a_reset_does_not():
    bench = Bench().run(3)
    bench.steer("hold", "a", 0, None)
    bench.steer("hold", "b", 2, None)
    assert target(bench, "gate").left_h == about(1.25 * EACH_H)
    bench.deaf = {"c"}
    bench.reset("c")
    assert bench.run(1).view("c").state == "new"
    assert target(bench, "well").left_h == about(EACH_H / 4)


@pytest.mark.parametrize(
    ("hardware", "gate_h", "well_h"),
    [
        (replace(USUAL, supply="mains"), math.inf, math.inf),
        (replace(USUAL, harvest_ma=0.5), math.inf, EACH_H / 3.5),
        (replace(USUAL, sleep_ma=0.5), 2 * EACH_H, EACH_H / 4),  # by then all are flat, asleep
    ],
)
def test_the_mains_the_sun_and_sleep_are_counted(hardware, gate_h, well_h):
    bench = Bench(small_site(hardware={"default": hardware})).run(3)
    snapshot = in_full(bench)
    assert [each.left_h for each in snapshot.targets] == [about(gate_h), about(well_h)]
    assert [each.weak for each in snapshot.targets] == [False, well_h < math.inf]
    assert reach_of(bench, "node", "c")["well"].left_h == about(well_h)
    spelled = json.dumps(snapshot_to_json(snapshot), allow_nan=False)
    assert snapshot_from_json(json.loads(spelled)).targets == snapshot.targets


def test_a_shape_has_its_worst_cells_time_and_a_target_out_of_reach_has_none():
    fence = Target("fence", Position(0, 0), shape=Shape(lines=(((-10, 0), (30, 0)),)))
    bench = Bench(small_site(targets=(fence, Target("far", Position(900, 0))))).run(3)
    assert (target(bench, "fence").left_h, target(bench, "far").left_h) == (about(EACH_H / 4), None)
    nodes = reach_of(bench, "target", "fence")
    assert (nodes["c"].share, nodes["c"].level) == (1, 2)
    assert nodes["a"].share == pytest.approx(27 / 40, abs=0.05)
    assert reach_of(bench, "node", "a") == {"fence": nodes["a"]}
    assert (reach_of(bench, "target", "far"), target(bench, "far").weak) == ({}, False)


def test_a_node_that_is_only_possibly_in_range_is_listed_and_not_counted():
    bench = Bench(small_site(position_error_m=3))
    bench.add("d", x=54, y=0)
    d = reach_of(bench.run(12), "target", "well")["d"]
    assert (d.sure, d.sensing, d.left_h) == (False, False, 0)
    assert reach_of(bench, "node", "d") == {"well": d}
    assert target(bench, "well").left_h == about(EACH_H / 4)


def test_a_site_in_degrees_gives_them():
    origin = Origin(-33.9, 151.2)
    bench = Bench(small_site(origin=origin)).run(1)
    well = bench.controller.detail("target", "well")
    assert origin.to_metres(well.lat, well.lon)[:2] == pytest.approx((30, 0), abs=0.02)
    assert snapshot_from_json(snapshot_to_json(bench.snapshot())).origin == origin
    assert Bench().controller.detail("node", "a").lat is None


def test_an_unknown_name_is_refused_with_the_likely_one():
    with pytest.raises(InputError, match="no target is named 'wel'; did you mean `well`"):
        Bench().controller.detail("target", "wel")


def test_covers_beyond_those_shown_are_counted():
    nodes = tuple(Node(f"n{k}", Position(1, 0)) for k in range(15))
    site = small_site(targets=small_site().targets[:1], nodes=nodes)
    snapshot = Bench(site).run(3).snapshot()
    assert (len(snapshot.covers), snapshot.more_covers) == (12, 3)
