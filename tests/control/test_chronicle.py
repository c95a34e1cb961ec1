"""Handovers are told truly, once and with their reason; no gap is missed; nothing is decided."""

import dataclasses
from unittest.mock import Mock

import pytest

from gateway.analysis import fields
from gateway.control import controller
from gateway.model.geometry import Position
from gateway.model.history import BEFORE_FIRST_COVER
from gateway.model.site import Hardware, Node, Target
from gateway.store.coverage import Span, coverage_rows
from sim_nodes.conditions import Conditions
from sim_nodes.field.scaling import lasting
from sim_nodes.virtual.world import World
from tests.control.bench import Bench
from tests.support import small_site


def row_bench(**changes):
    """n7 is between two targets, and far fuller than n4 and n10, which have one each."""
    site = small_site(
        targets=(Target("gate", Position(0, 0)), Target("well", Position(16, 0))),
        hardware={"default": Hardware((1, 40), 2500, (10, 11))},
        nodes=(
            Node("n4", Position(-5, 0), pct=10),
            Node("n7", None),
            Node("n10", Position(21, 0), pct=10),
        ),
    )
    bench = Bench(dataclasses.replace(site, **changes))
    bench.says["n7"] = {"x": 8, "y": 0}
    bench.run(1).steer("pause")
    for id in ("n4", "n10"):
        bench.steer("hold", id, 0, None, force=True)
    bench.run(12)
    for id in ("n4", "n10"):
        bench.steer("release", id)
    assert bench.run(4).levels == {"n7": 1}
    bench.events.clear()
    bench.controller.take_history(bench.now)
    return bench


def texts(bench):
    return [event.text for event in bench.told("handover")]


def keep_down(bench):
    bench.reset("n7")
    bench.deaf.add("n7")


FATES = {
    "fell silent": lambda bench: bench.mute.add("n7"),
    "reset": keep_down,
    "ran low": lambda bench: bench.steer("new_battery", "n7", 1),
    "reported a far position": lambda bench: bench.says["n7"].update(x=500),
    "was held": lambda bench: bench.steer("hold", "n7", 0, None),
    "reported a failed sensor": lambda bench: bench.says["n7"].update(max_level=0),
}


@pytest.mark.parametrize("deed", FATES)
def test_a_handover_is_told_once_with_its_reason(deed):
    bench = row_bench()
    FATES[deed](bench)
    bench.run(30)
    assert texts(bench) == [f"n4 and n10 took over from n7, which {deed}"]
    (event,), (kept,) = bench.told("handover"), bench.controller.take_history(bench.now).takeovers
    assert (event.nodes, event.targets) == (("n4", "n10", "n7"), ("gate", "well"))
    assert (kept.node, kept.takers, kept.targets) == ("n7", ("n4", "n10"), ("gate", "well"))


def test_a_node_that_a_reload_removes_is_taken_over_from():
    bench = row_bench()
    bench.reload(accept="listed", nodes=bench.site.nodes[::2])
    assert texts(bench.run(4)) == ["n4 and n10 took over from n7, which was taken off the roster"]


def test_a_taker_is_not_named_until_it_has_confirmed():
    bench = row_bench()
    bench.deaf |= {"n4", "n10"}
    bench.mute.add("n7")
    assert texts(bench.run(10)) == []
    bench.deaf.remove("n4")
    assert texts(bench.run(40)) == ["n4 took over from n7, which fell silent"]


def test_a_node_that_comes_back_to_its_own_targets_is_no_handover():
    bench = row_bench()
    bench.deaf |= {"n4", "n10"}
    bench.mute.add("n7")
    bench.run(6).mute.clear()
    bench.run(6).deaf.clear()
    for id in ("n4", "n10"):
        bench.steer("hold", id, 1, None)
    assert texts(bench.run(40)) == []


def test_a_whole_covers_change_is_one_short_event():
    places = [Position(100 * k, 0) for k in range(60)]
    site = small_site(
        targets=tuple(Target(f"t{k}", at) for k, at in enumerate(places)),
        nodes=tuple(Node(f"{side}{k}", at) for side in "ab" for k, at in enumerate(places)),
    )
    bench = Bench(site).run(4)
    before = set(bench.levels)
    bench.events.clear()
    bench.controller.take_history(bench.now)
    for id in before:
        bench.controller.steering.hold(id, 0, None, bench.now)
    (event,) = bench.run(4).told("handover")
    assert event.text.endswith(" and 57 more, which were held")
    assert (len(event.text) < 120, len(event.nodes), len(event.targets)) == (True, 50, 50)
    assert {each.node for each in bench.controller.take_history(bench.now).takeovers} == before


def changes_of(bench, target):
    changes = bench.controller.take_history(bench.now).changes
    return [each for each in changes if each.target == target]


def figures_of(bench, target):
    """The target's row in `export coverage`, and the causes of its time uncovered."""
    changes = changes_of(bench, target)
    ends = [*(each.at_s for each in changes[1:]), bench.now]
    spans = [Span(c.at_s, end, c.state, c.cause) for c, end in zip(changes, ends, strict=True)]
    (row,) = coverage_rows([(target, spans)])
    return row, [span.cause for span in spans if span.state == "uncovered"]


def slow_to_wake(bench, check_ins):
    """The nodes answer their probes, and then take no order for so long."""
    for id in bench.nodes:
        bench.nodes[id].level = 0
        bench.report(id)
    bench.deaf = set(bench.nodes)
    bench.run(check_ins).deaf.clear()
    return bench.run(12)


def test_the_wait_for_a_first_cover_is_time_uncovered_but_no_gap():
    row, causes = figures_of(slow_to_wake(Bench(), 1), "gate")
    assert (row["gaps"], row["longest_gap_s"], causes) == (0, 0, [BEFORE_FIRST_COVER])
    assert (row["uncovered_s"] > 0, row["covered_share"] < 1) == (True, True)


def test_a_first_cover_that_is_late_is_a_gap_from_its_beginning():
    row, causes = figures_of(slow_to_wake(Bench(), 6), "gate")
    assert (row["gaps"], row["longest_gap_s"]) == (1, row["uncovered_s"])
    assert causes == [BEFORE_FIRST_COVER, "no node in reach was sensing it"]


def test_a_cover_that_is_lost_over_a_restart_is_a_gap():
    bench = Bench().run(4)
    bench.restart()
    row, causes = figures_of(slow_to_wake(bench, 1), "gate")
    assert (row["gaps"], causes) == (1, ["no node in reach was sensing it"])


def test_a_start_with_a_silent_node_in_reach_excuses_no_gap():
    bench = Bench()
    del bench.nodes["c"]
    row, causes = figures_of(slow_to_wake(bench, 1), "well")
    assert (row["gaps"], BEFORE_FIRST_COVER in causes) == (1, False)


def test_a_death_is_a_gap_from_the_nodes_last_report():
    bench = row_bench()
    last_report_at = bench.now - bench.site.schedule.check_in_s
    bench.mute.add("n7")
    doubt, gap, end = changes_of(bench.run(10), "gate")
    assert doubt == (last_report_at, "gate", "doubtful", "n7 fell silent", gap.at_s)
    assert (gap.state, gap.cause, end.state) == ("uncovered", "n7 fell silent", "covered")


def test_a_gap_is_found_though_another_node_rose_before_the_death_was_known():
    bench = row_bench()
    last_report_at = bench.now - bench.site.schedule.check_in_s
    bench.mute.add("n7")
    rose_at = bench.run(1).now
    bench.steer("hold", "n4", 1, None)
    (doubt,) = changes_of(bench.run(10), "gate")
    assert (doubt.at_s, doubt.until_s) == (last_report_at, rose_at)


def test_a_handover_that_is_made_before_it_breaks_leaves_no_gap():
    bench = row_bench()
    bench.steer("hold", "n7", 0, None)
    assert (changes_of(bench.run(10), "gate"), bench.levels) == ([], {"n4": 1, "n10": 1})


def test_a_gateway_that_stood_still_vouches_for_none_of_that_time():
    bench = row_bench()
    bench.now += 3600
    (stall,) = changes_of(bench.run(1), None)
    assert (stall.state, stall.until_s - stall.at_s) == ("unknown", pytest.approx(3600, abs=60))


def commands_of_a_life(seed):
    world, sent = (
        World(lasting(fields.wide(20), 2 * 3600), Conditions(loss=0.1), seed, iterations=2),
        [],
    )
    downlink = world.swarm.downlink
    world.swarm.downlink = lambda *words: (sent.append((world.swarm.now, words)), downlink(*words))
    world.run(3600)
    return sent, world.controller.take_history(world.swarm.now)


def test_the_chronicle_changes_no_command(monkeypatch):
    sent, stretch = commands_of_a_life(0)
    monkeypatch.setattr(controller, "Chronicle", Mock())
    assert (sent == commands_of_a_life(0)[0], len(stretch.takeovers) > 0) == (True, True)
