"""What is listed, reported and ordered stays apart, and only its owner writes it."""

import ast
import dataclasses

import pytest

from firmware_proto import Report
from gateway.model.geometry import Position
from gateway.model.site import Hardware, Node
from tests.control.bench import Bench
from tests.support import ROOT, small_site

TABLES = {"default": Hardware((1, 4), 2500, (10, 25)), "short": Hardware((1,), 900, (3,))}


def test_a_reload_forgets_no_failed_sensor():
    bench = Bench(small_site(targets=small_site().targets[:1])).run(3)
    (failed,) = bench.levels
    bench.says[failed] = {"max_level": 0}
    (relief,) = set(bench.run(3).levels) - {failed}
    bench.mute = {failed}
    bench.reload()
    assert set(bench.run(2).levels) == {relief}
    assert bench.troubles()["sensor_failed"].nodes == (failed,)


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_what_is_taken_out_of_the_node_file_gives_way_to_what_the_node_reports(how):
    bench = Bench(small_site(hardware=TABLES, nodes=(Node("a", Position(1, 1), hw="short"),)))
    bench.says["a"] = {"x": 7, "y": 0}
    assert (bench.run(3).view("a").hw, bench.view("a").position) == ("short", Position(1, 1))
    getattr(bench, how)(nodes=(Node("a"),))
    assert (bench.view("a").hw, bench.view("a").position) == ("default", Position(7, 0))


@pytest.mark.parametrize("keys", [{"n": 1}, {"level": 99}, {"hw": "nope"}])
def test_a_refused_report_changes_nothing(keys):
    bench = Bench(small_site(hardware=TABLES)).run(3)
    node, before = bench.nodes["c"], bench.snapshot()
    said = {"boot": node.boot, "n": node.n + 1, "level": 0, "cmd": 0, "hw": "short", "pct": 1}
    assert not bench.hear(Report("c", **said | keys, max_level=0))
    assert dataclasses.replace(bench.snapshot(), dropped={}) == before


def test_reports_that_keep_being_refused_are_a_trouble_and_are_told_of_again_if_they_come_back():
    bench = Bench().run(3)
    for time in (1, 2):
        for n in range(3):
            bench.run(1).hear(Report("z", 1, n, 0, 0, hw="nope"))
        assert "z has no table [hardware.nope]" in bench.troubles()["dropped"].cause
        assert (bench.run(25).troubles(), len(bench.told("limit"))) == ({}, time)


def foreign_writes(path):
    """Each assignment to, or deletion from, an attribute that the module does not itself define."""
    tree = ast.parse(path.read_text())
    written = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load):
            while isinstance(node, ast.Subscript):
                node = node.value
            written += [node] if isinstance(node, ast.Attribute) else []
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            changes = ("append", "add", "clear", "discard", "pop", "remove", "setdefault", "update")
            owner = node.func.value
            # The other objects that have such methods are their own owners.
            if node.func.attr in changes and isinstance(owner, ast.Attribute):
                written += [] if owner.attr in ("roster", "flat") else [owner]
    own = {node.attr for node in written if ast.unparse(node.value) == "self"}
    for cls in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        own |= {ast.unparse(each.target) for each in cls.body if isinstance(each, ast.AnnAssign)}
    return [ast.unparse(node) for node in written if node.attr not in own | {"flat"}]


def test_no_module_writes_anothers_fields(tmp_path):
    (bad := tmp_path / "bad.py").write_text("node.cap = 0\nself.a.b[1] += 2\nnode.told.add(3)")
    assert len(foreign_writes(bad)) == 3
    paths = [
        path for part in ("control", "daemon") for path in ROOT.glob(f"gateway/{part}/**/*.py")
    ]
    assert {path.name: found for path in paths if (found := foreign_writes(path))} == {}
