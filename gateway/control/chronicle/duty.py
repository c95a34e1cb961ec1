"""Which nodes sense each spot, since when, and why one stops."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gateway.control.field.field import Field
from gateway.control.node import health
from gateway.control.node.footprint import Footprint
from gateway.control.node.happening import Happening
from gateway.control.node.record import NodeRecord
from gateway.model.history import Reason

# These are found out afterwards, so the node may have stopped at any time since its last report.
_SURPRISES: Collection[Reason] = {
    "silent",
    "link_quiet",
    "flat",
    "reset",
    "slipped",
    "sensor_failed",
    "moved",
    "far_fix",
    "shared_id",
    "unconfirmed",
    "removed",
}


class Loss(NamedTuple):
    """The node sensed each of the `spots` from its time until `vouched_at`, and perhaps longer."""

    node: NodeRecord
    spots: dict[int, float]
    reason: Reason
    vouched_at: float


@dataclass(slots=True)
class _Shift:
    level: int
    footprint: Footprint
    vouched_at: float
    lowered_at: float = math.inf  # since when it may have taken an order to go down


class Duty:
    """It follows the `sensing` tally. `watchers` has each sensed spot's nodes, and since when."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self._shifts: dict[NodeRecord, _Shift] = {}
        self.watchers: dict[int, dict[NodeRecord, float]] = {}

    def is_unchanged(self, node: NodeRecord, now: float) -> bool:
        """Whether it senses just what it did. If so, its last report is noted as proof of that."""
        if not (shift := self._shifts.get(node)):
            return not node.standing.sensing_level
        if shift.level != node.standing.sensing_level or shift.footprint is not node.footprint:
            return False
        if not node.whereabouts.may_be_anywhere:
            shift.vouched_at = node.counters.heard_at
        is_kept = node.session.sure_level >= shift.level
        shift.lowered_at = math.inf if is_kept else min(shift.lowered_at, now)
        return True

    def update(
        self, node: NodeRecord, happenings: Sequence[Happening] | None, now: float
    ) -> tuple[list[int], Loss | None]:
        """The spots that the node has gained, and any lost. `happenings` is None in a reload."""
        is_there = self._field.roster.nodes.get(node.id) is node
        level, before = node.standing.sensing_level if is_there else 0, self._shifts.pop(node, None)
        if level:
            self._shifts[node] = _Shift(level, node.footprint, node.counters.heard_at)
        old = set(before.footprint.targets(before.level) if before else ())
        new = set(node.footprint.targets(level))
        gained = sorted(new - old)
        for spot in gained:
            self.watchers.setdefault(spot, {})[node] = now
        if not (before and (lost := sorted(old - new))):
            return gained, None
        spots = {spot: self.watchers[spot].pop(node) for spot in lost}
        reason = _why(node, before.level, happenings) if is_there else "removed"
        is_wanted = self._field.cover.wanted(node) >= before.level
        if reason == "plan" and is_wanted and before.lowered_at == math.inf:
            reason = "slipped"  # after lost reports, its session cannot tell
        until = before.vouched_at if reason in _SURPRISES else min(before.lowered_at, now)
        return gained, Loss(node, spots, reason, max(until, before.vouched_at))

    def vouched_at(self, node: NodeRecord) -> float:
        return self._shifts[node].vouched_at

    def all_vouched_at(self) -> float:
        return min((shift.vouched_at for shift in self._shifts.values()), default=math.inf)

    def departed(self) -> list[NodeRecord]:
        """Those on duty that have left the roster."""
        nodes = self._field.roster.nodes
        return [node for node in self._shifts if nodes.get(node.id) is not node]

    def forget(self) -> None:
        """The spots have been numbered anew."""
        self._shifts, self.watchers = {}, {}


def _why(node: NodeRecord, old_level: int, happenings: Sequence[Happening] | None) -> Reason:
    if happenings is None:
        return "reload"
    is_lower = node.standing.sensing_level < old_level
    tests: tuple[tuple[Reason, object], ...] = (
        ("link_quiet", node.silent and node.link.quiet),
        ("flat", node.standing.state is health.DEAD),
        ("silent", node.silent),
        ("shared_id", node.standing.state is health.SHARED_ID),
        ("reset", is_lower and Happening.RESET in happenings),
        ("slipped", Happening.DROPPED in happenings),
        ("sensor_failed", node.standing.max_level < old_level),
        ("moved", Happening.MOVED in happenings),
        ("reset", node.standing.state is health.SET_ASIDE),
        ("far_fix", node.standing.state is health.LOST),
        ("position", not is_lower),
        ("unconfirmed", not node.session.confirmed and node.session.level >= old_level),
        ("stalled", node.session.may_be_replayed),
        ("held", node.ordered.hold),
        ("low", node.standing.able_level < old_level),
        ("stalled", node.standing.state is health.STALLED),
    )
    return next((reason for reason, holds in tests if holds), "plan")
