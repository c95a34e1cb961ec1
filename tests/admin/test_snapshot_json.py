import json
import math
from pathlib import Path
from typing import get_args

import pytest

from gateway.model.health import judge
from gateway.model.snapshot import CoverView
from gateway.model.snapshot_json import snapshot_from_json, snapshot_to_json, summary_to_json
from gateway.model.troubles import Trouble, TroubleKind
from tests.snapshots import ailing, bad_readings, node, snapshot, target

KINDS = get_args(TroubleKind)


@pytest.mark.parametrize("made", [snapshot, ailing])
def test_a_snapshot_survives_json(made):
    text = json.dumps(snapshot_to_json(made()), allow_nan=False)
    assert snapshot_from_json(json.loads(text)) == made()


def test_a_position_has_only_the_axes_that_are_known():
    spelled = snapshot_to_json(snapshot())
    things = [*spelled["nodes"], spelled["targets"][0]]
    assert [[thing[a] for a in "xyz" if a in thing] for thing in things] == [[1, 2], [], [5, 6, 7]]


def test_an_endless_life_is_still_json():
    spelled = snapshot_to_json(snapshot(life_left_h=math.inf, bound_h=math.inf))
    assert json.loads(json.dumps(spelled, allow_nan=False))["summary"]["life_left_h"] is None


def test_a_cover_without_end_survives_json():
    made = snapshot(covers=(CoverView(0, math.inf, {"n1": 1}), CoverView(math.inf, 1, {})))
    assert snapshot_from_json(snapshot_to_json(made)).covers == made.covers


def test_the_summary_stays_small_when_one_trouble_names_a_large_field():
    nodes = tuple(node(f"n{i}", "silent") for i in range(10_000))
    silent = Trouble("silent", "10,000 nodes silent", "look", tuple(node.id for node in nodes))
    status = snapshot_to_json(snapshot(nodes=nodes, troubles=(silent,)))
    summary = status["summary"]
    assert summary["nodes"]["silent"] == summary["nodes"]["attention"] == 10_000
    assert summary["nodes"]["sensing"] == 0
    assert summary["troubles"][0]["count"] == len(status["troubles"][0]["nodes"]) == 10_000
    assert len(json.dumps(summary)) < 1000


def test_many_of_one_kind_are_folded_in_the_summary_and_hide_no_other_kind():
    silent = Trouble("silent", "x is silent", "look", ("x",))
    status = snapshot_to_json(snapshot(troubles=(silent, *bad_readings(10_000))))
    assert status["summary"]["problems"] == [
        "n0 reports a pct of 101",
        "n1 reports a pct of 102",
        "and 9,998 more of that kind: n2, n3, n4 and 9995 more",
        "x is silent",
    ]
    assert [trouble["count"] for trouble in status["summary"]["troubles"]] == [1, 1, 9998, 1]
    assert len(status["troubles"]) == len(status["attention"]) == 10_001


@pytest.mark.parametrize("word", ["n", "n" * 100, "n" * 5000, "\N{SATELLITE}" * 300])
def test_the_summary_is_under_4_kb_with_every_kind_of_trouble_and_counts_what_it_leaves_out(word):
    troubles = tuple(
        Trouble(kind, word, word, (f"{word}{i}",) * 20, (f"{word}{i}",) * 20, word)
        for kind in KINDS
        for i in range(2)
    )
    summary = summary_to_json(snapshot(troubles=troubles))
    assert len(json.dumps(summary)) < 4000
    assert summary["troubles"][0]["kind"] == "uncovered"
    assert len(summary["troubles"]) + summary["more_troubles"] == len(troubles)
    assert f"{summary['more_troubles']} lesser troubles" in summary["problems"][-1]


def test_troubles_come_gravest_first_and_a_later_releases_kind_last():
    troubles = tuple(Trouble(kind, "", "") for kind in ("unheard_of", *reversed(KINDS)))
    ordered = judge(snapshot(troubles=troubles)).troubles
    assert [trouble.kind for trouble in ordered] == [*KINDS, "unheard_of"]


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, "ok"),
        ({"mode": "observing"}, "ok"),
        ({"mode": "starting", "nodes": (node("a", "expected"),)}, "ok"),
        *(({"troubles": (Trouble(kind, "", ""),)}, "attention") for kind in KINDS[1:]),
        (
            {
                "mode": "starting",
                "targets": (target("t", "uncovered"),),
                "troubles": (Trouble("waiting", "", ""),),
            },
            "attention",
        ),
        ({"targets": (target("t"), target("u", "uncovered"))}, "uncovered"),
        ({"targets": (target("u", "unreachable"),)}, "uncovered"),
    ],
)
def test_the_verdict_follows_the_targets_and_then_the_troubles(changes, verdict):
    assert judge(snapshot(**changes)).verdict == verdict


def test_the_status_of_a_daemon_of_the_first_release_is_still_read():
    status = json.loads(Path(__file__).with_name("status-first-release.json").read_text())
    health = judge(snapshot_from_json(status))
    assert health.verdict == status["summary"]["health"]
    assert [trouble.cause for trouble in health.troubles] == status["summary"]["problems"]
    assert sorted(health.nodes) == sorted(status["attention"])
