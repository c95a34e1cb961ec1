"""What the controller makes of recordings of a node that signs."""

from dataclasses import replace

import pytest

from firmware_proto import Report
from gateway.control.commands.leases import Leases
from gateway.control.node import session
from gateway.control.node.signed import ASK_EVERY, ECHO_WITHIN, PROBES
from gateway.model.route import Route, Signed
from gateway.model.signing import SigningSettings
from gateway.model.site import Hardware, Node
from tests.control.bench import Bench
from tests.support import small_site


class Taped(Bench):
    """Every report is recorded. Only `gate` is a target, so any node can stand in for another."""

    def __init__(self, **changes):
        site = small_site(targets=small_site().targets[:1], signing=SigningSettings(), **changes)
        self.tape = []
        super().__init__(site, Route("link", terms=Signed(1)))

    def report(self, id, **keys):
        self.tape.append(super().report(id, **keys))

    def kill(self, id):
        """Returns all that it ever sent."""
        del self.nodes[id]
        return [report for report in self.tape if report.id == id]

    def hold_back(self, id, check_ins):
        """Jam the node, and pass on its reports at half their pace. Returns those that are left."""
        self.mute.add(id)
        held = []
        for _ in range(check_ins // 2):
            start = len(self.tape)
            held += [report for report in self.run(2).tape[start:] if report.id == id]
            self.hear(held.pop(0))
        return held

    def replay(self, reports, states):
        """One a check-in. The node must stay in those states, and the gate must stay covered."""
        for report in reports:
            self.hear(report)
            assert self.view(report.id).state in states
            assert self.run(1).levels


def test_a_field_that_signs_runs_as_any_other_and_renews_its_leases(monkeypatch):
    monkeypatch.setattr(Leases, "terms", lambda *_: (600, 2))
    bench = Taped().run(3)
    (sensing,) = bench.levels
    assert [view.state for view in bench.snapshot().nodes] == ["live"] * 3
    for _ in range(25):
        assert list(bench.run(1).levels) == [sensing]
        assert all(node.lease_ends_at > bench.now for node in bench.nodes.values())


def test_a_dead_nodes_last_report_does_not_keep_it_alive():
    bench = Taped().run(5)
    (sensing,) = bench.levels
    last = bench.kill(sensing)[-1]
    for _ in range(8):
        bench.hear(last)
        bench.run(1)
    assert bench.view(sensing).state == "silent"
    assert bench.levels


def test_a_recording_is_not_trusted_after_a_silence():
    bench = Taped().run(5)
    (sensing,) = bench.levels
    bench.mute.add(sensing)  # the gateway never heard these, so they are new to it
    bench.run(10)
    bench.replay(bench.kill(sensing), ("silent",))


def test_a_recording_does_not_take_back_that_a_dead_field_is_uncovered():
    bench = Taped().run(5)
    tapes = [bench.kill(id) for id in sorted(bench.nodes, key=bench.levels.__contains__)]
    bench.run(8)
    for _ in range(3):
        bench.hear(tapes[-1][-1])
        assert (bench.snapshot().mode, bench.target("gate").state) == ("running", "uncovered")
        assert bench.troubles()["silent"].nodes == ("a", "b", "c")
        bench.run(4)


def test_a_silent_field_that_comes_back_is_given_a_start_and_used_again():
    bench = Taped().run(5)
    bench.mute.update(bench.nodes)
    bench.run(8).mute.clear()
    bench.report("b")
    assert (bench.view("b").state, bench.snapshot().mode) == ("live", "starting")
    assert [view.state for view in bench.run(3).snapshot().nodes] == ["live"] * 3


def test_two_boards_that_end_a_silence_are_named():
    bench = Taped().run(5)
    bench.kill("a")
    bench.run(8)
    for n in range(8):
        bench.hear(Report("a", 1, n, 0, 0))
        bench.hear(Report("a", 2, n, 0, 0))
        bench.run(1)
    assert bench.troubles()["shared_id"].nodes == ("a",)


def test_reports_that_were_held_back_hide_a_death_only_for_a_while():
    bench = Taped().run(5)
    (sensing,) = bench.levels
    held = bench.hold_back(sensing, 100)
    bench.kill(sensing)
    for report in held[:ECHO_WITHIN]:
        bench.hear(report)
        bench.run(2)
    assert bench.view(sensing).state != "live"
    assert bench.levels
    assert bench.told("handover")[-1].text.endswith("no longer be taken at its word")


def test_the_best_use_of_held_back_reports_hides_a_death_for_43_check_ins_at_most():
    bench = Taped().run(5)
    (sensing,) = bench.levels
    node = bench.nodes[sensing]
    bench.deaf.add(sensing)
    while not (asked := [c for c in bench.sent if c.id == sensing and c.cmd > node.cmd]):
        bench.run(1)
    # It has much news just before it takes the number, and just after. Then it dies.
    held = [node.report(bench.now) for _ in range(ECHO_WITHIN // 2 - 2)]
    node.take(asked[0], bench.now)
    held += [node.report(bench.now) for _ in range(99)]
    bench.kill(sensing)
    hidden = 0
    while not bench.levels:
        bench.run(2).hear(held.pop(0))
        hidden += 2
    assert 36 <= hidden <= 2 * ECHO_WITHIN + bench.site.schedule.silent_after


def test_an_echo_that_was_held_back_for_long_lowers_no_node():
    bench = Taped().run(5)
    (sensing,) = bench.levels
    other = min(bench.nodes.keys() - {sensing})
    bench.mute.add(other)
    start = len(bench.tape)
    for _ in range(2 * ECHO_WITHIN):  # from before its raise, to keep it from falling silent
        bench.report(other)
    bench.steer("hold", other, 2, None)
    *asleep, echo = bench.tape[start:]
    assert echo.level == 2
    bench.kill(other)
    for report in [*asleep, echo]:
        bench.run(1).hear(report)
    assert bench.run(1).levels


def test_a_last_probes_echo_that_was_held_back_for_long_makes_no_node_trusted():
    bench = Taped()
    bench.deaf.add("a")
    bench.hear(Report("a", 1, 0, 2, 0))
    for n in range(1, PROBES):
        bench.hear(last := Report("a", 1, n, 2, bench.sent[-1].cmd))
    echo = last._replace(n=99, cmd=bench.sent[-1].cmd, pct=7)
    bench.kill("a")
    for n in range(ECHO_WITHIN):
        bench.run(1).hear(last._replace(n=PROBES + n))
    bench.run(1).hear(echo)
    assert bench.view("a").state != "live"
    assert bench.view("a").pct > 90


def test_only_a_sensing_node_is_asked_for_a_fresh_echo(monkeypatch):
    monkeypatch.setattr(Leases, "terms", lambda *_: (0, 2))
    bench = Taped().run(5)
    before = {id: node.cmd for id, node in bench.nodes.items()}
    bench.run(3 * ASK_EVERY)
    asked = {id: node.cmd - before[id] for id, node in bench.nodes.items()}
    assert asked == {id: 3 * (id in bench.levels) for id in before}


def test_a_recording_is_not_trusted_after_a_reset():
    bench = Taped().run(5)
    (sensing,) = bench.levels
    bench.mute.add(sensing)
    tape = bench.run(4).kill(sensing)
    bench.mute.clear()
    bench.reset(sensing)
    bench.run(3).kill(sensing)
    bench.run(7).replay(tape, ("silent",))


def test_a_recording_is_not_trusted_after_a_restart_and_covers_nothing():
    bench = Taped().run(5)
    (sensing,) = bench.levels
    tape = bench.kill(sensing)
    bench.restart()
    for report in tape:
        bench.hear(report)
        assert bench.target("gate").state != "covered"
    assert bench.view(sensing).state == "new"
    assert bench.run(8).levels


@pytest.mark.parametrize("lucky", range(PROBES + 1))
def test_a_recording_must_echo_every_probe_by_luck(lucky):
    bench = Taped()
    bench.deaf.add("a")
    bench.hear(Report("a", 1, 1, 2, 0))
    for n in range(lucky):
        bench.hear(Report("a", 1, 2 + n, 2, bench.sent[-1].cmd, pct=50))
    assert (bench.view("a").state == "live") == (bench.view("a").pct < 90) == (lucky == PROBES)
    assert len({command.cmd for command in bench.sent if command.level is None}) == min(
        lucky + 1, PROBES
    )


def test_an_echo_that_passes_the_probe_starts_the_probes_again():
    bench = Taped()
    bench.deaf.add("a")
    bench.hear(Report("a", 1, 1, 2, 0))
    for n, beyond in enumerate([0] * (PROBES - 1) + [1] + [0] * (PROBES - 1), 2):
        bench.hear(Report("a", 1, n, 2, bench.sent[-1].cmd + beyond))
        assert bench.view("a").state == "new"


def test_a_recordings_readings_are_not_taken():
    bench = Taped(nodes=(Node("a"),))
    bench.says["a"] = {"x": 1, "y": 2, "pct": 50}
    before = bench.run(5).view("a")
    for n in range(5):
        bench.hear(Report("a", 7, n, 2, 9, x=500, y=500, pct=100, max_level=0))
    after = bench.view("a")
    assert (after.position, round(after.pct)) == (before.position, 50)
    assert "sensor_failed" not in bench.troubles()
    assert [each.pct for each in bench.controller.take_history(bench.now).readings] == [50]


def test_replays_of_its_own_boot_do_not_pass_for_a_second_board():
    bench = Taped().run(40)
    for report in [report for report in bench.tape if report.id == "a"][:30]:
        bench.hear(report)
        bench.run(1)
    assert bench.view("a").state == "live"


def test_numbers_that_would_wrap_begin_a_new_boot_and_the_node_is_used_again(monkeypatch):
    monkeypatch.setattr(session, "_PROBE_LEAPS", (2**29 - 9, 2**29))
    bench = Taped().run(3)
    boots = {node.boot for node in bench.nodes.values()}
    bench.restart()
    assert len(bench.run(4).levels) == 1
    assert not boots & {node.boot for node in bench.nodes.values()}
    assert [view.state for view in bench.snapshot().nodes] == ["live"] * 3


def test_a_withdrawn_key_is_relied_on_no_longer_from_the_reload():
    bench = Taped().run(5)
    (sensing,) = bench.levels
    bench.kill(sensing)
    bench.reload(signing=SigningSettings(key_numbers={sensing: 2}))
    assert bench.levels
    assert bench.run(1).told("handover")[-1].text.endswith("which was ruled out by a reload")


def test_a_node_that_is_always_on_must_echo_probes_too():
    bench = Taped(hardware={"default": Hardware((1, 4), 2500, (10, 25), always_on=True)})
    bench.deaf.add("a")
    states = [view.state for view in bench.run(6).snapshot().nodes]
    assert states[0] != "live"
    assert states[1:] == ["live", "live"]


@pytest.mark.parametrize("terms", [None, Signed(1)])
def test_a_node_that_a_reload_makes_commandable_is_probed_at_its_next_report(terms):
    table = Hardware((1, 4), 2500, (10, 25))
    site = small_site(hardware={"default": replace(table, always_on=True)})
    bench = Bench(replace(site, signing=terms and SigningSettings()), Route("link", terms=terms))
    bench.run(3).reload(hardware={"default": table})
    assert [view.state for view in bench.run(3).snapshot().nodes] == ["live"] * 3
