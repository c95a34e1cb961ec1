import json
import math

import pytest

from gateway.model.health import judge
from gateway.model.snapshot import LinkView
from gateway.model.snapshot_json import snapshot_from_json, snapshot_to_json, summary_to_json
from tests.snapshots import node, snapshot, target


def test_a_snapshot_survives_json():
    text = json.dumps(snapshot_to_json(snapshot()), allow_nan=False)
    assert snapshot_from_json(json.loads(text)) == snapshot()


def test_a_position_has_only_the_axes_that_are_known():
    spelled = snapshot_to_json(snapshot())
    things = [*spelled["nodes"], spelled["targets"][0]]
    assert [[thing[a] for a in "xyz" if a in thing] for thing in things] == [[1, 2], [], [5, 6, 7]]


def test_an_endless_life_is_still_json():
    spelled = snapshot_to_json(snapshot(life_left_h=math.inf, bound_h=math.inf))
    assert json.loads(json.dumps(spelled, allow_nan=False))["summary"]["life_left_h"] is None


def test_the_summary_stays_small_on_a_large_ailing_field():
    nodes = tuple(node(f"n{i}", "silent") for i in range(10_000))
    summary = summary_to_json(snapshot(nodes=nodes))
    assert summary["nodes"]["silent"] == summary["nodes"]["attention"] == 10_000
    assert summary["nodes"]["sensing"] == 0
    assert len(json.dumps(summary)) < 1000


@pytest.mark.parametrize(
    ("changes", "verdict", "problem"),
    [
        ({}, "ok", None),
        ({"mode": "observing"}, "ok", None),
        ({"mode": "starting", "nodes": (node("a", "expected"),)}, "ok", None),
        ({"mode": "paused"}, "attention", "paused"),
        ({"nodes": (node("a", "expected"),)}, "attention", "1 node not heard"),
        ({"nodes": (node("a", "flat"), node("b", "flat"))}, "attention", "2 nodes flat: a, b"),
        ({"links": (LinkView("mqtt", False, "refused"),)}, "attention", "down: mqtt (refused)"),
        ({"targets": (target("t"), target("u", "unreachable"))}, "attention", "reach: u"),
        ({"mode": "starting", "targets": (target("t", "uncovered"),)}, "attention", "waiting"),
        ({"targets": (target("t"), target("u", "uncovered"))}, "uncovered", "uncovered: u"),
        ({"targets": (target("u", "unreachable"),)}, "uncovered", "reach: u"),
    ],
)
def test_health_names_its_reason(changes, verdict, problem):
    health = judge(snapshot(**changes))
    assert health.verdict == verdict
    assert [problem in said for said in health.problems] == ([True] if problem else [])
