"""The session of a node that signs, whose reports may still be recordings."""

from firmware_proto.messages import Command, Report
from gateway.control.node.session import CounterSession, Order
from gateway.model.route import Route

# A probe's number is one of 2^24, so among k recorded echoes one fits it with odds of k in 2^24.
# Each further probe multiplies those odds by as much, and costs a round trip.
PROBES = 3
# Both are in check-ins. Somebody who holds a node's reports back, and plays them later, can hide
# its death for at most twice ECHO_WITHIN, and then the time that any silence takes to be noticed.
ASK_EVERY = 10  # each asking costs a sensing node one more report
ECHO_WITHIN = 20  # a link that loses half of all messages misses this less than once in 100 times


class SignedSession(CounterSession):
    """It is confirmed only when it has echoed several probes in a row, which no recording does.

    Nothing in a report says when it was sent, but for the number that it echoes. So a sensing node
    is given a new number now and then, and is doubted if any number is not echoed in time.
    """

    believed_unconfirmed = False

    @property
    def may_be_replayed(self) -> bool:
        return not self.confirmed

    def is_live(self, report: Report, now: float) -> bool:
        """Only a report that confirms the node, or leaves it confirmed, is."""
        is_same_boot = self._last is not None and report.boot == self._last.boot
        is_last = self.confirmed or self._probes_left == 1
        return is_same_boot and is_last and report.cmd in self._pending and not self._is_late(now)

    def hear(self, report: Report, now: float) -> bool:
        if self._is_late(now):
            self.doubt()
        return super().hear(report, now)

    def doubt(self) -> None:
        super().doubt()
        self._probes_left = PROBES
        self._echo_by: dict[int, float] = {}  # for each pending number that it has yet to echo

    def give(self, order: Order, lease_s: float, route: Route, now: float) -> Command | None:
        number, command = self._number, super().give(order, lease_s, route, now)
        if self._number != number:
            self._echo_by[self._number] = now + ECHO_WITHIN * self.every_s
            self._keep_the_unechoed()
        return command

    def _take_echo(self, echo: int) -> None:
        """The echo of any probe but the last only starts the next."""
        if not self.confirmed and echo in self._pending and (left := self._probes_left - 1):
            self._echo = echo
            self.doubt()
            self._probes_left = left
        else:
            super()._take_echo(echo)
            self._keep_the_unechoed()

    def _keep_the_unechoed(self) -> None:
        """Drop the deadline of each number that has been echoed, or passed over for a newer."""
        unechoed = self._pending.keys() - {self._echo}
        self._echo_by = {number: by for number, by in self._echo_by.items() if number in unechoed}

    def _is_late(self, now: float) -> bool:
        return bool(self._echo_by) and now > min(self._echo_by.values())

    def _needs_new_number(self, order: Order, lease_s: float, route: Route, now: float) -> bool:
        is_due = now >= self._numbered_at + ASK_EVERY * self.every_s
        if is_due and order.level and self._echo == self._number:
            return True
        return super()._needs_new_number(order, lease_s, route, now)

    def _repeat_renews(self, route: Route) -> bool:
        """The node's lease runs on through a repeat, or a recorded command could keep it asleep."""
        return False
