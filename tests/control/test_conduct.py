"""Nodes that reset whenever they sense, and boards that share an id."""

import dataclasses

import pytest

from firmware_proto import NodeRules
from gateway.model.errors import InputError
from gateway.model.networks import ServerReadings
from gateway.model.site import Node, Position
from tests.control.bench import Bench
from tests.support import small_site

SITE = small_site(targets=small_site().targets[:1], nodes=small_site().nodes[:2])


def browning(bench, id, after, check_ins):
    """Run, with a node that resets once it has sensed so long. Counts the gaps that it leaves."""
    sensed = gaps = 0
    for _ in range(check_ins):
        sensed = sensed + 1 if bench.nodes[id].level else 0
        if sensed > after:
            bench.reset(id)
            gaps += not bench.levels
        bench.run(1)
    return gaps


@pytest.mark.parametrize("after", [1, 30])
@pytest.mark.parametrize("backup_pct", [2, 20])
def test_a_node_that_resets_whenever_it_senses_is_set_aside_and_named(after, backup_pct):
    bench = Bench(SITE)
    bench.says = {"a": {"pct": 90}, "b": {"pct": backup_pct}}
    bench.run(3).steer("hold", "a", 1, None)
    assert browning(bench, "a", after, 300) == 2
    assert bench.troubles()["resets"].nodes == ("a",)
    assert sum("while sensing" in event.text for event in bench.told("node_trouble")) == 1
    assert len(bench.told("node_reset")) < 9


def test_a_node_that_fails_before_it_can_report_its_level_is_set_aside_too():
    bench = Bench(SITE).run(3)
    (id,) = set(bench.nodes) - set(bench.levels)
    bench.steer("hold", id, 0, None)
    bench.deaf = {id}
    bench.steer("hold", id, 1, None)
    bench.deaf.clear()
    for _ in range(2):
        bench.reset(id)
        bench.report(id)
        bench.nodes[id].level = 0
    assert bench.view(id).state == "suspect"


@pytest.mark.parametrize("cure", ["time", "battery"])
def test_it_is_relied_on_again_once_it_has_proved_itself_or_has_a_new_battery(cure):
    bench = Bench(SITE).run(3)
    bench.steer("hold", "a", 1, None)
    browning(bench, "a", 1, 8)
    if cure == "battery":
        bench.steer("new_battery", "a", 100)
    assert (bench.run(40 if cure == "time" else 2).levels, bench.troubles()) == ({"a": 1}, {})


def test_its_proof_is_three_times_the_longest_that_it_lasted_between_resets():
    bench = Bench(SITE).run(3)
    bench.steer("hold", "a", 1, None)
    browning(bench, "a", 30, 70)
    bench.run(70)
    assert set(bench.levels) == {"a", "b"}
    assert (bench.run(40).levels, bench.troubles()) == ({"a": 1}, {})


def test_a_targets_only_node_goes_on_trying_but_the_target_is_not_called_covered():
    bench = Bench().run(3)
    browning(bench, "c", 1, 7)
    assert (bench.levels["c"], bench.target("well").state) == (2, "doubtful")


def test_one_reset_resets_of_a_sleeper_and_leases_that_run_out_are_held_against_nobody():
    bench = Bench(SITE).run(3)
    (awake,) = bench.levels
    (asleep,) = set(bench.nodes) - {awake}
    for _ in range(4):
        bench.reset(asleep)
        bench.run(1)
    bench.steer("hold", awake, 1, None)
    for _ in range(4):
        bench.nodes[awake].lease_ends_at = bench.now
        bench.nodes[awake].tick(bench.now)
        bench.run(2)
    bench.reset(awake)
    assert bench.run(3).troubles() == {}


@pytest.mark.parametrize(
    ("boot", "n"), [(7, 0), (100, 0), (100, -500)], ids=["own", "same", "behind"]
)
def test_two_boards_with_one_id_are_named_once_and_neither_is_relied_on(boot, n):
    bench = Bench(SITE)
    bench.says = {"a": {"pct": 90}, "b": {"pct": 30}}
    bench.run(3).steer("hold", "a", 1, None)
    twin = NodeRules("a", 2, lambda: boot, level=1)
    twin.n = (bench.nodes["a"].n + n) % 2**32
    for _ in range(40):
        bench.run(1).hear(twin.report(bench.now, pct=40))
    assert (bench.view("a").state, bench.levels) == ("suspect", {"a": 1, "b": 1})
    assert list(bench.troubles()) == ["shared_id"]
    assert [event.nodes for event in bench.told("node_trouble")] == [("a",)]
    assert len(bench.told("node_reset")) <= 1
    assert (bench.run(12).levels, bench.troubles()) == ({"a": 1}, {})


@pytest.mark.parametrize("slip", [3, 8, 20, 1000])
def test_a_second_board_whose_counter_slips_back_is_not_taken_to_be_gone(slip):
    bench, twin = Bench(SITE), NodeRules("a", 2, lambda: 7, level=1)
    bench.says = {"a": {"pct": 90}, "b": {"pct": 30}}
    bench.run(3).steer("hold", "a", 1, None)
    for check_in in range(50):
        if check_in == 10:
            twin.n = (twin.n - slip) % 2**32
        bench.run(1).hear(twin.report(bench.now))
        assert check_in < 8 or ("shared_id" in bench.troubles() and "b" in bench.levels)
    assert bench.run(12).troubles() == {}


def test_late_copies_of_the_last_reports_before_a_reset_are_not_a_second_board():
    bench, copies = Bench(SITE).run(3), []
    for _ in range(8):
        copies.append(bench.report("a"))
        bench.hear(copies[-1])
    bench.reset("a")
    for copy in copies:
        bench.run(1).hear(copy)
        assert "shared_id" not in bench.troubles()


def test_nobody_is_lowered_on_an_id_whose_earlier_boot_has_come_back():
    bench = Bench(SITE).run(3)
    bench.steer("hold", "a", 1, None)
    bench.steer("hold", "b", 1, None)
    bench.hear(NodeRules("a", 2, lambda: 7).report(bench.now))
    bench.run(1).steer("hold", "b", 0, None)
    assert (bench.view("a").state, set(bench.levels)) == ("held", {"a", "b"})
    assert bench.run(7).levels == {"a": 1}


@pytest.mark.parametrize("says", [{"max_level": 0}, {"temp_c": 20}, {"mv": 2900}, {"x": 1, "y": 2}])
def test_one_reading_tells_a_second_board_just_behind_from_a_copy(says):
    bench = Bench(SITE).run(3)
    for _ in range(10):
        report = bench.run(1).report("a")
        bench.hear(report._replace(**says))
    assert "shared_id" in bench.troubles()


def test_a_stale_report_that_shows_a_second_board_counts_at_once():
    bench = Bench(SITE).run(3)
    bench.steer("hold", "a", 1, None)
    bench.steer("hold", "b", 1, None)
    twin = NodeRules("a", 2, lambda: bench.nodes["a"].boot, level=1)
    bench.run(30)
    for _ in range(8):
        assert "shared_id" not in bench.troubles()
        assert not bench.run(1).hear(twin.report(bench.now))
    assert "shared_id" in bench.troubles()
    with pytest.raises(InputError, match="would uncover gate"):
        bench.steer("hold", "b", 0, None)
    bench.steer("hold", "a", 0, None)
    assert set(bench.levels) == {"a", "b"}
    assert "two boards share its id" in bench.view("a").kept_up


@pytest.mark.parametrize("figures", [{"lat": 52.0, "lon": 4.0}, {"pct": 80}])
def test_copies_of_a_report_that_a_server_completed_are_not_a_second_board(figures):
    bench = Bench(SITE).run(3)
    for _ in range(12):
        report = bench.run(1).nodes["a"].report(bench.now)
        heard = [
            bench.controller.hear("a", report, bench.route, bench.now, None, from_server)
            for from_server in (ServerReadings(**figures), ServerReadings())
        ]
        assert heard == [True, False]
    assert "shared_id" not in bench.run(1).troubles()


def test_an_id_whose_earlier_boot_has_come_back_may_be_what_covers_any_bare_target():
    far = dataclasses.replace(SITE.targets[0], id="far", position=Position(500, 0))
    keeper = Node("keeper", Position(501, 0))
    site = dataclasses.replace(SITE, targets=(*SITE.targets, far), nodes=(*SITE.nodes, keeper))
    bench = Bench(site).run(3)
    bench.steer("hold", "a", 1, None)
    bench.steer("hold", "b", 1, None)
    bench.mute = {"keeper"}
    bench.run(10).hear(NodeRules("a", 2, lambda: 7).report(bench.now))
    bench.run(1).steer("hold", "a", 0, None)
    assert "a" in bench.run(2).levels
    why = "a second board may be using its id, and no other node is sure to cover far"
    assert bench.view("a").kept_up == why
    assert "a" not in bench.run(7).levels


def test_late_and_repeated_reports_are_not_a_second_board():
    bench = Bench(SITE).run(3)
    bench.mute = {"a"}
    late = [bench.report("a") for _ in range(2)]
    bench.mute.clear()
    bench.reset("a")
    for report in late:
        bench.run(1).hear(report)
    backlog = [bench.report("a", pct=50 + k) for k in range(30)]
    for report in backlog:
        bench.hear(report)
    for _ in range(20):
        bench.hear(bench.report("a"))
    assert "shared_id" not in bench.troubles()


@pytest.mark.parametrize("how", ["slips", "repeats its boot"])
def test_a_node_that_keeps_going_down_with_no_new_boot_is_set_aside_too(how):
    bench = Bench(SITE).run(3)
    bench.steer("hold", "a", 1, None)
    for _ in range(2):
        node = bench.run(6).nodes["a"]
        if how == "slips":
            node.level = 0
        else:
            bench.nodes["a"] = NodeRules("a", 2, lambda boot=node.boot: boot)
            bench.run(4)
    assert bench.run(1).troubles()["resets"].nodes == ("a",)


def test_the_fixes_of_two_boards_are_not_taken_for_the_noise_of_the_one_that_stays():
    bench = Bench(dataclasses.replace(SITE, nodes=(Node("a"),)))
    bench.says["a"], twin = {"x": 1, "y": 0}, NodeRules("a", 2, lambda: 7)
    for _ in range(20):
        bench.run(1).hear(twin.report(bench.now, x=400, y=0))
    assert (bench.run(30).view("a").error_m, bench.troubles()) == (0, {})


def test_a_node_that_goes_dark_and_boots_at_its_top_level_is_set_aside():
    bench = Bench(SITE).run(3)
    bench.steer("hold", "a", 1, None)
    for _ in range(2):
        del bench.run(5).nodes["a"]
        bench.run(8).reset("a").level = 2
    assert bench.run(1).troubles()["resets"].nodes == ("a",)


def test_a_restart_forgets_no_resets():
    bench = Bench(SITE).run(3)
    bench.steer("hold", "a", 1, None)
    browning(bench, "a", 1, 8)
    bench.restart()
    assert "resets" in bench.run(2).troubles()


def test_a_whole_batch_with_one_id_is_named_even_through_a_restart():
    bench = Bench(SITE)
    batch = [NodeRules("a", 2, lambda: next(bench.boots)) for _ in range(12)]
    for board in batch * 5:
        bench.hear(board.report(bench.now))
        bench.now += 5
    bench.restart()
    assert bench.run(1).troubles()["shared_id"].nodes == ("a",)


def test_two_boards_on_an_id_that_has_never_joined_are_a_trouble():
    bench = Bench(dataclasses.replace(SITE, nodes=()))
    boards = NodeRules("a", 2, lambda: 6), NodeRules("a", 2, lambda: 7)
    for _ in range(20):
        for board in boards:
            bench.hear(board.report(bench.now))
        bench.run(1)
    assert bench.troubles()["shared_id"].nodes == ("a",)
    assert "not_obeying" not in bench.troubles()
    assert ["two boards" in event.text for event in bench.told("node_trouble")] == [True]


def test_new_nodes_that_take_no_command_are_a_trouble_and_a_stray_id_is_not():
    bench = Bench(dataclasses.replace(SITE, nodes=()))
    bench.add("a", x=1, y=1).level, bench.deaf = 1, {"a"}
    bench.hear(NodeRules("noise", 2, lambda: 1).report(0))
    assert bench.run(20).troubles()["not_obeying"].nodes == ("a",)
    assert len(bench.told("node_trouble")) == 1
