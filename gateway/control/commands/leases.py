"""Chained leases: who must wake, and by when, if the gateway were gone from now on.

Without the gateway a node can rise once, and never go down. So each target is followed into the
future: where its last node would go flat, a backup is booked to be up by then, and then a backup
for that one.
"""

import heapq
import math
from collections.abc import Iterator

from firmware_proto.messages import INT32_MAX
from gateway.control.field.roster import Roster
from gateway.control.node.record import NodeRecord
from gateway.model.settings import ScheduleSettings

_EARLY = 0.8  # a lease is this share of the time to spare, as a node's clock may be 20% slow
_MARGIN = 0.01  # of a battery, for the error of its estimate
_LONGEST_S = INT32_MAX / 1000
_HORIZON_S = 2 * _LONGEST_S
_SLICE = 200  # backups weighed
_WORTHWHILE = 1.02  # a backup must put off the gap by this factor
_LOYALTY = 4  # nodes hold leases from different moments, so a standing booking is preferred


def lease_s(member: NodeRecord, schedule: ScheduleSettings, now: float) -> float:
    """The lease to give a node now. 0 is for ever."""
    if not schedule.lease_s:
        return 0
    if member.wake_by is None or not member.session.confirmed:
        wait_s = schedule.lease_s
    elif member.wake_by == math.inf:
        return 0
    else:
        wait_s = _EARLY * (member.wake_by - now)
    return max(wait_s, schedule.silent_after * member.session.every_s)


def chain_leases(roster: Roster, now: float) -> Iterator[bool]:
    """Set `wake_by` and `fallback` for every trusted node, once this has been run to its end.

    It yields True every millisecond's work or so, for reports to be answered in between.
    """
    chain, weighed = _Chain(roster, now), 0
    while chain.gaps:
        gap_s, target = heapq.heappop(chain.gaps)
        if gap_s == chain.covered_s[target] < _HORIZON_S:
            chain.put_off(target, gap_s)
            if (weighed := weighed + len(roster.in_reach[target])) > _SLICE:
                weighed = 0
                yield True
    for member in roster.members.values():
        if member.trusted:
            needed_s, member.fallback = chain.booked.get(member, (math.inf, 0))
            member.wake_by = now + needed_s
        else:
            member.wake_by = None


def _sure_s(member: NodeRecord, level: int, spent_mah: float = 0) -> float:
    margin_mah = _MARGIN * member.hardware.capacity_mah
    return max(member.lasts_s(level, spent_mah + margin_mah) - member.check_in_s, 0)


class _Chain:
    """Times are seconds from now."""

    def __init__(self, roster: Roster, now: float) -> None:
        self._roster = roster
        self._shortest_s = roster.site.schedule.silent_after * roster.site.schedule.check_in_s
        self.booked: dict[NodeRecord, tuple[float, int]] = {}  # when it is needed, and its level
        # Each node that is or will be up: its last level, and when it goes flat.
        self._up = {
            member: (level, _sure_s(member, level) - (now - member.counted_at))
            for member, level in roster.intended.levels.items()
        }
        self.covered_s = [self._covered_s(target) for target in range(len(roster.in_reach))]
        self.gaps = sorted((gap_s, target) for target, gap_s in enumerate(self.covered_s))

    def put_off(self, target: int, gap_s: float) -> None:
        """Book the node that does most to put off this target's gap, and its neighbours'."""
        best, most = None, 0.0
        for member, level in self._roster.in_reach[target].items():
            if member.hold or level > member.cap or level <= self._up.get(member, (0,))[0]:
                continue
            needed_s = self.booked.get(member, (gap_s,))[0]
            flat_s = self._flat_s(member, level, needed_s)
            if flat_s > _WORTHWHILE * gap_s:
                worth = self._worth(member, level, flat_s)
                worth *= _LOYALTY if level == member.fallback else 1
                if best is None or worth > most:
                    best, most = (member, level, needed_s, flat_s), worth
        if best:
            member, level, needed_s, flat_s = best
            self.booked[member], self._up[member] = (needed_s, level), (level, flat_s)
            for added in member.targets_by_level[: level + 1]:
                for other in added:
                    if (covered_s := self._covered_s(other)) != self.covered_s[other]:
                        self.covered_s[other] = covered_s
                        heapq.heappush(self.gaps, (covered_s, other))

    def _flat_s(self, member: NodeRecord, level: int, needed_s: float) -> float:
        wakes_s = min(max(_EARLY * needed_s, self._shortest_s), _LONGEST_S)
        before_ma = member.draw_ma[member.planned] * member.charge.drain
        return wakes_s + _sure_s(member, level, before_ma * wakes_s / 3600)

    def _worth(self, member: NodeRecord, level: int, flat_s: float) -> float:
        """The seconds that its targets win, less what they lose by its going flat sooner."""
        old_level, old_flat_s = self._up.get(member, (0, 0))
        worth = 0.0
        for needs, added in enumerate(member.targets_by_level[: level + 1]):
            for target in added:
                covered_s = self.covered_s[target]
                if flat_s > covered_s or (needs <= old_level and covered_s == old_flat_s):
                    worth += flat_s - covered_s
        return worth

    def _covered_s(self, target: int) -> float:
        up, longest_s = self._up, 0.0
        for member, needs in self._roster.in_reach[target].items():
            if member in up and up[member][0] >= needs:
                longest_s = max(longest_s, up[member][1])
        return longest_s
