"""Make before break: the one place where a command is decided.

A node is raised at once. It is lowered only as far as other nodes' sure levels cover what it would
drop, counted from the highest level that it has or may yet take. Each command is counted before
the next node is judged.
"""

import math
from random import Random

from firmware_proto.messages import INT32_MAX, Command
from gateway.control.commands.leases import lease_s
from gateway.control.field.roster import Roster
from gateway.control.node.record import NodeRecord
from gateway.control.node.session import Order
from gateway.control.outbox import Outbox, Outgoing


class Handover:
    """While `starting`, it lowers nothing but a held node. While `mute`, it commands nothing."""

    def __init__(self, roster: Roster, outbox: Outbox, rng: Random, *, mute: bool) -> None:
        self.starting = True
        self.mute = mute
        self._roster, self._outbox, self._rng = roster, outbox, rng
        self._waiting: dict[
            int, dict[NodeRecord, None]
        ] = {}  # to be lowered, by the target in the way

    def count(self, member: NodeRecord, now: float) -> None:
        """Bring the node's sure level into the tally, and lower whoever was waiting for it."""
        for target in self._roster.sure.set(member, self._sure_level(member)):
            for waiter in self._waiting.pop(target, ()):
                if waiter is not member and self._roster.members.get(waiter.id) is waiter:
                    self.direct(waiter, now)

    def direct(
        self, member: NodeRecord, now: float, *, asked: bool = False, least: int = 0
    ) -> None:
        """Tell the node what it should be doing now: in answer to a report, or if that is news."""
        session, route = member.session, member.route
        if self.mute or route is None or member.silent:
            return
        if session.overdrawn:
            session.doubt()
            member.trusted, member.due_at = False, now
        order = self._order(member, least) if session.confirmed else self._probe(member)
        before = session.order
        lease = lease_s(member, self._roster.site.schedule, now)
        if (
            not asked
            and before
            and (order.level, order.every_ms) == (before.level, before.every_ms)
        ):
            return  # a new fallback can wait for the node's next report
        if order.level == session.level:
            member.lagging_since = math.inf
        elif now < member.lagging_since:
            member.lagging_since = member.due_at = now
        if order != before or self._needs_new_number(member, lease, now):
            session.issue(order, now, self._rng)
            member.lease_began_at, member.lease_s = now, lease
            self._roster.sure.set(member, self._sure_level(member))
        elif route.answer == "changes" and session.echo == session.number:
            return
        if asked or route.unasked:
            assert session.boot is not None
            command = Command(
                member.wire_id,
                session.boot,
                session.number,
                order.level,
                order.every_ms,
                min(math.ceil(1000 * lease), INT32_MAX),
                order.fallback,
            )
            self._outbox.commands.append(Outgoing(member.id, command, route))

    def forget_waiters(self) -> None:
        """The targets have been numbered anew. Each waiter is judged again at its next report."""
        self._waiting.clear()

    def _sure_level(self, member: NodeRecord) -> int:
        if member.nearly_flat or not member.trusted:
            return 0
        return min(
            member.session.level if self.mute else member.session.sure_level, member.max_level
        )

    def _probe(self, member: NodeRecord) -> Order:
        return Order(None, member.hardware.top_level, member.awake_every_ms)

    def _order(self, member: NodeRecord, least: int) -> Order:
        level, top = max(member.wanted, least), member.session.top_level
        if top > level:
            level = self._safe_level(member, top, level)
        every_ms = member.awake_every_ms if level or member.duty_near else member.asleep_every_ms
        fallback = member.hardware.top_level if member.wake_by is None else member.fallback
        return Order(level, fallback, every_ms)

    def _safe_level(self, member: NodeRecord, top: int, wanted: int) -> int:
        """The lowest level, down to `wanted`, at which the node drops only what others have."""
        if self.starting and not member.hold:
            return top
        sure, forced = self._roster.sure, member.hold and member.hold.force
        own = sure.levels.get(member, 0)
        for level in range(top, wanted, -1):
            for target in member.targets_by_level[level]:
                alone = sure.count[target] == (own >= level)
                # A forced hold still waits for a node that is on its way.
                if alone and (not forced or self._roster.intended.count[target]):
                    self._waiting.setdefault(target, {})[member] = None
                    return level
        return wanted

    def _needs_new_number(self, member: NodeRecord, lease: float, now: float) -> bool:
        """Whether the node has the current number, and yet needs to be told again."""
        session, route = member.session, member.route
        if session.echo != session.number or not (session.order and route):
            return False
        if min(session.order.level or 0, member.max_level) != session.level:
            return 1000 * (now - session.numbered_at) >= 0.9 * member.awake_every_ms
        if route.answer == "always":
            return False
        # Only an echo shows that a renewal arrived, and only a new number is echoed.
        held_s = member.lease_s or math.inf
        ends_at = member.lease_began_at + held_s
        too_late = ends_at > now + (lease or math.inf) + member.check_in_s
        return too_late or now >= ends_at - held_s / 2
