"""The life left is true: with holds, and when a target's last node goes."""

import pytest

from gateway.model.geometry import Position
from gateway.model.site import Hardware, Node
from tests.control.bench import Bench
from tests.support import small_site

GATE_ONLY = small_site(targets=small_site().targets[:1])
EACH_H = 2450  # of a node at level 1, less its reserve


@pytest.mark.parametrize(
    ("level", "hours", "life_h"),
    [
        (1, 1 / 6, 3 * EACH_H),
        (0, 1 / 6, 3 * EACH_H),
        (1, None, 3 * EACH_H),
        (0, None, 2 * EACH_H),
        (2, 100, 3 * EACH_H - 300),  # it draws four times as much meanwhile
        (2, None, 2.25 * EACH_H),
        (2, 9000, 2.25 * EACH_H),
        (0, 4000, 3 * EACH_H),
        (0, 6000, 2 * EACH_H),  # the others are flat before it is released
    ],
)
def test_a_hold_is_planned_for_its_length_and_its_battery(level, hours, life_h):
    bench = Bench(GATE_ONLY).run(3)
    bench.steer("hold", "a", level, hours and 3600 * hours)
    snapshot = bench.run(2).snapshot()
    assert snapshot.life_left_h == pytest.approx(life_h, rel=0.001)
    assert snapshot.life_left_h <= snapshot.bound_h == pytest.approx(3 * EACH_H, rel=0.001)
    assert (len(bench.levels), bench.levels.get("a", 0), snapshot.troubles) == (1, level, ())


def test_the_life_ends_with_a_held_node_that_some_target_cannot_do_without():
    bench = Bench().run(3)
    bench.steer("hold", "c", 2, None)
    assert bench.run(2).snapshot().life_left_h == pytest.approx(EACH_H / 4, rel=0.001)


def test_many_holds_with_many_ends_are_planned_in_few_searches():
    nodes = tuple(Node(f"n{k}", GATE_ONLY.nodes[0].position) for k in range(9))
    bench = Bench(small_site(targets=GATE_ONLY.targets, nodes=nodes)).run(3)
    for k in range(8):
        bench.steer("hold", f"n{k}", 1, 360_000 * (k + 1))
    true_h = 800 + 9 * EACH_H - 3600
    assert 0.97 * true_h < bench.run(2).snapshot().life_left_h <= true_h


def test_when_a_targets_last_node_goes_flat_full_coverage_is_over_and_stays_so():
    hardware = {"default": Hardware((1, 4), 4, (10, 25))}
    bench = Bench(small_site(hardware=hardware)).run(3)
    lives_h = [bench.run(1).snapshot().life_left_h for _ in range(56)]
    assert lives_h == sorted(lives_h, reverse=True)
    snapshot = bench.snapshot()
    assert (snapshot.life_left_h, snapshot.rest_left_h > 6) == (0, True)
    assert bench.troubles()["coverage_over"].targets == ("well",)
    assert [event.targets for event in bench.told("life_short")] == [(), ("well",)]
    bench.steer("new_battery", "c", 50)
    assert bench.snapshot().life_left_h <= 0.5  # before any new plan, too
    assert bench.run(2).snapshot().rest_left_h is None


def test_a_short_life_is_a_trouble_until_it_is_cured():
    bench = Bench(small_site(hardware={"default": Hardware((1, 4), 8, (10, 25))})).run(3)
    assert list(bench.run(105).troubles()) == ["life_short"]
    bench.steer("new_battery", "c", 100)
    assert bench.run(3).troubles() == {}


def test_a_reset_of_a_targets_only_node_does_not_end_its_life():
    bench = Bench().run(3)
    bench.deaf = {"c"}
    bench.reset("c")
    assert bench.run(2).snapshot().life_left_h == pytest.approx(EACH_H / 4, rel=0.03)


def test_a_quiet_link_is_a_trouble():
    bench = Bench().run(3)
    bench.mute = set(bench.nodes)
    assert bench.run(10).troubles()["link_quiet"].part == "link"
    bench.mute.clear()
    assert bench.run(3).troubles() == {}


def test_a_long_hold_is_planned_however_many_short_ones_end_first():
    nodes = tuple(Node(f"n{k}", GATE_ONLY.nodes[0].position) for k in range(6))
    bench = Bench(small_site(targets=GATE_ONLY.targets, nodes=nodes)).run(3)
    for k in range(4):
        bench.steer("hold", f"n{k}", 1, 600 * (k + 1))
    bench.steer("hold", "n5", 0, 3600 * 9 * EACH_H)
    assert bench.run(2).snapshot().life_left_h == pytest.approx(5 * EACH_H, rel=0.01)


def two_short_lives_and_a_long_one():
    """a and b can each watch the gate for 100 h, and c the well for 10,000 h."""
    hardware = {"default": Hardware((1,), 100, (10,)), "big": Hardware((1,), 10_000, (10,))}
    a, b, _ = small_site().nodes
    return small_site(hardware=hardware, nodes=(a, b, Node("c", Position(30, 1), hw="big")))


def test_a_long_plan_for_the_other_targets_does_not_stop_the_search_when_nodes_come_back():
    bench = Bench(two_short_lives_and_a_long_one()).run(3)
    bench.mute = {"a", "b"}
    assert bench.run(8).snapshot().rest_left_h > 9000
    bench.mute = {"b"}
    assert bench.run(3).snapshot().life_left_h < 100
    bench.mute = set()
    assert bench.run(3).snapshot().life_left_h > 190


def test_the_bound_says_when_it_leaves_out_a_node_that_is_in_doubt():
    bench = Bench(two_short_lives_and_a_long_one()).run(3)
    bench.deaf = set(bench.levels) - {"c"}
    bench.reset(*bench.deaf)
    assert bench.run(3).snapshot().bound_h < 100
    assert "in doubt" in bench.snapshot().bound_assumes
    bench.deaf = set()
    assert bench.run(3).snapshot().bound_h > 190
    assert bench.snapshot().bound_assumes == ""
