"""A reported position has a doubt, and safety uses the bad end of it."""

import dataclasses
import math
from functools import partial
from itertools import cycle
from random import Random

import pytest

from firmware_proto import Report
from gateway.control.node.position.estimate import PositionChange, PositionEstimate, SiteFacts
from gateway.control.node.position.scatter import Scatter
from gateway.model.geometry import Origin, Position
from gateway.model.saved import FixNoise
from gateway.model.site import Hardware, Node, Target
from tests.control.bench import Bench
from tests.support import small_site

GATE, SHED = Target("gate", Position(0, 0)), Target("shed", Position(50, 0))


def roaming(places, targets=(GATE,), **changes):
    """Nodes with one level, of 30 m, that report these places. The first has most charge."""
    site = small_site(
        targets=targets,
        nodes=tuple(map(Node, places)),
        hardware={"default": Hardware((1,), 2500, (30,))},
        **changes,
    )
    bench = Bench(site)
    for k, (id, x) in enumerate(places.items()):
        bench.says[id] = {"x": x, "y": 0, "pct": 90 - 10 * k}
    return bench


def noisy(x, spread_m, seed=0):
    rng = Random(seed)
    return lambda: {"x": rng.gauss(x, spread_m), "y": rng.gauss(0, spread_m)}


def estimates(fixes, **site):
    """Yields the estimate and its change after each fix, which come a check-in apart."""
    estimate = PositionEstimate(None, FixNoise(), SiteFacts(small_site(**site)))
    for k, keys in enumerate(fixes):
        yield estimate, estimate.hear(Report("a", 1, k, 0, 1, **keys), 60, 60.0 * k)


def is_within(estimate, x):
    return estimate.unsure or math.dist(estimate.position[:2], (x, 0)) <= estimate.error_m + 0.1


def test_one_stray_fix_lowers_nobody():
    bench = roaming({"a": 5, "c": 55}, (GATE, SHED)).run(4)
    bench.report("a", x=25)  # from where it would reach both
    assert bench.run(8).levels == {"a": 1, "c": 1}
    assert bench.told("node_moved") == bench.told("target_uncovered") == []


def test_nobody_is_lowered_on_the_word_of_a_node_with_a_far_fix():
    bench = roaming({"a": 5, "b": -5})
    bench.make_strays_common()
    bench.steer("hold", "b", 1, None)
    bench.steer("hold", "a", 1, None)
    bench.report("a", x=200)
    bench.steer("hold", "b", 0, None)
    assert (bench.levels, bench.view("b").kept_up) == (
        {"a": 1, "b": 1},
        "no other node is sure to cover gate",
    )
    bench.report("a")
    assert bench.levels == {"a": 1}


def test_a_far_fix_raises_another_node_at_once_until_strays_are_seen_to_be_common():
    bench = roaming({"a": 5, "b": -5}).run(4)
    (first,) = bench.levels
    bench.report(first, x=200)
    assert set(bench.levels) == {"a", "b"} - {first}
    (second,) = bench.run(12).levels
    bench.report(second, x=200)
    assert (set(bench.levels), bench.troubles()) == ({second}, {})


@pytest.mark.parametrize("spread_m", [0, 2])
def test_a_node_that_moves_is_replaced_sooner_than_a_dead_one_and_used_where_it_is(spread_m):
    bench = roaming({"a": 5, "b": -5}, (GATE, Target("far", Position(300, 0))))
    bench.fixes = {"a": noisy(5, spread_m), "b": noisy(-5, spread_m, 1)}
    bench.run(20).make_strays_common()
    (mover,) = bench.levels
    bench.fixes[mover] = noisy(300, spread_m, 2)
    assert set(bench.run(2).levels) == {"a", "b"}
    assert bench.run(3).target("far").state == "covered"
    assert [event.nodes for event in bench.told("node_moved")] == [(mover,)]


def test_a_far_fix_that_nothing_follows_gets_no_longer_than_a_death():
    bench = roaming({"a": 5, "b": -5})
    bench.fixes = {"a": noisy(5, 2), "b": noisy(-5, 2, 1)}
    bench.run(20).make_strays_common()
    (id,) = bench.levels
    bench.controller._field.roster.nodes[id].whereabouts.estimate._reader.pace_s = 3600
    bench.fixes[id] = lambda: {"x": 300}
    assert set(bench.run(4).levels) == {id}
    assert set(bench.run(2).levels) == {"a", "b"} - {id}
    assert (bench.view(id).state, bench.troubles()["position_in_doubt"].nodes) == ("suspect", (id,))


@pytest.mark.parametrize(
    ("site", "says"), [({"position_error_m": 5}, {}), ({}, {"acc_m": 5})], ids=["site", "acc_m"]
)
def test_a_node_is_relied_on_only_for_what_is_in_range_from_anywhere_in_its_error(site, says):
    bench = roaming({"edge": 27, "near": 24}, **site)
    for keys in bench.says.values():
        keys |= says
    assert bench.run(4).levels == {"near": 1}
    assert (bench.target("gate").in_reach, bench.view("edge").error_m) == (1, 5)


def test_a_node_is_lowered_only_if_others_have_all_that_it_may_be_covering():
    bench = roaming({"a": 17, "b": 0}, (GATE, SHED), position_error_m=5)  # the shed is 33 m from a
    bench.nodes["a"].level = 1
    bench.run(3).steer("hold", "a", 0, None)
    assert bench.run(3).levels == {"a": 1, "b": 1}
    assert bench.troubles()["doubtful"].targets == ("shed",)


def test_a_target_that_no_node_surely_reaches_gets_the_nearest_and_is_not_called_covered():
    bench = roaming({"far": 33, "near": 28}, position_error_m=5).run(9)
    assert (bench.levels, bench.target("gate").state) == ({"near": 1}, "doubtful")
    assert bench.told("target_uncovered") == bench.told("target_covered") == []


def test_a_listed_position_has_no_error():
    bench = Bench(small_site(position_error_m=20))
    bench.fixes["c"] = noisy(500, 50)
    assert (bench.run(9).levels, bench.view("c").error_m, bench.troubles()) == ({"c": 2}, 0, {})


def test_a_node_with_no_position_stays_up_while_any_target_may_need_it():
    bench = Bench().run(3)
    bench.reload(nodes=(*bench.site.nodes[:2], Node("c")))
    assert bench.run(3).levels["c"] == 2
    assert "position is not sure" in bench.view("c").kept_up
    assert bench.troubles()["no_position"].nodes == ("c",)


def test_a_first_fix_is_not_relied_on_until_later_reports_bear_it_out():
    bench = roaming({"a": 5}).run(3)
    bench.add("new", x=0, y=0, pct=100).level = 1
    bench.report("new")
    bench.steer("hold", "new", 1, None)
    bench.steer("hold", "a", 0, None)
    assert bench.levels == {"a": 1, "new": 1}
    assert bench.run(3).levels == {"new": 1}


def test_surer_positions_lengthen_the_life_and_change_no_level():
    rng = Random(1)
    targets = tuple(Target(f"t{k}", Position(25 * k, 0)) for k in range(4))
    places = {f"n{k}": rng.uniform(-10, 85) for k in range(24)}
    bench = roaming(places, targets)
    bench.fixes = {id: noisy(x, 4, k) for k, (id, x) in enumerate(places.items())}
    bench.says = {id: {} for id in places}
    before = bench.run(10).snapshot()
    after = bench.run(100).snapshot()
    assert after.life_left_h > 1.2 * before.life_left_h
    assert after.level_changes == before.level_changes
    assert "positions' errors" in after.bound_assumes


def test_the_error_of_a_position_survives_a_restart_and_a_reload():
    bench = roaming({"a": 5})
    bench.fixes["a"] = noisy(5, 3)
    before = bench.run(30).view("a")
    bench.reload()
    assert bench.view("a") == before
    again = Bench(bench.site, saved=bench.controller.saved(bench.now))
    assert again.view("a").error_m == pytest.approx(before.error_m, rel=0.4)


@pytest.mark.parametrize(("spread_m", "strays"), [(2, 0), (5, 0.01), (5, 0.1), (0, 0.05)])
def test_a_still_node_is_always_within_its_error_which_ends_under_its_noise(spread_m, strays):
    errors_m = []
    for seed in range(30):
        rng, fix = Random(seed), noisy(0, spread_m, seed)
        # Strays never come two in a row: several that agree are a move.
        fixes = (
            {"x": 60, "y": k} if k % 2 and rng.random() < 2 * strays else fix() for k in range(150)
        )
        for estimate, change in estimates(fixes):
            assert is_within(estimate, 0)
            assert change is not PositionChange.MOVED
        errors_m.append(estimate.error_m)
    assert sorted(errors_m)[20] <= spread_m


def test_a_move_too_small_for_any_one_fix_to_show_is_still_followed():
    before, after = noisy(0, 5), noisy(15, 5, 1)
    *_, (estimate, _) = estimates((before if k < 100 else after)() for k in range(120))
    assert is_within(estimate, 15)


def test_an_error_that_wanders_is_not_averaged_away():
    def wandering(rng):
        x = y = 0
        for _ in range(150):
            x, y = 0.9 * x + rng.gauss(0, 1.3), 0.9 * y + rng.gauss(0, 1.3)  # 3 m on each axis
            yield {"x": x, "y": y}

    lasts = [list(estimates(wandering(Random(seed))))[-1][0] for seed in range(20)]
    assert all(is_within(estimate, 0) and estimate.error_m > 3 for estimate in lasts)


@pytest.mark.parametrize(("origin", "readings"), [(Origin(47, 8), 2), (None, 3)])
def test_a_receiver_that_is_read_seldom_is_not_taken_for_exact(origin, readings):
    fix = noisy(0, 3)
    fixes = [fix() for _ in range(15)]
    if origin:
        degrees = (origin.to_degrees(Position(**keys)) for keys in fixes)
        fixes = [{"lat": lat, "lon": lon} for lat, lon in degrees]
    repeated = (keys for keys in fixes for _ in range(10))
    for k, (estimate, _) in enumerate(estimates(repeated, origin=origin)):
        assert k < 10 * readings or is_within(estimate, 0)
    assert not estimate.unsure


@pytest.mark.parametrize("spread_m", [0, 2])
def test_a_node_that_travels_and_stops_is_found_again(spread_m):
    rng = Random(0)
    xs = [0] * 10 + [40 * k for k in range(1, 26)] + [1000] * 40
    fixes = ({"x": rng.gauss(x, spread_m), "y": rng.gauss(0, spread_m)} for x in xs)
    *_, (estimate, _) = estimates(fixes)
    assert (is_within(estimate, 1000), estimate.unsure, estimate.error_m < 5) == (True, False, True)


def test_heights_are_no_part_of_the_error_unless_a_target_has_one():
    fixes = [{"x": 1, "y": 2, "z": 10 * (k % 3)} for k in range(20)]
    high = (dataclasses.replace(GATE, position=Position(0, 0, 0)),)
    assert list(estimates(fixes))[-1][0].error_m == 0
    assert list(estimates(fixes, targets=high))[-1][0].error_m > 3


def test_a_target_that_was_sure_stays_so_while_it_is_nearly_sure():
    bench = roaming({"edge": 28.5})
    for x, check_ins in ((28.7, 150), (29.45, 300)):
        fixes = cycle({"x": x + dx, "y": dy} for dx, dy in ((2, 2), (-2, -2), (2, -2), (-2, 2)))
        bench.fixes["edge"] = partial(next, fixes)
        bench.run(check_ins)
    view = bench.view("edge")
    assert view.position.x + view.error_m > 30
    assert bench.target("gate").state == "covered"


def test_a_settled_estimate_is_seldom_published_anew():
    fix = noisy(0, 3)
    changes = [change for _, change in estimates(fix() for _ in range(300))]
    assert 0 < changes[20:].count(PositionChange.REFINED) < 10


def test_a_node_whose_error_is_beyond_its_range_stays_up_for_any_target_in_need():
    bench = roaming({"a": 5, "vague": 500})
    bench.says["vague"]["acc_m"] = 40
    bench.nodes["vague"].level, bench.says["a"]["max_level"] = 1, 0
    assert bench.run(9).levels["vague"] == 1
    assert bench.troubles()["position_in_doubt"].nodes == ("vague",)


def test_a_fix_that_says_it_is_poor_is_passed_over():
    fixes = [{"x": 0, "y": 0, "acc_m": 2}] * 5 + [{"x": 40, "y": 0, "acc_m": 50}]
    *_, (estimate, _) = estimates(fixes)
    assert (estimate.unsure, estimate.position.x, estimate.error_m) == (False, 0, 2)


def test_a_noisy_receiver_that_freezes_is_not_taken_for_exact():
    fix = noisy(0, 5)
    *_, (estimate, _) = estimates([fix() for _ in range(30)] + [{"x": 9, "y": 0}] * 9)
    assert is_within(estimate, 0)


def test_the_error_of_two_saved_fixes_gives_way_to_a_position_that_never_changes():
    estimate = PositionEstimate(Position(30, 0), FixNoise(30, 2), SiteFacts(small_site()))
    for k in range(4):
        estimate.hear(Report("a", 1, k, 0, 0, x=0, y=0), 60, 60.0 * k)
    assert (estimate.position.x, estimate.error_m) == (0, 0)


def test_the_first_plan_waits_for_noisy_positions_to_settle():
    bench = roaming({"a": 5, "b": -5})
    bench.fixes = {"a": noisy(5, 2), "b": noisy(-5, 2, 1)}
    assert (bench.run(2).snapshot().mode, bench.run(3).snapshot().mode) == ("starting", "running")


@pytest.mark.parametrize("spread_m", [0, 2])
def test_a_stray_fix_is_not_borne_out_by_reports_with_no_fix(spread_m):
    bench = roaming({"a": 5, "c": 55}, (GATE, SHED))
    bench.says["a"], bench.fixes["a"] = {}, noisy(5, spread_m)
    bench.run(30).report("a", x=45)
    del bench.fixes["a"]
    assert (bench.run(12).levels, bench.view("a").state) == ({"a": 1, "c": 1}, "suspect")


def test_a_node_that_sends_its_position_only_when_it_changes_is_followed():
    fixes = [{"x": 0, "y": 0}, *[{}] * 5, {"x": 80, "y": 0}, *[{}] * 3]
    *_, (estimate, _) = estimates(fixes)
    assert (estimate.unsure, estimate.position.x, estimate.error_m) == (False, 80, 0)


def test_an_accuracy_is_forgotten_when_the_node_boots_without_one():
    bench = roaming({"a": 5})
    bench.says["a"]["acc_m"] = 500
    assert "position_in_doubt" in bench.run(9).troubles()
    del bench.says["a"]["acc_m"]
    bench.reset("a")
    assert bench.run(9).troubles() == {}


def test_full_coverage_is_over_when_the_only_node_that_may_reach_a_target_is_gone():
    bench = roaming({"a": 0, "c": 78}, (GATE, SHED), position_error_m=5).run(9)
    bench.mute = {"c"}
    assert bench.run(9).troubles()["coverage_over"].targets == ("shed",)


def test_a_stated_accuracy_does_not_narrow_a_scatter_that_refutes_it():
    scatter = Scatter.of([(x, 0, 0) for x in (0, 0.3, 0, 0.3, 0, 80)])
    assert scatter.radius_m(1.2) > 80 - scatter.mean[0]


def test_strays_after_a_restart_do_not_hide_a_move_from_a_position_of_two_fixes():
    estimate = PositionEstimate(Position(0, 0), FixNoise(0.3, 2, 1.2), SiteFacts(small_site()))
    for k, x in enumerate((-49, 0.1, -49.2, 0.2, -0.1, 60)):
        estimate.hear(Report("a", 1, k, 0, 0, x=x, y=0, acc_m=1.2), 60, 60.0 * k)
    assert estimate.unsure
    assert abs(estimate.position.x) < estimate.error_m < 5
