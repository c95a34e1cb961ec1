"""The JSON spelling of a snapshot and of an event. Other programs rely on it: only add keys.

A position is `x`, `y` and `z` in metres, and `lat` and `lon`, each left out where unknown. Any
other unknown is null. Times are seconds since 1970. Readers ignore the keys that they do not know,
and do without those that a daemon of an earlier release does not send.
"""

import dataclasses
import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeVar, get_args

from gateway.model.events import Event
from gateway.model.geometry import Origin, Position, axes
from gateway.model.health import Health, judge
from gateway.model.json_values import Json, finite
from gateway.model.plan import StepDown
from gateway.model.saved import Hold
from gateway.model.site import PRIORITIES, Path2D, Shape
from gateway.model.snapshot import (
    CoverView,
    LinkView,
    NodeState,
    NodeView,
    Snapshot,
    TargetState,
    TargetView,
)
from gateway.model.troubles_json import trouble_to_json, troubles_from_json, troubles_in_brief

_View = TypeVar("_View", NodeView, TargetView)


def summary_to_json(snapshot: Snapshot) -> Json:
    """Health, counts, life left and the gravest troubles: under 4 kB, whatever the field."""
    return _summary(snapshot, judge(snapshot))


def snapshot_to_json(snapshot: Snapshot) -> Json:
    """Everything, with the `summary`, and under `attention` the ids of nodes that need it."""
    health = judge(snapshot)
    return {
        "site": snapshot.site,
        "time": snapshot.time,
        "mode": snapshot.mode,
        "scheduler": snapshot.scheduler,
        "uptime_s": snapshot.uptime_s,
        "life_left_h": finite(snapshot.life_left_h),
        "rest_left_h": finite(snapshot.rest_left_h),
        "bound_h": finite(snapshot.bound_h),
        "bound_assumes": snapshot.bound_assumes,
        "vital_left_h": finite(snapshot.vital_left_h),
        "without_end": _without_end(snapshot),
        "date_in_h": snapshot.date_in_h,
        "step_downs": [step._asdict() for step in snapshot.step_downs],
        "origin": snapshot.origin and {"lat": snapshot.origin.lat, "lon": snapshot.origin.lon},
        "rounds": snapshot.rounds,
        "reports": snapshot.reports,
        "level_changes": snapshot.level_changes,
        "dropped": dict(snapshot.dropped),
        "summary": _summary(snapshot, health),
        "attention": list(health.nodes),
        "troubles": [trouble_to_json(trouble) for trouble in health.troubles],
        "links": [_link_to_json(link) for link in snapshot.links],
        "nodes": _placed(snapshot.nodes, _node_to_json, snapshot.origin),
        "targets": _placed(snapshot.targets, _target_to_json, snapshot.origin),
        "covers": [_cover_to_json(cover) for cover in snapshot.covers],
        "more_covers": snapshot.more_covers,
        "events": [event_to_json(event) for event in snapshot.events],
    }


def snapshot_from_json(json: Json) -> Snapshot:
    return Snapshot(
        site=json["site"],
        time=json["time"],
        mode=json["mode"],
        scheduler=json["scheduler"],
        uptime_s=json["uptime_s"],
        life_left_h=_life_h(json, "life_left_h"),
        bound_h=_life_h(json, "bound_h"),
        rounds=json["rounds"],
        reports=json["reports"],
        level_changes=json["level_changes"],
        dropped=json["dropped"],
        links=tuple(map(_link_from_json, json["links"])),
        nodes=tuple(map(_node_from_json, json["nodes"])),
        targets=tuple(map(_target_from_json, json["targets"])),
        covers=tuple(map(_cover_from_json, json["covers"])),
        events=tuple(map(event_from_json, json["events"])),
        troubles=troubles_from_json(json),
        rest_left_h=_life_h(json, "rest_left_h"),
        bound_assumes=json.get("bound_assumes", ""),
        date_in_h=json.get("date_in_h"),
        vital_left_h=_life_h(json, "vital_left_h"),
        step_downs=tuple(
            StepDown(s["at_h"], s["target"], s["watchers"]) for s in json.get("step_downs", ())
        ),
        more_covers=json.get("more_covers", 0),
        origin=Origin(at["lat"], at["lon"]) if (at := json.get("origin")) else None,
    )


def event_to_json(event: Event) -> Json:
    return {
        "time": event.time,
        "kind": event.kind,
        "severity": event.severity,
        "text": event.text,
        "nodes": list(event.nodes),
        "targets": list(event.targets),
    }


def event_from_json(json: Json) -> Event:
    nodes, targets = tuple(json["nodes"]), tuple(json["targets"])
    return Event(json["kind"], json["text"], nodes, targets, json["time"])


def _summary(snapshot: Snapshot, health: Health) -> Json:
    nodes = Counter(node.state for node in snapshot.nodes)
    targets = Counter(target.state for target in snapshot.targets)
    sensing = sum(n.level > 0 and n.state not in ("expected", "silent") for n in snapshot.nodes)
    return {
        "site": snapshot.site,
        "time": snapshot.time,
        "mode": snapshot.mode,
        "health": health.verdict,
        **troubles_in_brief(health.troubles),
        "life_left_h": finite(snapshot.life_left_h),
        "rest_left_h": finite(snapshot.rest_left_h),
        "without_end": _without_end(snapshot),
        "targets": {"total": targets.total(), **{s: targets[s] for s in get_args(TargetState)}},
        "nodes": {
            "total": nodes.total(),
            "sensing": sensing,
            "attention": len(health.nodes),
            **{state: nodes[state] for state in get_args(NodeState)},
        },
        "links": {"total": len(snapshot.links), "up": sum(link.up for link in snapshot.links)},
    }


def _placed(
    views: Sequence[_View], to_json: Callable[[_View], Json], origin: Origin | None
) -> list[Json]:
    """Each in JSON, with its position."""
    degrees = origin.all_to_degrees(view.position for view in views) if origin else {}
    spelled = [to_json(view) for view in views]
    for view, json in zip(views, spelled, strict=True):
        json.update(axes(view.position))
        if degrees and view.position:
            json["lat"], json["lon"] = degrees[view.position]
    return spelled


def _node_to_json(node: NodeView) -> Json:
    return {
        "id": node.id,
        "state": node.state,
        "level": node.level,
        "wanted": node.wanted,
        "pct": node.pct,
        "mah": node.mah,
        "drain": node.drain,
        "hw": node.hw,
        "range_m": node.range_m,
        "link": node.link,
        "heard_ago_s": node.heard_ago_s,
        "hold": node.hold and dataclasses.asdict(node.hold),
        "error_m": finite(node.error_m),
        "kept_up": node.kept_up,
        "kind": node.kind,
        "downlinks_left": node.downlinks_left,
        "supply": node.supply,
        "harvest_ma": node.harvest_ma,
        "fov_deg": node.fov_deg,
        "heading": node.heading,
    }


def _node_from_json(json: Json) -> NodeView:
    return NodeView(
        id=json["id"],
        state=json["state"],
        level=json["level"],
        wanted=json["wanted"],
        pct=json["pct"],
        mah=json["mah"],
        drain=json["drain"],
        hw=json["hw"],
        position=_position(json),
        range_m=json["range_m"],
        link=json["link"],
        heard_ago_s=json["heard_ago_s"],
        hold=json["hold"] and Hold(*(json["hold"][key] for key in ("level", "left_s", "force"))),
        error_m=json.get("error_m") or 0,
        kept_up=json.get("kept_up"),
        kind=json.get("kind"),
        downlinks_left=json.get("downlinks_left"),
        supply=json.get("supply", "battery"),
        harvest_ma=json.get("harvest_ma"),
        fov_deg=json.get("fov_deg"),
        heading=json.get("heading"),
    )


def _target_to_json(target: TargetView) -> Json:
    return {
        "id": target.id,
        "state": target.state,
        "covered_by": target.covered_by,
        "in_reach": target.in_reach,
        "watchers": target.watchers,
        "priority": target.priority,
        "share": target.share,
        "shape": target.shape and _shape_to_json(target.shape),
        "left_h": finite(target.left_h),
        "without_end": ["left_h"] if target.left_h == math.inf else [],
        "weak": target.weak,
    }


def _target_from_json(json: Json) -> TargetView:
    return TargetView(
        id=json["id"],
        state=json["state"],
        position=_position(json),
        covered_by=json["covered_by"],
        in_reach=json["in_reach"],
        watchers=json.get("watchers", 1),
        priority=json.get("priority", PRIORITIES["medium"]),
        share=json.get("share"),
        shape=_shape_from_json(json["shape"]) if json.get("shape") else None,
        left_h=_life_h(json, "left_h"),
        weak=json.get("weak", False),
    )


def _cover_to_json(cover: CoverView) -> Json:
    return {
        "starts_in_h": finite(cover.starts_in_h),
        "hours": finite(cover.hours),
        "levels": dict(cover.levels),
    }


def _cover_from_json(json: Json) -> CoverView:
    """Null is a time without end."""
    times = (json["starts_in_h"], json["hours"])
    starts_in_h, hours = (math.inf if each is None else each for each in times)
    return CoverView(starts_in_h, hours, json["levels"])


def _link_to_json(link: LinkView) -> Json:
    return {
        "name": link.name,
        "up": link.up,
        "problem": link.problem,
        "reports": link.reports,
        "commands": link.commands,
    }


def _link_from_json(json: Json) -> LinkView:
    return LinkView(json["name"], json["up"], json["problem"], json["reports"], json["commands"])


def _position(json: Json) -> Position | None:
    return Position(json["x"], json["y"], json.get("z")) if "x" in json else None


def _life_h(json: Json, key: str) -> float | None:
    """Null is a life that is not known, unless `without_end` names its key."""
    hours: float | None = json.get(key)
    if hours is None and key in json.get("without_end", ()):
        return math.inf
    return hours


def _without_end(snapshot: Snapshot) -> list[str]:
    keys = ("life_left_h", "rest_left_h", "vital_left_h", "bound_h")
    return [key for key in keys if getattr(snapshot, key) == math.inf]


def _shape_to_json(shape: Shape) -> Json:
    def path(points: Path2D) -> list[list[float]]:
        return [[round(x, 3), round(y, 3)] for x, y in points]

    areas = [list(map(path, rings)) for rings in shape.areas]
    return {"areas": areas, "lines": list(map(path, shape.lines))}


def _shape_from_json(json: Json) -> Shape:
    def path(points: list[list[float]]) -> Path2D:
        return tuple((x, y) for x, y in points)

    areas = tuple(tuple(map(path, rings)) for rings in json["areas"])
    return Shape(areas, tuple(map(path, json["lines"])))
