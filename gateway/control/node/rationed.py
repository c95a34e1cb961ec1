"""The session of one of the wire's own nodes, where commands are queued and few."""

from random import Random

from firmware_proto.messages import Command, Report
from gateway.control.node.downlinks import DAY_S, Downlinks, Purpose
from gateway.control.node.session import CounterSession, Order
from gateway.model.route import Route
from gateway.model.saved import Sent

# In the time that earns one downlink. Renewals then take at most three tenths of the ration.
_SHORTEST_LEASE = 5
_LATE_SHARE = 0.15  # of a lease: ending so much too late is within the margin for a slow clock


class RationedSession(CounterSession):
    """An order that cannot be sent now is held back, and so is not in the air.

    One that is sent counts as in the air until a newer one is echoed, however many days that takes.
    """

    _RENEW_AFTER = 2 / 3

    def __init__(self, first_every_s: float, level: int, rng: Random, downlinks: Downlinks) -> None:
        super().__init__(first_every_s, level, rng)
        self.downlinks = downlinks
        self.is_spent = False

    def hear(self, report: Report, now: float) -> bool:
        slipped = super().hear(report, now)
        echoed = self.confirmed and report.cmd == self._number
        self.downlinks.hear(self.every_s, now, echoed=echoed)
        # It stays so until some have come back, or the trouble would come and go with each.
        self.is_spent = self.downlinks.left_today(now) <= self.is_spent * self.downlinks.a_day // 5
        return slipped

    def give(self, order: Order, lease_s: float, route: Route, now: float) -> Command | None:
        if order == self.order and self._echo != self._number:
            lease_s = self._first_lease_s  # so that its end is known, whichever copy arrives
        elif lease_s:
            lease_s = max(lease_s, _SHORTEST_LEASE * DAY_S / self.downlinks.a_day)
        if not self.downlinks.may_send(self._purpose(order, now), now):
            return None
        if command := super().give(order, lease_s, route, now):
            self.downlinks.queue(self.every_s, now)
        return command

    def sent(self, now: float) -> Sent:
        return Sent(self.downlinks.ago_s(now))

    def _purpose(self, order: Order, now: float) -> Purpose:
        if order.level is None or (
            order.level > self.sure_level and not self._is_at_its_limit(order)
        ):
            return Purpose.RAISE
        last = self.order
        is_same = last and (order.level, order.every_ms) == (last.level, last.every_ms)
        if is_same and self.top_level <= order.level and not self._lease_is_ending(now):
            # Until it is echoed, the lease that the node holds is an older one.
            return Purpose.REFINE if self._echo == self._number else Purpose.LOWER
        return Purpose.LOWER

    def _lease_ends_late(self, lease_s: float, slack_s: float, now: float) -> bool:
        return super()._lease_ends_late(lease_s, max(slack_s, _LATE_SHARE * lease_s), now)
