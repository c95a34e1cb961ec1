"""Closing a hole at once, with no search."""

import math
from collections.abc import Mapping

from gateway.control.field.field import Field
from gateway.control.field.tallies import Tally
from gateway.control.node.record import NodeRecord

Option = tuple[NodeRecord, int]


def fill_holes(field: Field) -> bool:
    """Give the cover nodes for its short targets, the poorest first. True if it found any."""
    in_reach, intended, found = field.tallies.in_reach, field.cover.intended, False
    for target in sorted(intended.short, key=lambda target: (len(in_reach[target]), target)):
        while target in intended.short and (option := _greedy_raise(in_reach[target], intended)):
            field.cover.assign(*option)
            found = True
    return found


def last_resorts(field: Field) -> dict[NodeRecord, int]:
    """For the targets that no cover can have: the nodes to raise all the same, and how far.

    Once raised, a node stays up, since no command lowers what may be a target's only node.
    """
    raised: dict[NodeRecord, int] = {}
    for target in field.cover.intended.bare():
        option = _spend_reserve(_not_saved_for_the_vital(field, target), raised)
        if not option and not field.tallies.sensing.count[target]:
            option = _nearest_on_the_fringe(field, target)
        if option:
            raised[option[0]] = max(option[1], raised.get(option[0], 0))
    return raised


def _not_saved_for_the_vital(field: Field, target: int) -> Mapping[NodeRecord, int]:
    """The target's nodes, less those whose last charge a more vital target can use."""
    in_reach, priorities = field.tallies.in_reach[target], field.spots.priorities
    if priorities[target] == priorities.min():
        return in_reach

    def is_saved(node: NodeRecord) -> bool:
        others, levels = node.footprint.reach
        others, levels = (
            each[priorities[others] < priorities[target]] for each in (others, levels)
        )
        return bool(
            (levels <= node.standing.cap).any()
        ) or not field.cover.intended.short.isdisjoint(others.tolist())

    return {n: level for n, level in in_reach.items() if n.top_level >= level or not is_saved(n)}


def _greedy_raise(in_reach: Mapping[NodeRecord, int], intended: Tally) -> Option | None:
    """Of one target's nodes, the one that would cover most short targets, for longest."""

    def merit(option: Option) -> float:
        node, level = option
        gained = sum(target in intended.short for target in node.footprint.targets(level))
        is_there = node.level >= level  # and so needs no handover
        return gained * node.endurance.lasts_s(level) * (1 + is_there) / node.session.every_s

    able = [
        (node, level)
        for node, level in in_reach.items()
        if intended.levels.get(node, 0) < level <= node.standing.cap
        and node.standing.state.planned
        and not node.hold
    ]
    return max(able, key=lambda o: (not o[0].obedience.on_probation, merit(o)), default=None)


def _spend_reserve(
    in_reach: Mapping[NodeRecord, int], raised: Mapping[NodeRecord, int]
) -> Option | None:
    """Of one target's sleeping nodes, the one to raise into its reserve, if it is time for that.

    It is time once every node that is up is nearly flat, and the one with most left is chosen.
    If two that are up are nearly flat only because their charge is in doubt, no third is raised:
    they will hardly die together. A gauge can say 0 for weeks, so with nobody up even an empty node
    is tried. A node whose ADC may read low is tried earlier, while another is still up. So is one
    whose voltage was seen to run down: its dregs would not outlast the wait for a death to show.
    """
    running_s, likely, hoped, idle = -math.inf, 0, 0, []
    for node, level in in_reach.items():
        if level > node.standing.max_level or not node.session.confirmed:
            continue
        if max(node.top_level, raised.get(node, 0)) < level:
            if _may_be_spent(node):
                idle.append((node, level))
        elif node.standing.state.believed and (
            node.level >= level or not node.standing.state.passing
        ):
            if not node.endurance.is_nearly_flat_at(level):
                return None
            running_s = max(running_s, node.endurance.lasts_s(level), 0)
            likely += _likely_s(node, max(node.top_level, level)) > 2 * node.endurance.lead_s
            hoped += _is_hopeful(node, max(node.top_level, level))
    better = [option for option in idle if likely < 2 and _likely_s(*option) > running_s]
    if not better and hoped < 2:
        better = [o for o in idle if _is_hopeful(*o) or o[0].endurance.charge.has_shown_charge]
    return max(better, key=lambda o: (not o[0].obedience.on_probation, _likely_s(*o)), default=None)


def _likely_s(node: NodeRecord, level: int) -> float:
    """How long it lasts by the estimate, with no doubt taken off."""
    return max(node.endurance.lasts_s(level, -node.endurance.charge.doubt_mah), 0)


def _is_hopeful(node: NodeRecord, level: int) -> bool:
    """Whether it outlasts two handovers, if its ADC is to blame for its low reading."""
    endurance, charge = node.endurance, node.endurance.charge
    return endurance.lasts_s(level, charge.sure_mah - charge.hoped_mah) > 2 * endurance.lead_s


def _nearest_on_the_fringe(field: Field, target: int) -> Option | None:
    """No node surely reaches it, so the likeliest does what it can, at its top level."""
    place = field.spots.xyz[target]

    def shortfall_m(node: NodeRecord) -> float:
        position = node.whereabouts.position
        assert position
        return (
            math.dist(position[:2], place[:2])
            - node.fitting.hardware.range_m[node.standing.max_level - 1]
        )

    usable = [
        node
        for node in field.tallies.fringe.get(target, ())
        if _may_be_spent(node)
        and node.session.confirmed
        and not (node.whereabouts.may_be_anywhere or node.endurance.nearly_flat)
        and target in node.footprint.possible_targets(node.standing.max_level)
    ]
    if not usable or any(
        n.top_level >= n.standing.max_level and shortfall_m(n) <= 0 for n in usable
    ):
        return None
    nearest = min(usable, key=shortfall_m)
    return nearest, nearest.standing.max_level


def _may_be_spent(node: NodeRecord) -> bool:
    return node.standing.state.last_resort and not node.hold
