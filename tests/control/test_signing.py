"""What the controller makes of recordings of a node that signs."""

import pytest

from firmware_proto import Report
from gateway.control.commands.leases import Leases
from gateway.control.node import session
from gateway.control.node.signed import PROBES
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

    def replay(self, reports, states):
        """One a check-in. The node must stay in those states, and the gate must stay covered."""
        for report in reports:
            self.hear(report)
            assert self.view(report.id).state in states
            assert self.run(1).levels


def test_a_field_that_signs_runs_as_any_other_and_renews_its_leases(monkeypatch):
    monkeypatch.setattr(Leases, "terms", lambda *_: (600, 2))
    bench = Taped().run(3)
    (sensing,), boots = bench.levels, [node.boot for node in bench.nodes.values()]
    assert [view.state for view in bench.snapshot().nodes] == ["live"] * 3
    assert list(bench.run(40).levels) == [sensing]
    assert [node.boot for node in bench.nodes.values()] == boots


def test_a_dead_nodes_last_report_does_not_keep_it_alive():
    bench = Taped().run(5)
    (sensing,) = bench.levels
    last = bench.kill(sensing)[-1]
    for _ in range(8):
        bench.hear(last)
        bench.run(1)
    assert bench.view(sensing).state in ("silent", "new", "stalled")
    assert bench.levels


def test_a_recording_is_not_trusted_after_a_silence():
    bench = Taped().run(5)
    (sensing,) = bench.levels
    bench.mute.add(sensing)  # the gateway never heard these, so they are new to it
    bench.run(10)
    bench.replay(bench.kill(sensing), ("silent", "new", "stalled"))


def test_a_recording_is_not_trusted_after_a_reset():
    bench = Taped().run(5)
    (sensing,) = bench.levels
    bench.mute.add(sensing)
    tape = bench.run(4).kill(sensing)
    bench.mute.clear()
    bench.reset(sensing)
    bench.run(3).kill(sensing)
    bench.run(7).replay(tape, ("silent", "new", "stalled", "suspect"))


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
        bench.hear(Report("a", 1, 2 + n, 2, bench.sent[-1].cmd))
    assert (bench.view("a").state == "live") == (lucky == PROBES)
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
    bench.reload(signing=SigningSettings(keys={sensing: 2}))
    assert bench.levels


def test_a_node_that_is_always_on_must_echo_probes_too():
    bench = Taped(hardware={"default": Hardware((1, 4), 2500, (10, 25), always_on=True)})
    bench.deaf.add("a")
    states = [view.state for view in bench.run(6).snapshot().nodes]
    assert states[0] != "live"
    assert states[1:] == ["live", "live"]
