"""The controller's knowledge as frozen values: to show, and to save."""

from itertools import islice

from gateway.control.field.field import Field
from gateway.control.node.record import NodeRecord
from gateway.control.planning.follower import PlanFollower
from gateway.model.saved import SavedNode
from gateway.model.snapshot import CoverView, NodeView, TargetState, TargetView

_COVERS_SHOWN = 12


def node_view(node: NodeRecord, field: Field, now: float) -> NodeView:
    hardware, charge, route = node.fitting.hardware, node.endurance.charge, node.reported.route
    level = node.level
    return NodeView(
        id=node.id,
        state=node.state.name,
        level=level,
        wanted=field.cover.wanted(node),
        pct=round(100 * charge.mah / hardware.capacity_mah, 2),
        mah=charge.mah,
        drain=round(charge.drain, 3),
        hw=node.fitting.hw,
        position=node.position,
        range_m=hardware.range_m[level - 1] if level and hardware.range_m and node.heard else 0,
        link=route.link if route else None,
        heard_ago_s=round(now - node.counters.heard_at, 3) if route else None,
        hold=node.ordered.hold_from(now),
    )


def target_views(field: Field) -> tuple[TargetView, ...]:
    views, tallies = [], field.tallies
    for target, covered_by, in_reach in zip(
        field.site.targets, tallies.sensing.count, tallies.in_reach, strict=True
    ):
        state: TargetState = "covered" if covered_by else "uncovered" if in_reach else "unreachable"
        able = sum(level <= node.cap for node, level in in_reach.items() if node.heard)
        views.append(TargetView(target.id, state, target.position, covered_by, able))
    return tuple(views)


def cover_views(follower: PlanFollower, now: float) -> tuple[CoverView, ...]:
    views: list[CoverView] = []
    starts_in_h = 0.0
    for cover in islice(follower.covers, _COVERS_SHOWN):
        hours = cover.hours if views else max(follower.ends_at - now, 0) / 3600
        views.append(CoverView(starts_in_h, hours, cover.levels))
        starts_in_h += hours
    return tuple(views)


def saved_node(node: NodeRecord, now: float) -> SavedNode:
    """Only what was reported, learnt or ordered: the node file speaks for itself."""
    charge = node.endurance.charge
    return SavedNode(
        id=node.id,
        mah=charge.mah,
        level=node.level,
        drain=charge.drain,
        position=node.estimate.position,
        hw=node.reported.hw,
        hold=node.ordered.hold_from(now),
    )
