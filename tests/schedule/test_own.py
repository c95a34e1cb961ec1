"""A researcher's own scheduler, in real processes, and the examples of its interface."""

import ast
import ctypes
import dataclasses
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import gateway
from gateway import Cover, InputError, check_plan, load_site, make_instance, make_site, plan_site
from gateway.analysis import fields
from gateway.model.problem import HeldNode, Problem
from gateway.model.settings import ScheduleSettings
from gateway.schedule.interface import Budget
from gateway.schedule.registry import make_scheduler, supervised
from tests.support import BIN, ROOT, run, until

EXAMPLES = ("lp-rounding", "memetic", "cuckoo")
# t1 is out of reach. n1 and n2 cover t2 at level 1, and n3 at level 2.
SITE = make_site(
    [[0, 0], [9, 0], [30, 0]], [[999, 0], [5, 0]], range_m=[10, 30], draw_ma=[1, 4], sleep_ma=0.1
)
GOOD = "def schedule(instance):\n    return [(0.5, [1, 0, 0])]\n"


@pytest.fixture
def site_file(tmp_path):
    (tmp_path / "nodes.csv").write_text("id,x,y\na,0,0\nb,9,0\nc,30,0\n")
    (tmp_path / "targets.csv").write_text("id,x,y\ngate,5,0\n")
    (tmp_path / "site.toml").write_text(
        'nodes = "nodes.csv"\ntargets = "targets.csv"\n[hardware.default]\nrange_m = [10, 30]\n'
        'draw_ma = [1, 4]\ncapacity_mah = 1\n[schedule]\nscheduler = "mine.py"\n'
    )
    (tmp_path / "mine.py").write_text(GOOD)
    return tmp_path / "site.toml"


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def fault_of(scheduler, **budget):
    with pytest.warns(UserWarning, match="using `ga-ts`") as caught:
        plan = plan_site(SITE, scheduler=scheduler, **(budget or {"iterations": 1}))
    assert check_plan(SITE, plan) > 1.9
    assert [str(each.message) for each in caught] == [plan.fallback]
    return plan.fallback


def test_it_is_given_the_field_and_a_short_plan_stands(tmp_path):
    def schedule(given):
        (tmp_path / "pid").write_text(str(os.getpid()))
        assert (given.nodes, given.targets) == (("n1", "n2", "n3"), ("t2",))
        assert given.reach().tolist() == [[1], [1], [2]]
        assert given.draw_ma.tolist() == [[0.1, 1, 4]] * 3
        assert (given.needs.tolist(), given.running.tolist()) == ([1], [0, 0, 0])
        assert given.iterations == 7
        assert 1 < given.left_s() < given.seconds <= 2
        assert not any(a.flags.writeable for a in vars(given).values() if hasattr(a, "flags"))
        yield 0.25, np.array([1.0, 0, 0])
        yield Cover(0.125, {"n3": 2})

    plan = plan_site(SITE, scheduler=schedule, seconds=2, iterations=7)
    assert (plan.fallback, check_plan(SITE, plan), plan.unreachable) == ("", 0.375, ("t1",))
    assert 1.9 < plan.bound_h < 2.3
    assert not is_alive((tmp_path / "pid").read_text())


@pytest.mark.parametrize(
    "needs", [{}, {"always_on": [0, 0, 1]}, {"mains": [1, 0, 0], "watchers": 2}]
)
def test_make_instance_gives_what_plan_site_would(tmp_path, needs):
    def fields_of(given):
        return repr({name: value for name, value in vars(given).items() if name[0] != "_"})

    def schedule(given):
        with (tmp_path / "asked").open("a") as file:
            print(json.dumps(fields_of(given)), file=file)
        return [(0.1, given.reach().max(axis=1))]

    site = make_site([[0, 0], [9, 0], [99, 0]], [[5, 0]], range_m=[10], draw_ma=[1], **needs)
    plan_site(site, scheduler=schedule, iterations=7, seed=3)
    first = json.loads((tmp_path / "asked").read_text().splitlines()[0])
    assert fields_of(make_instance(site, iterations=7, seed=3)) == first


def test_a_field_out_of_reach_has_no_instance():
    with pytest.raises(InputError, match="nothing to schedule"):
        make_instance(make_site([[0, 0]], [[50, 0]], range_m=[10], draw_ma=[1]))


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (None, "returned None"),
        ([], "gave no cover in its 10 s"),
        ([1], "cover 1 is 1, not (hours, levels)"),
        ([(np.nan, [1, 0, 0])], "lasts nan hours"),
        ([(0, [1, 0, 0])], "lasts 0 hours"),
        ([(1, [1, 0])], "shape (2,), for 3 nodes"),
        ([(1, ["1", "0", "0"])], "not numbers"),
        ([(1, [257, 0, 0])], "gives n1 level 257"),
        ([(1, [1, -1, 0])], "gives n2 level -1"),
        ([(1, [1.5, 0, 0])], "gives n1 level 1.5"),
        ([(1, {"n9": 1})], "names 'n9'"),
        ([(0.1, [0, 0, 1])], "cover 1 misses t2"),
        ([(1, [1, 0, 0]), (0.95, [0, 1, 0])], "cover 2 runs n2 past flat, with sleep"),
        ([(1e-9, [1, 0, 0])] * 5001, "over 5,000 covers"),
    ],
)
def test_a_wrong_plan_is_named_and_the_default_stands_in(answer, words):
    assert words in fault_of(lambda instance: answer)


@pytest.mark.parametrize(
    ("schedule", "words"),
    [
        (lambda instance: json.loads("{"), "JSONDecodeError"),
        (lambda instance: sys.exit(3), "called sys.exit(3)"),
        (lambda instance: ctypes.string_at(0), "Segmentation fault"),
    ],
)
def test_a_crash_is_named_with_its_line(schedule, words):
    fault = fault_of(schedule)
    assert words in fault
    assert f"{__file__}, line {schedule.__code__.co_firstlineno}" in fault


def test_a_hang_in_c_is_killed_and_the_default_still_gets_time():
    site, hang = fields.even(80, 25, side_m=300), lambda instance: ctypes.PyDLL(None).sleep(99)
    with pytest.warns(UserWarning, match=r"overran its 0\.\d+ s, and was stopped at .*test_own"):
        plan = plan_site(site, scheduler=hang, seconds=0.6)
    assert plan.lifetime_h > 1.2 * plan_site(site, seconds=1e-9).lifetime_h


def test_imports_are_outside_the_budget_and_prints_spoil_nothing(site_file):
    check = "    print('hello')\n    assert instance.seconds > 0.1\n    return"
    code = "import time\ntime.sleep(0.4)\n" + GOOD.replace("    return", check)
    site_file.with_name("mine.py").write_text(code)
    done = run("motegate", "plan", site_file, "--seconds", 0.3, "--json")
    assert (json.loads(done.stdout)["lifetime_h"], done.stderr) == (0.5, "hello\n")


def test_neither_it_nor_its_children_outlive_a_killed_parent(site_file):
    site_file.with_name("mine.py").write_text(
        "import ctypes, os, subprocess\ndef schedule(instance):\n"
        "    print(os.getpid(), subprocess.Popen(['sleep', '20']).pid)\n"
        "    ctypes.PyDLL(None).sleep(20)\n"
    )
    with subprocess.Popen([BIN / "motegate", "plan", site_file], stderr=subprocess.PIPE) as parent:
        pids = list(map(int, parent.stderr.readline().split()))
        assert list(map(is_alive, pids)) == [True, True]
        parent.kill()
    until(lambda: not any(map(is_alive, pids)), 5)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("gone.py", "cannot read"),
        ("mine.py:shedule", "did you mean `schedule`"),
        ("lab.gone:schedule", "no module `lab.gone`"),
        ("lab.mine:other", "no function `other`"),
        ("broken.py", "line 1"),
        ("gone", "module:function"),
        ("mine", "did you mean `mine.py`"),
        ("mine.schedule", "did you mean `mine.py:schedule`"),
    ],
)
def test_a_name_that_cannot_be_found_is_an_error_and_no_code_is_run(site_file, name, words):
    (lab := site_file.with_name("lab")).mkdir()
    (lab / "__init__.py").write_text("raise SystemExit")
    (lab / "mine.py").write_text(GOOD)
    site_file.with_name("broken.py").write_text("def (")
    site_file.write_text(site_file.read_text().replace("mine.py", name))
    with pytest.raises(InputError, match=rf"schedule\.scheduler: .*{words}"):
        load_site(site_file)


def test_a_module_beside_the_site_file_is_found(site_file):
    site_file.write_text(site_file.read_text().replace("mine.py", "mine:schedule"))
    assert plan_site(load_site(site_file)).lifetime_h == 0.5


def test_each_command_tells_of_a_failure(site_file):
    site_file.with_name("bad.py").write_text("def go(instance):\n    1 / 0\n")
    words = "bad.py, line 2: ZeroDivisionError"
    own = (site_file, "--scheduler", "bad.py:go")
    for command in (("motegate", "plan"), ("motesim", "run")):
        done = run(*command, *own, cwd=site_file.parent)
        assert (done.returncode, done.stderr.count(words)) == (0, 1)
    more = ("--scheduler", "mine.py", "--runs", 1, "--json")
    done = run("motesim", "bench", *own, *more, cwd=site_file.parent)
    ((bad, good),) = json.loads(done.stdout).values()
    assert (done.returncode, set(bad)) == (1, {"scheduler", "failure"})
    assert words in done.stderr
    assert good["share"] == pytest.approx(0.5 / 2.205)


def test_a_failure_stands_until_a_good_answer_and_then_rounds_are_steady(tmp_path):
    calls = tmp_path / "calls"

    def schedule(instance):
        with calls.open("a") as file:
            file.write("x")
        return [(0.5, [1, 0, 0])] if len(calls.read_text()) > 2 else []

    own, problem = supervised(schedule, SITE.schedule, 0), Problem.of(SITE)
    failed = [bool(own.plan(problem, Budget(iterations=1)).fallback) for _ in range(6)]
    assert (failed, calls.read_text()) == ([True] * 3 + [False] * 3, "xxx")


def test_a_cancelled_search_ends_early_and_is_no_failure():
    own = supervised(lambda instance: time.sleep(20), SITE.schedule, 0)
    plan = own.plan(Problem.of(SITE), budget := Budget(15, cancelled=lambda: True))
    assert (plan.fallback, bool(plan.covers)) == ("", True)
    assert budget.left_s > 10


def test_needs_are_checked_and_a_held_node_is_not_woken():
    def plan(levels, **changes):
        own = supervised(lambda instance: [(0.1, levels)], SITE.schedule, 0)
        return own.plan(dataclasses.replace(Problem.of(SITE), **changes), Budget(iterations=1))

    assert "too few nodes on t2" in plan([1, 0, 0], needs=np.array([1, 2])).fallback
    held = plan([1, 1, 0], holds=(HeldNode("n1", 0, 5),))
    assert (held.fallback, held.covers) == ("", (Cover(0.1, {"n2": 1}),))


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_meets_needs_and_gains_from_its_search(name):
    problem = Problem.of(fields.even(60, 16, 1, side_m=250, least_pct=40))
    problem = dataclasses.replace(problem, needs=np.arange(16) % 3 + 1)
    greedy, plan = (
        make_scheduler(ScheduleSettings(name), 0).plan(problem, Budget(iterations=iterations))
        for iterations in (0, 30)
    )
    assert plan.lifetime_h > max(1.005 * greedy.lifetime_h, 0.8 * plan.bound_h)
    for cover in plan.covers:
        levels = np.array([cover.levels.get(node, 0) for node in problem.nodes])
        covering = problem.pairs.target[problem.pairs.level <= levels[problem.pairs.node]]
        assert (np.bincount(covering) >= problem.watchers).all()


def test_the_examples_import_only_public_names():
    for file in (ROOT / "gateway/rivals").glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module == "gateway":
                assert {each.name for each in node.names} <= set(gateway.__all__)
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("gateway"):
                assert node.module.startswith("gateway.rivals.")
