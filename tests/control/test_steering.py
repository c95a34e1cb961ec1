import dataclasses

import pytest

from firmware_proto import Report
from gateway.model.errors import InputError
from gateway.model.geometry import Position
from gateway.model.site import Hardware, Target
from tests.control.bench import Bench
from tests.support import small_site


def test_a_hold_that_would_uncover_a_target_needs_force():
    bench = Bench().run(3)
    with pytest.raises(InputError, match="would uncover well; add --force"):
        bench.steer("hold", "c", 1, None)
    bench.steer("hold", "c", 0, None, force=True)
    assert set(bench.run(2).levels) in ({"a"}, {"b"})
    bench.steer("release", "c")
    assert bench.run(2).levels == {"c": 2}


def test_the_plan_works_around_a_hold_until_it_runs_out_even_across_a_restart():
    site = small_site(targets=small_site().targets[:1])
    bench = Bench(site).run(3)
    sleeper = min(set(bench.nodes) - set(bench.levels))
    bench.steer("hold", sleeper, 2, 600)
    assert bench.run(4).levels == {sleeper: 2}
    again = Bench(site, saved=bench.controller.saved(bench.now))
    assert again.run(5).levels == {sleeper: 2}
    assert list(again.run(4).levels.values()) == [1]


@pytest.mark.parametrize(
    ("lever", "arguments", "cure"),
    [
        ("hold", ("A", 1, None), "did you mean `a`"),
        ("hold", ("a", 3, None), "from 0 to 2"),
        ("forget", ("a",), "node file"),
    ],
)
def test_a_refusal_has_its_cure(lever, arguments, cure):
    with pytest.raises(InputError, match=cure):
        Bench().run(1).steer(lever, *arguments)


def test_nodes_that_can_each_be_spared_are_not_held_down_together():
    bench = Bench(small_site(targets=small_site().targets[:1])).run(3)
    with pytest.raises(InputError, match="holding a, b, c at level 0 would uncover"):
        bench.steer("hold", ["a", "b", "c"], 0, None)
    assert not any(view.hold for view in bench.snapshot().nodes)
    bench.steer("hold", ["a", "b", "a"], 0, None)
    assert set(bench.run(3).levels) == {"c"}
    assert [event.nodes for event in bench.told("operator")] == [("a", "b")]
    bench.steer("release", ["a", "b", "c"])
    assert not any(view.hold for view in bench.snapshot().nodes)


def test_one_wrong_name_changes_no_node_and_each_is_named():
    bench = Bench().run(1)
    with pytest.raises(InputError) as refused:
        bench.steer("new_battery", ["a", "x", "y"], 5)
    assert [mistake.text.split("'")[1] for mistake in refused.value.mistakes] == ["x", "y"]
    assert bench.view("a").pct > 90
    bench.steer("new_battery", ["a", "b"], 5)
    assert [round(view.pct) for view in bench.snapshot().nodes] == [5, 5, 100]


def test_a_forgotten_node_is_gone():
    bench = Bench().run(1)
    bench.hear(Report("z", 1, 1, 0, 0))
    bench.hear(Report("y", 1, 1, 0, 0))
    with pytest.raises(InputError, match="a is in the node file"):
        bench.steer("forget", ["z", "a"])
    bench.steer("forget", ["z", "y"])
    assert [view.id for view in bench.controller.snapshot(bench.now).nodes] == ["a", "b", "c"]


def test_a_new_battery_is_counted_from_then_on():
    bench = Bench(small_site(hardware={"default": Hardware((1, 4), 4, (10, 25), charge="count")}))
    bench.says["c"] = {"pct": 100}
    assert bench.run(31).view("c").pct == pytest.approx(50, abs=3)
    bench.steer("new_battery", "c", 80)
    assert bench.view("c").pct == 80


def test_a_paused_gateway_plans_nothing_but_still_mends_a_hole():
    bench = Bench(small_site(targets=small_site().targets[:1])).run(3)
    bench.steer("pause")
    rounds, (id,) = bench.controller.snapshot(bench.now).rounds, bench.levels
    bench.mute = {id}
    assert set(bench.run(30).levels) - {id}
    assert bench.controller.snapshot(bench.now).rounds == rounds
    bench.steer("resume")
    assert bench.run(1).controller.snapshot(bench.now).rounds > rounds


def test_an_observer_plans_and_sends_nothing():
    bench = Bench(observe=True).run(20)
    snapshot = bench.controller.snapshot(bench.now)
    assert (bench.sent, snapshot.mode, bench.view("c").wanted) == ([], "observing", 2)
    assert snapshot.life_left_h == pytest.approx(612, rel=0.01)


def test_a_reload_takes_new_targets_and_tables_without_a_gap():
    bench = Bench().run(3)
    site = dataclasses.replace(
        bench.site,
        targets=(Target("shed", Position(-17, 0)), *bench.site.targets),
        hardware={"default": Hardware((1, 3), 5000, (10, 25))},
    )
    bench.sent.clear()
    bench.controller.reload(site, bench.now)
    levels = bench.run(3).levels
    assert (levels["c"], len(levels)) == (2, 2)
    assert {command.level for command in bench.sent if command.id == "c"} == {2}
    assert bench.view("c").mah == pytest.approx(5000, rel=0.01)
