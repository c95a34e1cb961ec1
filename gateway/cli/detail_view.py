"""One node or target in full, as a person reads it."""

import math
import time
from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from gateway.cli.output import table
from gateway.cli.status_view import (
    charge_in_words,
    headline,
    hold_in_words,
    level_in_words,
    trouble_lines,
)
from gateway.model.geometry import Position
from gateway.model.health import judge
from gateway.model.site import PRIORITIES
from gateway.model.snapshot import NodeView, Snapshot, TargetView
from gateway.model.snapshot_detail import Detail, ReachView
from gateway.model.words import count, duration, printable

_EVENTS = 8
_REACH_HEADERS = (">from level", ">could last", "")
_Facts = Iterator[tuple[str, str]]


def detail_view(snapshot: Snapshot, detail: Detail, most_rows: int | None) -> RenderableType:
    """The snapshot must have the node or target."""
    id, is_node = detail.id, detail.kind == "node"
    nodes = {node.id: node for node in snapshot.nodes}
    targets = {target.id: target for target in snapshot.targets}
    health, facts = judge(snapshot), Table.grid(padding=(0, 2))
    for name, value in (
        _of_node(nodes[id], snapshot, detail) if is_node else _of_target(targets[id], detail)
    ):
        facts.add_row(Text(name, "dim"), printable(value))
    parts: list[RenderableType] = [headline(snapshot, health), Text(), facts]
    if troubles := [t for t in health.troubles if id in (t.nodes if is_node else t.targets)]:
        parts += [Text(), *trouble_lines(troubles, everything=False)]

    reach = [each for each in detail.reach if each.node in nodes and each.target in targets]
    shown, rows = reach[:most_rows], list[tuple[str, ...]]()
    if not reach:
        parts += [Text(), Text("It reaches no target." if is_node else "No node reaches it.")]
    elif is_node:
        rows = [(r.target, targets[r.target].state, *_reach_in_words(r)) for r in shown]
        parts += [Text(), table(("target", "state", *_REACH_HEADERS), rows)]
    else:
        rows = [(r.node, *_state_and_charge(nodes[r.node]), *_reach_in_words(r)) for r in shown]
        parts += [Text(), table(("node", "state", ">charge", *_REACH_HEADERS), rows)]
    if len(shown) < len(reach):
        parts.append(Text(f"{len(reach) - len(shown):,} more; --all shows them"))

    events = [e for e in snapshot.events if id in (e.nodes if is_node else e.targets)][-_EVENTS:]
    parts += [Text()] * bool(events)
    for event in events:
        when = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(event.time))
        parts.append(Text.assemble((when, "dim"), "  ", printable(event.text)))
    return Group(*parts)


def _of_node(node: NodeView, snapshot: Snapshot, detail: Detail) -> _Facts:
    yield "node", node.id
    yield "state", node.state
    reaches = f", with a range of {node.range_m:g} m" if node.range_m else ""
    yield "level", level_in_words(node) + reaches
    if node.kept_up:
        yield "kept up", node.kept_up
    if node.hold:
        yield "hold", hold_in_words(node.hold)
    elif duty := next((cover for cover in snapshot.covers if node.id in cover.levels), None):
        when = f"in {duration(duty.starts_in_h)}" if duty.starts_in_h else "now"
        yield "duty", f"level {duty.levels[node.id]} {when}, for {duration(duty.hours)}"
    if node.supply == "mains":
        yield "charge", "on the mains"
    else:
        known = "" if node.state not in ("silent", "expected") else ", by its last estimate"
        yield "charge", f"{node.pct:.0f}%, or {node.mah:.4g} mAh{known}"
        yield "drain", f"{node.drain:.2f} times its table's"
    if node.harvest_ma is not None:
        yield "panel", f"plans count on {node.harvest_ma:.3g} mA"
    yield "hardware", node.hw
    error = f", to within {node.error_m:g} m" if node.error_m and node.position else ""
    yield "position", _place(node.position, detail) + error
    if node.fov_deg:
        facing = "an unknown way" if node.heading is None else f"{node.heading:g}°"
        yield "view", f"{node.fov_deg:g}° wide, facing {facing}"
    if node.heard_ago_s is None:
        yield "heard", "not since the gateway started"
    else:
        kind = "" if node.kind == "wire" else f" ({node.kind})"
        yield "heard", f"{duration(node.heard_ago_s / 3600)} ago, on {node.link}{kind}"
    if node.downlinks_left is not None:
        yield "downlinks", f"{node.downlinks_left} left of a day's"


def _of_target(target: TargetView, detail: Detail) -> _Facts:
    yield "target", target.id
    share = "" if target.share is None else f"; {_percent(target.share)} of it is covered"
    yield "state", target.state.replace("_", " ") + share
    yield "watchers", f"{target.covered_by} now, {target.watchers} needed, {target.in_reach} able"
    if target.left_h == math.inf:
        yield "time left", "without end"
    elif target.left_h is not None:
        weak = "; it is among the first to run out" * target.weak
        yield "time left", f"at most {duration(target.left_h)}{weak}"
    if target.priority != PRIORITIES["medium"]:
        yield "priority", str(target.priority)
    if target.shape:
        parts = (len(target.shape.areas), "area"), (len(target.shape.lines), "line")
        yield "shape", " and ".join(count(*part) for part in parts if part[0])
    yield "position", _place(target.position, detail)


def _percent(share: float) -> str:
    """Only all of it is 100%."""
    return f"{share if share >= 1 else min(share, 0.999):.1%}"


def _place(position: Position | None, detail: Detail) -> str:
    if position is None:
        return "not known"
    height = "" if position.z is None else f", {position.z:g} m up"
    if detail.lat is not None:
        return f"{detail.lat:.6f}, {detail.lon:.6f}{height}"
    return f"x {position.x:.1f} m, y {position.y:.1f} m{height}"


def _state_and_charge(node: NodeView) -> tuple[str, str]:
    return node.state, charge_in_words(node)


def _reach_in_words(reach: ReachView) -> tuple[str, str, str]:
    if not reach.sure:
        return "", "", "only possibly in range"
    lasts = "without end" if reach.left_h == math.inf else duration(reach.left_h)
    part = "" if reach.share is None or reach.share >= 1 else f"{_percent(reach.share)} of it"
    remarks = ", ".join(filter(None, ("sensing" * reach.sensing, part)))
    return str(reach.level), lasts if reach.left_h else "-", remarks
