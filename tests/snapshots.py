"""Snapshots to spell, judge, store and print."""

from dataclasses import replace

from gateway.model.events import Event
from gateway.model.geometry import Position
from gateway.model.saved import Hold
from gateway.model.snapshot import CoverView, LinkView, NodeView, Snapshot, TargetView
from gateway.model.troubles import Trouble


def node(id, state="live", **changes):
    usual = NodeView(
        id, state, 1, 1, 80.0, 2000.0, 1.0, "default", Position(1, 2), 25, "mqtt", 3.5, None
    )
    return replace(usual, **changes)


def target(id, state="covered"):
    return TargetView(id, state, Position(5, 6, 7), int(state == "covered"), 2)


def snapshot(**changes):
    usual = Snapshot(
        site="orchard",
        mode="running",
        scheduler="ga-ts",
        uptime_s=7200,
        life_left_h=2400.0,
        bound_h=2450.0,
        nodes=(node("n1"), node("n2", "held", level=0, wanted=0, hold=Hold(0, 90), position=None)),
        targets=(target("gate"), target("well")),
        covers=(CoverView(0, 12.5, {"n1": 1}),),
        rounds=12,
        reports=240,
        level_changes=3,
        dropped={"stale": 2},
        time=1_800_000_000,
        links=(LinkView("mqtt", True, reports=240, commands=238),),
        events=(Event("node_joined", "n1 joined", ("n1",), time=1_799_999_000),),
    )
    return replace(usual, **changes)


def bad_readings(number):
    """One trouble for each node, each with its own value."""
    return tuple(
        Trouble("bad_reading", f"n{i} reports a pct of {101 + i}", "send 0 to 100", (f"n{i}",))
        for i in range(number)
    )


def ailing():
    """A snapshot with something in every field that a healthy one leaves empty."""
    return snapshot(
        life_left_h=0.0,
        rest_left_h=2.2,
        bound_assumes="that the batteries are as full as their voltages suggest",
        nodes=(
            node("n1", level=2, wanted=0, kept_up="nothing else surely covers gate", error_m=4.5),
            node("n2", "suspect"),
        ),
        targets=(target("gate"), target("well", "doubtful")),
        troubles=(
            Trouble("coverage_over", "gate has no node with charge", "add one", targets=("gate",)),
            Trouble("link_down", "mqtt is down: refused", "start the broker", part="mqtt"),
            Trouble("resets", "n2 resets when it senses", "check its supply", nodes=("n2",)),
        ),
    )
