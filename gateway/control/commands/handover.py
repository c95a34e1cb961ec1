"""Make before break: the one place where a command is decided.

A node is raised at once. It is lowered only as far as `may_lower` allows, and is judged again as
soon as the target in its way gains a sure node.
"""

from collections.abc import Iterable

from gateway.control.commands.leases import Leases
from gateway.control.field.field import Field
from gateway.control.field.safety import may_lower
from gateway.control.modes import Modes
from gateway.control.node.record import NodeRecord
from gateway.control.node.session import Order
from gateway.control.outbox import Outbox, Outgoing
from gateway.control.planning.follower import PlanFollower
from gateway.model.route import Rationed


class Handover:
    def __init__(
        self, field: Field, follower: PlanFollower, leases: Leases, modes: Modes, outbox: Outbox
    ) -> None:
        self._field, self._follower, self._leases = field, follower, leases
        self._modes, self._outbox = modes, outbox
        self._waiting: dict[int, dict[str, None]] = {}  # to be lowered, by the target in the way
        self._held_back: dict[str, int] = {}  # last-resort raises that wait for a downlink

    def freed_by(self, targets: Iterable[int]) -> list[NodeRecord]:
        """The nodes that were waiting for these targets to gain a sure node."""
        nodes = self._field.roster.nodes
        return [nodes[id] for k in targets for id in self._waiting.pop(k, ()) if id in nodes]

    def decide(self, node: NodeRecord, now: float, *, asked: bool, least: int = 0) -> bool:
        """Tell the node what it should be doing now: in answer to a report, or if that is news.

        It is given no level under `least`. True if it has been given a new order, which must be
        counted before the next node is decided.
        """
        session, route = node.session, node.reported.route
        must_prove = asked and node.silent  # one that signs is silent until it echoes its probes
        if not ((node.standing.state.commanded or must_prove) and route):
            return False
        lease_s, fallback = self._leases.terms(node, now)
        level, every_ms = None, node.fitting.awake_every_ms
        if self._held_back:
            least = max(least, self._held_back.pop(node.id, 0))
        if session.confirmed:  # else it gets a probe, which has no level
            level = self._level(node, least)
            if not level and node.id not in self._follower.duty_near:
                every_ms = node.fitting.asleep_every_ms
        before = session.order
        if not asked and before and (level, every_ms) == (before.level, before.every_ms):
            return False  # a new fallback can wait for the node's next report
        if not asked and isinstance(route.terms, Rationed) and (level or 0) <= session.sure_level:
            return False  # it would only grow old in the queue, so it is decided at the next report
        if level and level > node.top_level:
            node.count_charge(now)  # or the rest before the raise would be counted as duty
        command = session.give(Order(level, fallback, every_ms), lease_s, route, now)
        if session.order:
            there = level is not None and session.level in (
                level,
                min(level, node.standing.max_level),
            )
            if level is not None and level != session.order.level:
                # The session has held the order back. A lowering that was never sent is no
                # disobedience, and a last resort must be tried again at the next report.
                there = there or level < session.level
                if least > session.top_level:
                    self._held_back[node.id] = least
            node.obedience.ordered(level, there=there, now=now)
        if command and (asked or route.unasked):
            self._outbox.send(Outgoing(node.id, command, route))
        return session.order is not before

    def _level(self, node: NodeRecord, least: int) -> int:
        field = self._field
        wanted = max(field.cover.wanted(node), least)
        refusal = may_lower(node, wanted, field.tallies, field.cover.intended, self._modes)
        if refusal is None:
            return wanted
        if refusal.target is not None:
            self._waiting.setdefault(refusal.target, {})[node.id] = None
        return refusal.level
