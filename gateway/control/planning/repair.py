"""Closing a hole at once, with no search."""

from gateway.control.field.roster import Roster
from gateway.control.node.record import NEARLY_FLAT, NodeRecord


def greedy_raise(roster: Roster, target: int) -> tuple[NodeRecord, int] | None:
    """The node and level that cover most bare targets, this one among them, for longest."""

    def merit(option: tuple[NodeRecord, int]) -> float:
        member, level = option
        gained = sum(
            t in roster.intended.bare
            for added in member.targets_by_level[: level + 1]
            for t in added
        )
        is_there = member.session.level >= level  # and so needs no handover
        return gained * member.lasts_s(level) * (2 if is_there else 1) / member.session.every_s

    able = [
        (member, level)
        for member, level in roster.in_reach[target].items()
        if level <= member.cap and member.trusted and not member.hold
    ]
    return max(able, key=merit, default=None)


def last_resort(roster: Roster, target: int, now: float) -> tuple[NodeRecord, int] | None:
    """For a target that no plan can cover: the node to spend its reserve, if it is time for one.

    Once raised, it stays up, since no command lowers a target's only node.
    """
    best, best_s, running_s = None, 0.0, 0.0
    for member, level in roster.in_reach[target].items():
        if not member.trusted or level > member.max_level or now < member.benched_until:
            continue
        lasts_s = member.lasts_s(level) + member.charge.doubt_mah * 3600 / member.draw_ma[level]
        if member.session.top_level >= level:
            if member.lasts_s(level) > NEARLY_FLAT * member.lead_s:
                return None
            running_s = max(running_s, member.lasts_s(level))
        elif lasts_s > best_s and not member.hold:
            best, best_s = (member, level), lasts_s
    return best if best_s > running_s else None
