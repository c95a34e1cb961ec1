"""Never alive and deaf: bugs, dead workers, stepped clocks, bad disks and the watchdog."""

import os
import signal
import socket

import pytest

from sim_nodes.bench.usage import family
from tests.daemon.stand import report
from tests.support import until

BUG = """
from gateway.control.controller import Controller
hear = Controller.hear
Controller.hear = lambda self, node, *rest: %s if node == "cursed" else hear(self, node, *rest)
"""


def confirmed(cable, **keys):
    """The command that follows the probe."""
    return cable.ask(cmd=cable.ask(**keys).cmd, **keys)


def serving(cable):
    """A function that has node `a` report and obey once."""
    state = {"cmd": 0, "level": 0}

    def step():
        command = cable.ask(**state, pct=80)
        state.update(cmd=command.cmd, level=command.level or 0)
        return state["level"]

    return step


def test_a_bug_costs_one_message_and_a_lasting_one_ends_the_process(stand):
    cable = stand.cable()
    daemon = stand.daemon(cable.table, prelude=BUG % "1 / 0").linked()
    cable.send(report("cursed"))
    cable.ask()
    daemon.says("ZeroDivisionError")
    for _ in range(30):
        cable.send(report("cursed"))
    assert daemon.process.wait(30) == 1


def test_reports_are_answered_while_the_worker_hangs_and_a_dead_one_is_replaced(stand):
    cable = stand.cable()
    daemon = stand.daemon(cable.table).linked()
    (worker,) = until(lambda: family(daemon.process.pid)[1:])
    os.kill(worker, signal.SIGSTOP)
    step = serving(cable)
    until(lambda: step() and daemon.status()["rounds"])
    assert daemon.status()["life_left_h"] is None
    os.kill(worker, signal.SIGKILL)
    until(lambda: step() and daemon.status()["life_left_h"])


def test_a_step_of_the_wall_clock_changes_nothing(stand):
    cable, offset = stand.cable(), stand.folder / "offset"
    offset.symlink_to("0")
    prelude = (
        "import os, time; real = time.time; time.time = lambda: "
        f"real() + int(os.readlink('{offset}'))"
    )
    daemon, step = stand.daemon(cable.table, prelude=prelude, check_in_s=1), serving(cable)
    until(lambda: step() and daemon.status()["life_left_h"])
    before = daemon.status()
    for seconds in (86400, -86400):
        (stand.folder / "next").symlink_to(str(seconds))
        (stand.folder / "next").replace(offset)
        until(lambda s=seconds: step() and abs(daemon.status()["time"] - before["time"] - s) < 600)
    after = daemon.status()
    assert (after["rounds"], after["nodes"][0]["state"]) == (before["rounds"], "live")
    assert after["nodes"][0]["mah"] == pytest.approx(before["nodes"][0]["mah"], abs=0.1)


@pytest.mark.parametrize(
    "content", [b"", b"SQLite format 3\0", bytes(8192)], ids=["empty", "cut", "zeros"]
)
def test_a_damaged_state_is_kept_aside_and_the_field_is_served(stand, content):
    cable, state = stand.cable(), stand.folder / "site" / "state"
    state.mkdir(parents=True)
    (state / "state.db").write_bytes(content)
    stand.daemon(cable.table).says("the state was damaged")
    until(serving(cable))
    assert (state / "state.db.damaged-1").read_bytes() == content


def test_a_full_disk_is_told_of_and_the_field_is_served(stand):
    cable = stand.cable()
    # No file may grow past this, which fails a write as a full disk does.
    prelude = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))"
    stand.daemon(cable.table, prelude=prelude).says("the field is still served")
    assert until(serving(cable)) == 1


def test_fresh_sets_the_state_aside(stand):
    cable = stand.cable()
    for flags, known in (((), None), ((), ["a"]), (("--fresh",), [])):
        daemon = stand.daemon(cable.table, *flags)
        if known is None:
            confirmed(cable)
        else:
            assert [node["id"] for node in daemon.status()["nodes"]] == known
        daemon.process.terminate()
        assert daemon.process.wait(30) == 0
    assert (stand.folder / "site/state/state.db.old-1").exists()


def test_systemd_hears_ready_and_the_watchdog_until_the_loop_hangs(stand):
    cable, address = stand.cable(), f"motegate-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{address}")
        systemd.settimeout(30)
        env = {"NOTIFY_SOCKET": f"@{address}", "WATCHDOG_USEC": "200000"}
        daemon = stand.daemon(cable.table, env=env, prelude=BUG % "__import__('time').sleep(999)")
        assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        daemon.linked()
        cable.send(report("cursed"))
        systemd.settimeout(1)
        with pytest.raises(TimeoutError):
            [systemd.recv(99) for _ in range(200)]
        assert daemon.process.poll() is None


def test_without_highspy_it_still_runs_a_field(stand):
    cable, hiding = stand.cable(), stand.folder / "hiding"
    hiding.mkdir()
    (hiding / "sitecustomize.py").write_text("import sys; sys.modules['highspy'] = None")
    daemon, step = stand.daemon(cable.table, env={"PYTHONPATH": str(hiding)}), serving(cable)
    until(lambda: step() and daemon.status()["life_left_h"])
    assert "using `paper`" in daemon.log()
    assert "highspy" in daemon.trouble("scheduler_fallback")["cause"]
    daemon.edit("[schedule]", '[schedule]\nscheduler = "paper"')
    daemon.client.reload()
    assert daemon.troubles("scheduler_fallback") == []
