"""The controller's knowledge as frozen values: to show, and to save."""

from itertools import islice

from gateway.control.field.field import Field
from gateway.control.field.safety import REASONS, may_lower
from gateway.control.modes import Modes
from gateway.control.node import health
from gateway.control.node.record import NodeRecord
from gateway.control.planning.follower import PlanFollower
from gateway.model.saved import Conduct, SavedNode
from gateway.model.snapshot import CoverView, NodeView, TargetState, TargetView

_COVERS_SHOWN = 12


def node_view(node: NodeRecord, field: Field, modes: Modes, now: float) -> NodeView:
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
        position=node.whereabouts.position,
        range_m=hardware.range_m[level - 1] if level and hardware.range_m and node.heard else 0,
        link=route.link if route else None,
        heard_ago_s=round(now - node.counters.heard_at, 3) if route else None,
        hold=node.ordered.hold_from(now),
        error_m=round(node.whereabouts.error_m, 2),
        kept_up=_why_kept_up(node, field, modes) if level else None,
    )


def possibly_sensed(field: Field) -> set[int]:
    """The targets that some node may be sensing, if it is where and as it says."""
    sensing = (node for node in field.roster.nodes.values() if node.session.level and node.heard)
    return {k for n in sensing for k in n.footprint.possible_targets(min(n.level, n.max_level))}


def target_views(field: Field) -> tuple[TargetView, ...]:
    views, tallies = [], field.tallies
    possible = possibly_sensed(field) if tallies.sensing.short else set()
    for k, target in enumerate(field.site.targets):
        covered_by, in_reach = tallies.sensing.count[k], tallies.in_reach[k]
        state: TargetState = "covered"
        if not covered_by:
            reachable = in_reach or tallies.fringe.get(k)
            state = "doubtful" if k in possible else "uncovered" if reachable else "unreachable"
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
    charge, (position, noise) = node.endurance.charge, node.whereabouts.estimate.saved()
    obedience = node.obedience
    return SavedNode(
        id=node.id,
        mah=charge.mah,
        level=node.level,
        drain=charge.drain,
        position=position,
        hw=node.reported.hw,
        hold=node.ordered.hold_from(now),
        noise=noise,
        standstill=charge.standstill.saved(charge),
        conduct=Conduct(obedience.drops, obedience.longest_duty_s, node.state is health.SHARED_ID),
    )


def _why_kept_up(node: NodeRecord, field: Field, modes: Modes) -> str | None:
    wanted = field.cover.wanted(node)
    if node.level <= wanted:
        return None
    if not node.session.confirmed:
        return REASONS["shared_id" if node.state is health.SHARED_ID else "unconfirmed"]
    if not (refusal := may_lower(node, wanted, field.tallies, field.cover.intended, modes)):
        return None
    target = "" if refusal.target is None else field.site.targets[refusal.target].id
    return REASONS[refusal.reason].format(target=target)
