import dataclasses

import pytest

from gateway.model.plan import Plan
from gateway.model.route import Route
from gateway.model.settings import ScheduleSettings
from gateway.model.site import Hardware
from tests.control.bench import Bench
from tests.support import small_site

GATE_ONLY = small_site(targets=small_site().targets[:1])


def running(**options):
    """A field with one target, and the node that covers it."""
    bench = Bench(**{"site": GATE_ONLY} | options).run(3)
    (id,) = bench.levels
    return bench, id


def test_an_unconfirmed_node_gets_only_a_probe_with_a_leap_and_the_top_fallback():
    bench = Bench()
    bench.deaf = set(bench.nodes)
    bench.run(10)
    assert {(command.level, command.fallback, command.lease_ms) for command in bench.sent} == {
        (None, 2, 3_600_000)
    }
    assert all(2**10 <= command.cmd <= 2**24 for command in bench.sent)
    assert len(bench.told("node_trouble")) <= 3


def test_a_node_is_lowered_only_after_its_relief_has_confirmed():
    bench, old = running()
    bench.deaf = set(bench.nodes) - {old}
    bench.steer("hold", old, 0, None)
    assert bench.run(2).levels == {old: 1}
    bench.deaf.clear()
    assert old not in bench.run(1).levels
    assert len(bench.levels) == 1


def test_nodes_never_go_down_on_each_others_word():
    bench = Bench(GATE_ONLY)
    for node in bench.nodes.values():
        node.level = 1
    bench.scheduler.plan = lambda problem, budget: Plan((), 0)  # a plan that wants nobody
    assert len(bench.run(3).levels) == 1


def test_a_restart_does_not_disturb_a_running_field():
    bench, id = running()
    for saved in (bench.controller.saved(bench.now), None):
        again = Bench(GATE_ONLY, saved=saved)
        again.nodes = bench.nodes
        again.mute = {id}
        again.run(1)
        again.mute.clear()
        assert again.run(12).levels == {id: 1}
        assert again.controller.snapshot(again.now).level_changes == 0


def test_a_slip_gets_a_new_number_at_most_once_a_check_in():
    bench, id = Bench().run(3), "c"
    number = bench.nodes[id].cmd
    bench.nodes[id].level = 0
    bench.report(id)
    assert (bench.nodes[id].level, bench.nodes[id].cmd) == (2, number + 1)
    bench.nodes[id].level = 0
    bench.report(id)
    assert bench.nodes[id].cmd == number + 1


def test_a_node_that_ignores_commands_is_done_without_and_then_used_again():
    bench, old = running()
    relief, third = sorted(set(bench.nodes) - {old})
    bench.says[third] = {"pct": 10}
    bench.run(1)
    bench.deaf = {relief}
    bench.steer("hold", old, 0, None)
    assert bench.run(6).levels == {third: 1}
    bench.deaf.clear()
    bench.mute = {third}
    assert relief in bench.run(30).levels


def test_a_dead_node_is_replaced_and_told_of_once():
    bench, id = running()
    bench.mute = {id}
    assert set(bench.run(20).levels) - {id}
    assert [event.nodes for event in bench.told("node_silent")] == [(id,)]
    bench.mute.clear()
    assert len(bench.run(3).levels) == 1
    assert [event.nodes for event in bench.told("node_back")] == [(id,)]


@pytest.mark.parametrize(("pct", "trouble"), [(100, "silent"), (0.5, "flat")])
def test_late_copies_of_a_dead_nodes_reports_say_nothing_good_of_it(pct, trouble):
    bench = Bench().run(3)  # only c reaches the well
    bench.steer("new_battery", "c", pct)
    copies = [bench.run(1).report("c") for _ in range(3)]
    delayed = bench.nodes.pop("c").report(bench.now)
    bench.run(12).events.clear()
    for report in (*copies, delayed):
        assert bench.hear(report)
        bench.run(1)
        assert bench.target("well").state != "covered"
        assert "c (heard since, but yet to answer)" in bench.troubles()[trouble].cause
        assert "coverage_over" in bench.troubles()
    assert [event.text for event in bench.run(12).events if event.kind != "plan"] == []


def test_a_node_that_goes_on_reporting_is_back_though_it_answers_nothing():
    bench, id = running()
    bench.mute = {id}
    bench.run(10).mute.clear()
    bench.deaf = {id}
    assert not bench.run(1).told("node_back")
    assert len(bench.run(1).told("node_back")) == 1
    assert "silent" not in bench.troubles()


def test_the_rest_are_said_to_stay_covered_only_while_there_are_some():
    bench = Bench().run(3)
    for dead in ("c", "ab"):
        for id in dead:
            bench.says[id] = {"max_level": 0}
        bench.run(6)
    told = [(e.targets, "the rest stay covered" in e.text) for e in bench.told("life_short")]
    assert told == [(("well",), True), (("gate",), False)]


@pytest.mark.parametrize(("charge", "cure"), [("count", "only counted"), (None, "change the")])
def test_the_cure_for_a_flat_node_suits_the_way_that_its_charge_is_known(charge, cure):
    usual = small_site().hardware["default"]
    hardware = dataclasses.replace(usual, charge=charge or usual.charge)
    bench = Bench(small_site(hardware={"default": hardware})).run(3)
    bench.steer("new_battery", "a", 0)
    assert cure in bench.run(1).troubles()["flat"].cure


def test_a_link_that_goes_quiet_is_one_event():
    bench, _ = running()
    bench.mute = set(bench.nodes)
    bench.run(10)
    bench.mute.clear()
    assert len(bench.run(3).levels) == len(bench.told("link_quiet")) == 1
    assert bench.told("node_silent") == bench.told("node_back") == []


def test_with_no_full_cover_left_the_rest_stay_covered_and_a_reserve_is_the_last_resort():
    bench = Bench().run(3)
    assert bench.levels == {"c": 2}
    bench.says["c"] = {"pct": 1}
    assert bench.run(5).levels["c"] == 2
    assert bench.told("life_short")[0].targets == ("well",)
    bench.says["c"] = {"pct": 1, "max_level": 0}
    assert set(bench.run(3).levels) & {"a", "b"}
    assert bench.told("target_uncovered")[-1].targets == ("well",)


def test_with_answer_changes_it_speaks_only_to_change_or_renew():
    site = small_site(
        targets=GATE_ONLY.targets, hardware={"default": Hardware((1, 4), 3, (10, 25))}
    )
    bench, _ = running(site=site, route=Route("link", answer="changes"))
    bench.run(2).sent.clear()
    assert bench.run(10).sent == []
    assert 0 < len(bench.run(100).sent) < 20
    assert len({(command.id, command.cmd) for command in bench.sent}) == len(bench.sent)


def test_with_unasked_off_it_speaks_only_in_answer():
    bench, id = running(route=Route("link", unasked=False))
    bench.sent.clear()
    bench.steer("hold", id, 2, None)
    assert bench.sent == []
    assert bench.run(1).levels == {id: 2}


@pytest.mark.parametrize(("lease_s", "sleepers_wake"), [(3600, True), (0, False)])
def test_sleepers_are_chained_behind_the_running_node(lease_s, sleepers_wake):
    hardware = {"default": Hardware((1, 4), 100, (10, 25))}
    site = small_site(
        targets=GATE_ONLY.targets, hardware=hardware, schedule=ScheduleSettings(lease_s=lease_s)
    )
    bench, id = running(site=site)
    leases_h = sorted(command.lease_ms / 3.6e6 for command in bench.run(2).sent[-3:])
    # The second backup allows for the first having woken early.
    expected = [0, 0.8 * 99, 0.8 * (0.8 * 99 + 99)] if sleepers_wake else [0, 0, 0]
    assert leases_h == pytest.approx(expected, rel=0.01)
    assert bench.nodes[id].lease_ends_at == float("inf")


def test_a_sleeper_is_counted_as_sensing_from_its_raise_and_not_from_its_last_report():
    bench = Bench().run(4)
    sleeper = min(bench.nodes.keys() - bench.levels.keys())
    rested_mah = bench.view(sleeper).mah
    bench.steer("hold", sleeper, 2, None)
    assert bench.view(sleeper).level == 2
    assert bench.view(sleeper).mah == rested_mah
    assert bench.run(2).view(sleeper).mah < rested_mah


def test_a_slow_sleeper_checks_in_often_ahead_of_its_duty():
    hardware = {"default": Hardware((1, 4), 4, (10, 25))}
    schedule = ScheduleSettings(sleep_check_in_s=300)
    bench, _ = running(
        site=small_site(targets=GATE_ONLY.targets, hardware=hardware, schedule=schedule)
    )

    def minutes():
        return sorted(round(node.every_ms / 60_000) for node in bench.nodes.values())

    assert minutes() == [1, 5, 5]
    bench.run(200)
    assert (minutes(), len(bench.levels)) == ([1, 1, 5], 1)


def test_a_reset_of_a_targets_only_node_is_no_alarm():
    bench = Bench().run(3)
    bench.nodes["c"].boot, bench.nodes["c"].cmd, bench.deaf = 7, 0, {"c"}
    bench.run(1).deaf.clear()
    assert (bench.run(3).levels, bench.told("life_short")) == ({"c": 2}, [])


def test_a_lease_is_never_shorter_than_the_silence_that_a_node_is_allowed():
    bench = Bench(small_site(schedule=ScheduleSettings(lease_s=1)))
    bench.deaf = set(bench.nodes)
    assert {command.lease_ms for command in bench.run(1).sent} == {6 * 60_000}
