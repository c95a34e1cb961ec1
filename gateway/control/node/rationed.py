"""The session of one of the wire's own nodes, where commands are queued and few."""

from random import Random

from firmware_proto.messages import Command, Report
from gateway.control.node.downlinks import DAY_S, Downlinks, Purpose
from gateway.control.node.session import CounterSession, Order
from gateway.model.route import Rationed, Route, Terms
from gateway.model.saved import Sent

# The shortest lease, in units of a day over the day's ration. A lease is renewed after two thirds
# of its length, so renewals take at most three tenths of the ration.
_SHORTEST_LEASE = 5
_LATE_SHARE = 0.15  # of a lease: ending so much too late is within the margin for a slow clock


class RationedSession(CounterSession):
    """An order that cannot be sent now is held back, and so is not in the air.

    One that is sent counts as in the air until a newer one is echoed, however many days that takes.
    """

    _RENEW_AFTER = 2 / 3
    downlinks: Downlinks

    def __init__(self, first_every_s: float, level: int, rng: Random, downlinks: Downlinks) -> None:
        super().__init__(first_every_s, level, rng)
        self.downlinks = downlinks

    def hear(self, report: Report, now: float) -> bool:
        if self._last and self._last.boot != report.boot:
            self.downlinks.try_again()
        slipped = super().hear(report, now)
        echoed = self.confirmed and report.cmd == self._number
        self.downlinks.hear(self.every_s, now, echoed=echoed)
        return slipped

    def give(self, order: Order, lease_s: float, route: Route, now: float) -> Command | None:
        if order == self.order and self._echo != self._number:
            lease_s = self._first_lease_s  # so that its end is known, whichever copy arrives
        elif lease_s:
            lease_s = max(lease_s, self._shortest_lease_s(now))
        if not self.downlinks.may_send(self._purpose(order, lease_s, now), now):
            return None
        if command := super().give(order, lease_s, route, now):
            self.downlinks.queue(self.every_s, now)
        return command

    def sent(self, now: float) -> Sent:
        return Sent(self.downlinks.ago_s(now))

    def adopt_terms(self, terms: Terms) -> bool:
        """A changed ration must not forget the downlinks that are spent, or still queued."""
        if isinstance(terms, Rationed):
            self.downlinks.keep_to(terms)
        return isinstance(terms, Rationed)

    def _purpose(self, order: Order, lease_s: float, now: float) -> Purpose:
        if order.level is None or (
            order.level > self.sure_level and not self._is_at_its_limit(order)
        ):
            return Purpose.RAISE
        # Until the last is echoed, the node holds an older lease, which may be ending.
        is_settled = self._echo == self._number and not self._lease_is_ending(now)
        keeps_pace = self.order and self.order.every_ms == order.every_ms
        if order.level < self.top_level or not (is_settled and keeps_pace):
            return Purpose.LOWER
        is_late = self._lease_ends_late(lease_s, order.every_ms / 1000, now)
        return Purpose.SHORTEN if is_late else Purpose.REFINE

    def _shortest_lease_s(self, now: float) -> float:
        """It must not fall due for renewal before the ration allows that."""
        wait_s = self.downlinks.wait_after_next_s(Purpose.LOWER, now)
        return max(_SHORTEST_LEASE * DAY_S / self.downlinks.a_day, wait_s / self._RENEW_AFTER)

    def _lease_ends_late(self, lease_s: float, slack_s: float, now: float) -> bool:
        return super()._lease_ends_late(lease_s, max(slack_s, _LATE_SHARE * lease_s), now)
