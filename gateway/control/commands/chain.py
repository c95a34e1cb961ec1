"""The chain of backups: who must wake, and by when, if the gateway were gone from now on.

Without the gateway a node can rise once, and never go down. So each target is followed into the
future: where its last node would go flat, a backup is booked to be up by then, and then a backup
for that one. A target that needs several watchers is kept at that for as long as there are backups,
and then at one fewer.
"""

import heapq
from collections.abc import Iterator, Mapping

from firmware_proto.messages import INT32_MAX
from gateway.control.field.field import Field
from gateway.control.node.record import NodeRecord

EARLY = 0.8  # a lease is this share of the time to spare, as a node's clock may be 20% slow
_MARGIN = 0.01  # of a battery, for the error of its estimate
_LONGEST_S = INT32_MAX / 1000
_HORIZON_S = 2 * _LONGEST_S
_SLICE = 200  # backups weighed between two pauses
_WORTHWHILE = 1.02  # a backup must put off the gap by this factor
# A node that keeps its last fallback counts this many times over. Nodes get their leases at
# different moments, so a chain that changed freely would be held half old and half new.
_STANDING_BONUS = 4


class Chain:
    """`booked` has when each backup is needed, and its level. Times are seconds from now."""

    def __init__(self, field: Field, fallbacks: Mapping[NodeRecord, int], now: float) -> None:
        self._in_reach, self._planned = field.tallies.in_reach, field.cover.planned
        self._fallbacks, self._needs = fallbacks, list(field.cover.intended.needs)
        self.booked: dict[NodeRecord, tuple[float, int]] = {}
        # Each node that is or will be up: its last level, and when it goes flat.
        self._up = {
            node: (level, _sure_s(node, level) - (now - node.endurance.counted_at))
            for node, level in field.cover.intended.levels.items()
        }
        self._covered_s = [self._last_flat_s(target) for target in range(len(self._in_reach))]
        self._gaps = sorted((gap_s, target) for target, gap_s in enumerate(self._covered_s))

    def book_all(self) -> Iterator[bool]:
        """Put off the earliest gap, again and again. It yields True now and then, as a pause."""
        weighed = 0
        while self._gaps:
            gap_s, target = heapq.heappop(self._gaps)
            if gap_s == self._covered_s[target] < _HORIZON_S:
                self._put_off(target, gap_s)
                if (weighed := weighed + len(self._in_reach[target])) > _SLICE:
                    weighed = 0
                    yield True

    def _put_off(self, target: int, gap_s: float) -> None:
        """Book the node that does most to put off this target's gap, and its neighbours'."""
        best, most = None, 0.0
        for node, level in self._in_reach[target].items():
            if node.hold or level > node.standing.cap or level <= self._up.get(node, (0,))[0]:
                continue
            if not node.session.takes_lease:
                continue
            needed_s = self.booked.get(node, (gap_s,))[0]
            flat_s = self._flat_s(node, level, needed_s)
            if flat_s > _WORTHWHILE * gap_s:
                worth = self._worth(node, level, flat_s)
                worth *= _STANDING_BONUS if level == self._fallbacks.get(node) else 1
                if best is None or worth > most:
                    best, most = (node, level, needed_s, flat_s), worth
        if best:
            node, level, needed_s, flat_s = best
            self.booked[node], self._up[node] = (needed_s, level), (level, flat_s)
            for other in node.footprint.targets(level):
                covered_s = self._last_flat_s(other)
                if covered_s != self._covered_s[other] or (
                    other == target and self._needs[other] > 1
                ):
                    self._covered_s[other] = covered_s
                    heapq.heappush(self._gaps, (covered_s, other))
        elif self._needs[target] > 1:
            self._needs[target] -= 1
            self._covered_s[target] = self._last_flat_s(target)
            heapq.heappush(self._gaps, (self._covered_s[target], target))

    def _flat_s(self, node: NodeRecord, level: int, needed_s: float) -> float:
        """When it would go flat, if its lease raised it to this level for `needed_s`."""
        shortest_s = node.fitting.silent_after * node.fitting.check_in_s
        wakes_s = min(max(EARLY * needed_s, shortest_s), _LONGEST_S)
        before_ma = node.endurance.draw_ma(self._planned.get(node, 0))
        return wakes_s + _sure_s(node, level, before_ma * wakes_s / 3600)

    def _worth(self, node: NodeRecord, level: int, flat_s: float) -> float:
        """The seconds that its targets win, less what they lose by its going flat sooner."""
        old_level, old_flat_s = self._up.get(node, (0, 0))
        worth = 0.0
        for target in node.footprint.targets(old_level):
            if flat_s > (covered_s := self._covered_s[target]) or covered_s == old_flat_s:
                worth += flat_s - covered_s
        for target in node.footprint.targets(level, above=old_level):
            worth += max(flat_s - self._covered_s[target], 0)
        return worth

    def _last_flat_s(self, target: int) -> float:
        """When so many of the target's nodes have gone flat that it falls below its need."""
        up, need = self._up, self._needs[target]
        if not need:
            return _HORIZON_S
        flat_s = [up[n][1] for n, k in self._in_reach[target].items() if n in up and up[n][0] >= k]
        return min(max(sorted(flat_s)[-need], 0), _HORIZON_S) if len(flat_s) >= need else 0


def _sure_s(node: NodeRecord, level: int, spent_mah: float = 0) -> float:
    """How long it surely lasts at the level, once it has spent so much more."""
    fitting = node.fitting
    margin_mah = _MARGIN * fitting.hardware.capacity_mah
    return max(node.endurance.lasts_s(level, spent_mah + margin_mah) - fitting.check_in_s, 0)
