"""The controller's knowledge as frozen values: to show, and to save."""

import dataclasses
import math
from itertools import islice

from gateway.control.field.roster import Roster
from gateway.control.node.record import NodeRecord
from gateway.control.planning.follower import PlanFollower
from gateway.model.saved import Hold, SavedNode
from gateway.model.snapshot import CoverView, NodeView, TargetState, TargetView

_COVERS_SHOWN = 12


def node_view(member: NodeRecord, now: float) -> NodeView:
    hardware, level = member.hardware, 0 if member.silent else member.session.level
    return NodeView(
        id=member.id,
        state=member.state(now),
        level=level,
        wanted=member.wanted,
        pct=round(100 * member.charge.mah / hardware.capacity_mah, 2),
        mah=member.charge.mah,
        drain=round(member.charge.drain, 3),
        hw=member.hw,
        position=member.position,
        range_m=hardware.range_m[level - 1] if level and hardware.range_m and member.heard else 0,
        link=member.route.link if member.route else None,
        heard_ago_s=round(now - member.session.heard_at, 3) if member.route else None,
        hold=_hold(member, now),
    )


def target_views(roster: Roster) -> tuple[TargetView, ...]:
    views = []
    for target, covered_by, in_reach in zip(
        roster.site.targets, roster.sensing.count, roster.in_reach, strict=True
    ):
        state: TargetState = "covered" if covered_by else "uncovered" if in_reach else "unreachable"
        able = sum(level <= member.cap for member, level in in_reach.items() if member.heard)
        views.append(TargetView(target.id, state, target.position, covered_by, able))
    return tuple(views)


def cover_views(course: PlanFollower, now: float) -> tuple[CoverView, ...]:
    views: list[CoverView] = []
    starts_in_h = 0.0
    for cover in islice(course.covers, _COVERS_SHOWN):
        hours = cover.hours if views else max(course.ends_at - now, 0) / 3600
        views.append(CoverView(starts_in_h, hours, cover.levels))
        starts_in_h += hours
    return tuple(views)


def saved_node(member: NodeRecord, now: float) -> SavedNode:
    listed = member.listed
    return SavedNode(
        id=member.id,
        mah=member.charge.mah,
        level=0 if member.silent else member.session.level,
        drain=member.charge.drain,
        position=None if listed and listed.position else member.position,
        hw=None if listed and listed.hw else member.hw,
        hold=_hold(member, now),
    )


def _hold(member: NodeRecord, now: float) -> Hold | None:
    if member.hold is None or member.hold_ends_at == math.inf:
        return member.hold
    return dataclasses.replace(member.hold, left_s=max(member.hold_ends_at - now, 0))
