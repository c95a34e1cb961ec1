"""Closing a hole at once, with no search."""

from collections.abc import Mapping

from gateway.control.field.field import Field
from gateway.control.field.tallies import Tally
from gateway.control.node.record import NodeRecord

Option = tuple[NodeRecord, int]


def fill_holes(field: Field) -> None:
    """Give the cover nodes for its short targets, those with the fewest in reach first."""
    in_reach, intended = field.tallies.in_reach, field.cover.intended
    for target in sorted(intended.short, key=lambda target: (len(in_reach[target]), target)):
        while target in intended.short and (option := _greedy_raise(in_reach[target], intended)):
            field.cover.assign(*option)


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
        if intended.levels.get(node, 0) < level <= node.cap
        and node.state.planned
        and not node.ordered.hold
    ]
    return max(able, key=merit, default=None)


def last_resort(
    in_reach: Mapping[NodeRecord, int], raised: Mapping[NodeRecord, int]
) -> Option | None:
    """For a target that no plan can cover: the node to spend its reserve, if it is time for one.

    Once raised, it stays up, since no command lowers a target's only node.
    """
    best, best_s, running_s = None, 0.0, 0.0
    for node, level in in_reach.items():
        if not node.state.last_resort or level > node.max_level:
            continue
        endurance = node.endurance
        if max(node.top_level, raised.get(node, 0)) >= level:
            if not endurance.is_nearly_flat_at(level):
                return None
            running_s = max(running_s, endurance.lasts_s(level))
        elif not node.ordered.hold:
            lasts_s = endurance.lasts_s(level, -endurance.charge.doubt_mah)
            if lasts_s > best_s:
                best, best_s = (node, level), lasts_s
    return best if best_s > running_s else None
