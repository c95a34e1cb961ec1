"""What to ask the scheduler."""

import math
from dataclasses import replace

from gateway.control.field.field import Field
from gateway.control.node.downlinks import DAY_S
from gateway.control.node.record import NodeRecord
from gateway.model.problem import HeldNode, Problem, Supply
from gateway.model.site import Site

_SHORTEST_COVER = 3  # check-ins


def problem_of(field: Field, keep_until: float, until_h: float | None, now: float) -> Problem:
    """The field as it is. The running cover is to stay as it is until `keep_until`."""
    nodes, levels = field.roster.known(), field.cover.intended.levels
    tops = [levels.get(node, 0) if node.endurance.on_mains else node.standing.cap for node in nodes]
    problem = Problem.build(
        [node.id for node in nodes],
        field.spots,
        [node.footprint.reach for node in nodes],
        [node.fitting.draw_ma[: top + 1] for node, top in zip(nodes, tops, strict=True)],
        [supply_of(node, node.standing.cap) for node in nodes],
    )
    holds = []
    for node in nodes:
        level = levels.get(node, 0)
        if node.endurance.on_mains:
            continue
        if node.hold:
            holds.append(HeldNode(node.id, level, (node.ordered.hold_ends_at - now) / 3600))
        elif level and now < keep_until:
            holds.append(HeldNode(node.id, level, (keep_until - now) / 3600))
    return replace(
        problem,
        running={node.id: level for node, level in field.cover.planned.items()},
        shortest_h=shortest_cover_s(field.site) / 3600,
        holds=tuple(holds),
        at_h=now / 3600,
        until_h=until_h,
    )


def shortest_cover_s(site: Site) -> float:
    """Each cover may cost a node a downlink and a retry, so they come no faster than those do."""
    rationed_s = (2 * DAY_S / network.downlinks_a_day for network in site.lorawan)
    return max((_SHORTEST_COVER * site.slowest.check_in_s, *rationed_s))


def supply_of(node: NodeRecord, top_level: int) -> Supply:
    """In the table's mAh: a node that draws double has half as many."""
    lowest, endurance = node.footprint.lowest_level, node.endurance
    if not 0 < lowest <= top_level:
        return Supply(0)
    if endurance.on_mains:
        return Supply(math.inf)
    charge, floor_mah = endurance.charge, endurance.floor_mah(lowest)
    if not endurance.harvest:
        return Supply((charge.plannable_mah - floor_mah) / charge.usual_drain)
    # The harvest is what the drain in the dark leaves unexplained, so the two go together.
    full_mah = node.fitting.hardware.capacity_mah
    figures = charge.plannable_mah - floor_mah, endurance.harvest.mean_ma, full_mah - floor_mah
    return Supply(*(figure / charge.dark_drain for figure in figures))
