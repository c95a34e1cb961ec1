"""The session of a node that signs, whose reports may still be recordings."""

from firmware_proto.messages import Report
from gateway.control.node.session import CounterSession
from gateway.model.route import Route

# A probe's number is one of 2^24, so among k recorded echoes one fits it with odds of k in 2^24.
# Each further probe multiplies those odds by as much, and costs a round trip.
PROBES = 3


class SignedSession(CounterSession):
    """It is confirmed only when it has echoed several probes in a row, which no recording does."""

    def is_borne_out(self, report: Report) -> bool:
        """Whether it will be confirmed once it has heard this report."""
        is_same_boot = self._last is not None and report.boot == self._last.boot
        is_last = self.confirmed or self._probes_left == 1
        return is_same_boot and is_last and report.cmd in self._pending

    def doubt(self) -> None:
        super().doubt()
        self._probes_left = PROBES

    def _take_echo(self, echo: int) -> None:
        if not self.confirmed and echo in self._pending and (left := self._probes_left - 1):
            self._echo = echo
            self.doubt()
            self._probes_left = left
        else:
            super()._take_echo(echo)

    def _repeat_renews(self, route: Route) -> bool:
        return False
