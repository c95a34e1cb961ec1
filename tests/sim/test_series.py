"""`motesim run`: its progress, its answer to Ctrl-C, and its time series."""

import csv
import json
import os
import pty
import signal
import subprocess
import sys
import threading

import pytest
from click.testing import CliRunner

from gateway.cli.progress import watching
from gateway.schedule.needs.planner import Planner
from sim_nodes.cli import main
from sim_nodes.conditions import Conditions
from sim_nodes.field.scaling import lasting
from sim_nodes.field.truth import Breach, Truth
from sim_nodes.virtual.series import Series
from sim_nodes.virtual.world import World
from tests.support import BIN, small_site

QUICK = ("--life", "10m", "--scheduler", "greedy")


def motesim(site, *arguments):
    return CliRunner().invoke(
        main, ["run", *map(str, (site, *QUICK, *arguments))], catch_exceptions=False
    )


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_sampling_changes_nothing_of_a_run():
    def end(sampled):
        conditions = Conditions(loss=0.2, drain=(0.8, 1.2), sun_ma=0.1)
        world = World(lasting(small_site(), 3600), conditions, 1, iterations=1)
        if sampled:
            Series(world, 50)
        world.run(3000)
        swarm = world.swarm
        return swarm.truth.score, [m.battery.mah for m in swarm.motes.values()], swarm.rng.random()

    assert end(sampled=True) == end(sampled=False)


def test_a_long_life_has_few_rows_evenly_spaced_and_true():
    world = World(small_site(), Conditions(), 1, iterations=1)
    series = Series(world, 20)
    world.run(500 * world.site.schedule.check_in_s + 1)
    *even, last = series.so_far()
    assert 10 <= len(even) < 20
    assert [s.time_h for s in even] == pytest.approx([k * even[1].time_h for k in range(len(even))])
    assert last.time_h == world.swarm.now / 3600 <= even[-1].time_h + even[1].time_h
    (mote := world.swarm.motes["c"]).spend(world.swarm.now)
    assert last.least_pct == round(mote.pct, 3) < last.mean_pct
    assert (last.targets_covered, last.nodes_sensing, last.nodes_alive) == (2, 1, 3)
    world.swarm.inject.kill("c")
    world.stop_gateway(1000)
    world.swarm.run_until(world.swarm.now + 7)
    last = series.so_far()[-1]
    assert (last.targets_uncovered, last.nodes_alive, last.uncovered_s) == (2, 2, 7)
    assert (last.life_left_h, last.estimated_mean_pct) == (None, None)


def test_the_files_agree_with_the_result_and_leave_it_alone(example):
    example.with_name("targets.csv").write_text("id,x,y\ngate,0,0\n")
    example.with_name("nodes.csv").write_text("id,x,y\na,5,0\nb,0,30\n")
    table, plot = example.with_name("s.csv"), example.with_name("s.svg")
    done = motesim(example, "--json", "--csv", table, "--plot", plot)
    assert (done.exit_code, done.stdout) == (0, motesim(example, "--json").stdout)
    result, rows = json.loads(done.stdout), rows_of(table)
    assert "partial" not in result
    assert int(rows[-1]["level_changes"]) == result["level_changes"]
    assert (rows[0]["life_left_h"], rows[-1]["life_left_h"]) == ("", "0")
    assert 0 < float(rows[20]["life_left_h"]) <= float(rows[20]["bound_left_h"])
    assert "Level changes so far" in plot.read_text()
    assert "by greedy: covered for" in plot.read_text()


def test_a_scheduler_gets_the_iterations_and_the_plot_tells_of_its_failure(example):
    example.with_name("targets.csv").write_text("id,x,y\ngate,0,0\n")
    example.with_name("nodes.csv").write_text("id,x,y\na,5,0\n")
    mine, plot = example.with_name("mine.py"), example.with_name("s.svg")
    mine.write_text("def schedule(given):\n    raise ValueError(given.iterations)\n")
    done = motesim(example, "--scheduler", mine, "--iterations", 7, "--for", "30s", "--plot", plot)
    assert "ValueError: 7;" in done.stderr
    assert "by mine.py (the default stood in for" in plot.read_text()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("--csv", "no/s.csv"), "cannot be written"),
        (("--csv", "s.csv", "--plot", "no/s.png"), "cannot be written"),
        (("--plot", "s.pdf"), ".png or .svg"),
        (("--csv", "s.svg", "--plot", "s.svg"), "the same file"),
        (("--plot", "s.png"), "motegate[plot]"),
    ],
)
def test_a_file_that_cannot_be_made_is_refused_before_the_run(
    example, monkeypatch, arguments, said
):
    monkeypatch.chdir(example.parent)
    if said == "motegate[plot]":
        monkeypatch.setitem(sys.modules, "matplotlib", None)
    done = motesim(example, *arguments)
    assert (done.exit_code, done.stdout, said in done.stderr) == (2, "", True)
    assert not list(example.parent.glob("s.*"))


@pytest.mark.parametrize(("breach", "status"), [(False, 130), (True, 1)])
def test_ctrl_c_lets_an_event_end_and_judges_only_what_was_due(
    example, monkeypatch, breach, status
):
    delivered, after = Truth.delivered, []

    def interrupting(truth, node, boot, sent_at, silent_in_s, now):
        if now > 100:
            signal.raise_signal(signal.SIGINT)
            truth.score.breaches += [Breach(now, node, "gate")] * breach
            after.append(now)
        delivered(truth, node, boot, sent_at, silent_in_s, now)

    monkeypatch.setattr(Truth, "delivered", interrupting)
    (scenario := example.with_name("scenario.toml")).write_text(
        "expect = [{at_s = 90, covered = false}, {at_s = 400, covered = true}, {lifetime_h = 9}]"
    )
    done = motesim(example, "--scenario", scenario, "--json")
    result = json.loads(done.stdout)
    assert (done.exit_code, result["partial"], result["expectations_not_due"]) == (status, True, 2)
    assert [result["simulated_h"] * 3600] == pytest.approx(after)
    assert result["failures"][0] == "at 90 s all was covered"
    assert len(result["failures"]) == 1 + breach


def test_ctrl_c_cancels_a_search_and_writes_the_files(example, monkeypatch):
    plan = Planner.plan

    def search(scheduler, problem, budget):
        assert not budget.over()
        signal.raise_signal(signal.SIGINT)  # it must not raise: HiGHS would crash in a callback
        cancelled.append(budget.over())
        return plan(scheduler, problem, budget)

    cancelled = []
    monkeypatch.setattr(Planner, "plan", search)
    table, plot = example.with_name("s.csv"), example.with_name("s.svg")
    done = motesim(example, "--csv", table, "--plot", plot)
    assert (done.exit_code, done.stdout[:8]) == (130, "PARTIAL:")
    assert cancelled == [True]
    assert float(rows_of(table)[-1]["time_h"]) > 0
    assert "partial run" in plot.read_text()


@pytest.mark.parametrize(("began", "printed"), [(True, "heard\n"), (False, "")])
def test_a_second_ctrl_c_or_one_before_the_run_ends_it_at_once(began, printed):
    program = f"""if True:
        import signal
        from unittest.mock import Mock
        from sim_nodes.cli.interruption import Interruption
        interruption = Interruption()
        interruption.swarm = Mock() if {began} else None
        with interruption.listening():
            for _ in range(2):
                signal.raise_signal(signal.SIGINT)
                print("heard", flush=True)
    """
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout, "no result" in done.stderr) == (130, printed, not began)


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """A suite that runs as a background job inherits a SIGINT that is ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_a_terminal_shows_the_time_and_the_life_left(example):
    ours, theirs = pty.openpty()
    command = [BIN / "motesim", "run", example, "--scheduler", "greedy"]
    env = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=env) as process:
        os.close(theirs)
        try:
            shown = b""
            while b"of life left" not in shown:
                shown += os.read(ours, 4096)
            process.send_signal(signal.SIGINT)
            assert process.communicate()[0].startswith(b"PARTIAL")
        finally:
            process.kill()
            os.close(ours)
    assert (process.returncode, b" at " in shown) == (130, True)


@pytest.mark.parametrize(("first_line_s", "lines"), [(0, {"Going: 50%, half"}), (1e6, set())])
def test_with_no_terminal_only_long_work_gives_plain_lines(capsys, first_line_s, lines):
    reads = threading.Semaphore(0)

    def read():
        reads.release()
        return 0.5, "half"

    with watching("Going", read, first_line_s, 0.001):
        reads.acquire()
    assert set(capsys.readouterr().err.splitlines()) == lines


@pytest.mark.parametrize(
    "fault", [("deafen", 5), ("unshare_id",), ("mend",), ("kill",), ("share_id",), ("sun", 1)]
)
def test_a_fault_names_an_unknown_id(fault):
    swarm = World(small_site(), Conditions(), 1).swarm
    with pytest.raises(ValueError, match="no simulated mote is named 'A'; did you mean `a`"):
        getattr(swarm.inject, fault[0])("A", *fault[1:])
