"""The controller's knowledge as frozen values: to show, and to save."""

from dataclasses import replace
from itertools import islice

import numpy as np

from gateway.control.field.field import Field
from gateway.control.field.safety import REASONS, may_lower
from gateway.control.modes import Modes
from gateway.control.node import health
from gateway.control.node.record import NodeRecord
from gateway.control.planning.follower import PlanFollower
from gateway.model.geometry import ANY_WAY
from gateway.model.route import Rationed, Signed, Stock
from gateway.model.saved import Conduct, SavedNode
from gateway.model.shapes import outline
from gateway.model.snapshot import CoverView, NodeKind, NodeView, TargetState, TargetView
from gateway.model.spots import cell_size_m

_COVERS_SHOWN = 12
_KINDS: dict[type, NodeKind] = {Signed: "signed", Rationed: "lorawan", Stock: "stock"}
_WORST_FIRST: tuple[TargetState, ...] = ("uncovered", "doubtful", "unreachable")


def node_view(node: NodeRecord, field: Field, modes: Modes, now: float) -> NodeView:
    hardware, charge, route = node.fitting.hardware, node.endurance.charge, node.reported.route
    downlinks = node.session.downlinks
    level, harvest, facing = node.level, node.endurance.harvest, node.whereabouts.facing
    return NodeView(
        id=node.id,
        state=node.standing.state.name,
        level=level,
        wanted=field.cover.wanted(node),
        pct=100 if node.endurance.on_mains else round(100 * charge.mah / hardware.capacity_mah, 2),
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
        supply="sun" if harvest else hardware.supply,
        harvest_ma=round(harvest.mean_ma, 6) if harvest else None,
        fov_deg=hardware.fov_deg if hardware.is_directional else None,
        heading=round(facing.heading, 1) if hardware.is_directional and facing != ANY_WAY else None,
        kind=_KINDS.get(type(route.terms), "wire") if route else None,
        downlinks_left=downlinks.left_today(now) if downlinks else None,
    )


def possibly_sensed(field: Field) -> set[int]:
    """The targets that some node may be sensing, if it is where and as it says."""
    sensing = (node for node in field.roster.nodes.values() if node.session.level and node.heard)
    return {target for node in sensing for target in node.possibly_sensed()}


def targets_of_the_unsettled(field: Field) -> set[str]:
    """The targets within reach of any node that has yet to answer, or to take its order."""
    found: set[int] = set()
    for node in field.roster.nodes.values():
        is_there = node.session.confirmed and node.level >= field.cover.wanted(node)
        if not (node.silent or is_there):
            if node.whereabouts.may_be_anywhere:
                return set(field.spots.ids)
            found.update(node.footprint.possible_targets(node.fitting.top_level))
    return set(field.spots.names(found))


def target_views(field: Field) -> tuple[TargetView, ...]:
    """A shape is as its worst cell is. A `Survey` adds the time left."""
    views, site, tallies, spots = [], field.site, field.tallies, field.spots
    possible = possibly_sensed(field) if tallies.sensing.short else set()
    count, in_reach, cell_m = tallies.sensing.count, tallies.in_reach, cell_size_m(site)
    unable = _unable_in_reach(field)

    def state_of(k: int) -> TargetState:
        if k in possible:
            return "doubtful"
        return "uncovered" if in_reach[k] or tallies.fringe.get(k) else "unreachable"

    for number, target in enumerate(site.targets):
        cells = spots.of(number) if cell_m else range(number, number + 1)
        bare = [state_of(k) for k in cells if not count[k]]
        state: TargetState = min(bare, key=_WORST_FIRST.index) if bare else "covered"
        if bare and field.given_up.get(target.id) == 0:
            state = "given_up"
        reached = [k for k in cells if in_reach[k]] or cells
        poorest = min(reached, key=lambda k: len(in_reach[k]))
        views.append(
            TargetView(
                target.id,
                state,
                target.position,
                covered_by=min(count[k] for k in reached),
                in_reach=len(in_reach[poorest]) - unable[poorest],
                watchers=site.watchers_of(target),
                priority=target.priority,
                share=1 - len(bare) / len(cells) if target.shape else None,
                shape=target.shape and outline(target.shape, cell_m),
            )
        )
    return tuple(views)


def cover_views(field: Field, follower: PlanFollower, now: float) -> tuple[CoverView, ...]:
    """Nodes that are unfit for duty are left out, since the plan may be older than their fault."""
    if not follower.covers:
        return ()
    nodes, intended = field.roster.nodes, field.cover.intended.levels
    running = {id: intended[node] for id, node in nodes.items() if node in intended}
    views = [CoverView(0, max(follower.ends_at - now, 0) / 3600, running)]
    fit = {id for id, node in nodes.items() if node.standing.cap}
    for cover in islice(follower.covers, 1, _COVERS_SHOWN):
        levels = cover.levels
        if not fit.issuperset(levels):
            levels = {id: level for id, level in levels.items() if id in fit}
        views.append(CoverView(views[-1].starts_in_h + views[-1].hours, cover.hours, levels))
    return tuple(views)


def saved_node(node: NodeRecord, unsettled_s: float, now: float) -> SavedNode:
    """Only what was reported, learnt or ordered: the node file speaks for itself."""
    sent = node.sent(now)
    charge, (position, noise) = node.endurance.charge, node.whereabouts.estimate.saved()
    obedience, harvest, facing = (
        node.obedience,
        node.endurance.harvest,
        node.whereabouts.compass.facing,
    )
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
        conduct=Conduct(
            obedience.drops, obedience.longest_duty_s, node.standing.state is health.SHARED_ID
        ),
        facing=None if facing == ANY_WAY else facing,
        harvest_ma=harvest.mean_ma if harvest else None,
        gives=node.reported.gives,
        sent=replace(sent, unsettled_s=unsettled_s) if unsettled_s > sent.unsettled_s else sent,
    )


def _unable_in_reach(field: Field) -> list[int]:
    """By spot, the nodes in reach that could not cover it now: fewer to count than the able."""
    counts = np.zeros(len(field.spots), np.intp)
    for node in field.roster.nodes.values():
        if (cap := node.standing.cap if node.heard else 0) < node.fitting.top_level:
            spots, levels = node.footprint.reach
            if len(spots):
                counts[spots[levels > cap]] += 1
    return list(counts.tolist())


def _why_kept_up(node: NodeRecord, field: Field, modes: Modes) -> str | None:
    wanted = field.cover.wanted(node)
    if node.level <= wanted:
        return None
    if node.standing.state is health.SHARED_ID:
        return REASONS["shared_id"]
    if not node.session.confirmed:
        return REASONS["unconfirmed"]
    if not (refusal := may_lower(node, wanted, field.tallies, field.cover.intended, modes)):
        return REASONS["downlink"] if node.session.downlinks else None
    if (target := refusal.target) is None:
        return REASONS[refusal.reason]
    others = "no other node is" if field.tallies.sure.needs[target] == 1 else "too few others are"
    return REASONS[refusal.reason].format(others=others, target=field.spots.ids[target])
