"""What a node may yet obey. Each kind of node has a kind of session."""

import math
from random import Random
from typing import NamedTuple, Protocol

from firmware_proto.messages import INT32_MAX, Command, Report, advance, newer
from gateway.model.route import Route
from gateway.model.saved import Sent

_MOST_PENDING = 64  # far fewer than the least leap of a probe
_PROBE_LEAPS = (2**10, 2**24)


class Order(NamedTuple):
    """What a node is to do. Without a level it is a probe: stay, and show that you hear."""

    level: int | None
    fallback: int
    every_ms: int


class Session(Protocol):
    """All that the rest of the controller knows of a node's commands.

    - `level` is as last reported;
    - `sure_level` is the least that it can be at, whichever commands reach it, in whatever order;
    - `top_level` is the highest that it has, or may yet take;
    - `confirmed` says that those two can be believed;
    - `every_s` is the longest time between reports that it may be keeping to;
    - `order` is the last that it was given.
    """

    level: int
    sure_level: int
    top_level: int
    confirmed: bool
    every_s: float
    order: Order | None

    def hear(self, report: Report, now: float) -> bool:
        """Take in a fresh report. True if the node has gone down by itself, and says no reason."""

    def doubt(self) -> None:
        """The node may have done anything. Believe nothing until it is confirmed again."""

    def give(self, order: Order, lease_s: float, route: Route, now: float) -> Command | None:
        """Count the order as in the air. Returns its command, unless none need be sent.

        Where commands are scarce it may hold the order back, and then `order` stays as it was.
        """

    def sent(self, now: float) -> Sent | None:
        """What the next session must know of this one's commands, if anything."""


class CounterSession:
    """For the wire's own nodes, which echo the number of the last command that they took.

    Any report may be stale, so nothing is sure until the node has echoed a probe of this run.
    """

    _RENEW_AFTER = 0.5  # of a lease, where reports are not all answered

    def __init__(self, first_every_s: float, level: int, rng: Random) -> None:
        self.level = level
        self._first_every_s, self._rng = first_every_s, rng
        self._last: Report | None = None
        self._echo = self._number = 0
        self._numbered_at, self._first_lease_s = -math.inf, 0.0  # of the newest command
        self.doubt()

    def hear(self, report: Report, now: float) -> bool:
        self._last = report
        if report.cmd == self._echo and report.level == self.level and self.confirmed:
            return False
        is_lower = report.cmd == self._echo and report.level < self.sure_level
        slipped = is_lower and report.level != report.max_level  # a failed sensor is a reason
        self.level = report.level
        self._take_echo(report.cmd)
        return slipped

    def doubt(self) -> None:
        self.confirmed = False
        self.order: Order | None = None
        self._pending: dict[int, Order] = {}  # the command that it echoes, and every newer one
        self._sum_up()

    def give(self, order: Order, lease_s: float, route: Route, now: float) -> Command | None:
        if not (last := self._last):  # begun by a reload, it has yet to learn the node's boot
            return None
        if order != self.order or self._needs_new_number(order, lease_s, route, now):
            if len(self._pending) >= _MOST_PENDING:  # it is not listening, so start again
                self.doubt()
                return None
            self._issue(order)
            self._numbered_at, self._first_lease_s = now, lease_s
        elif route.answer == "changes" and self._echo == self._number:
            return None
        lease_ms = min(math.ceil(1000 * lease_s), INT32_MAX)
        level, fallback, every_ms = order
        return Command(last.id, last.boot, self._number, level, every_ms, lease_ms, fallback)

    def sent(self, now: float) -> Sent | None:
        return None

    def keep_pace(self, first_every_s: float) -> None:
        """What it is taken to keep to while it is unconfirmed."""
        self._first_every_s = first_every_s
        self._sum_up()

    def _issue(self, order: Order) -> None:
        """Give an order the next number. A probe's leaps over all that may still be in the air."""
        if order.level is None:
            self._pending.clear()
            self._number = advance(self._echo, self._rng.randint(*_PROBE_LEAPS))
        else:
            self._number = advance(self._number)
        self.order = self._pending[self._number] = order
        self._sum_up()

    def _needs_new_number(self, order: Order, lease_s: float, route: Route, now: float) -> bool:
        """Whether the node has this order's number, and yet needs to be told again."""
        if self._echo != self._number:
            return False
        every_s = order.every_ms / 1000
        if order.level != self.level and not self._is_at_its_limit(order):
            return now - self._numbered_at >= 0.9 * every_s  # it has slipped
        if self._repeat_renews(route):
            return False
        # Only an echo shows that a renewal arrived, and only a new number is echoed.
        return self._lease_is_ending(now) or self._lease_ends_late(lease_s, every_s, now)

    def _repeat_renews(self, route: Route) -> bool:
        """Whether each report's answer restarts the lease."""
        return route.answer == "always"

    def _lease_is_ending(self, now: float) -> bool:
        return now >= self._numbered_at + self._RENEW_AFTER * (self._first_lease_s or math.inf)

    def _lease_ends_late(self, lease_s: float, slack_s: float, now: float) -> bool:
        ends_at = self._numbered_at + (self._first_lease_s or math.inf)
        return ends_at > now + (lease_s or math.inf) + slack_s

    def _is_at_its_limit(self, order: Order) -> bool:
        assert self._last
        return self._last.max_level == self.level < (order.level or 0)

    def _take_echo(self, echo: int) -> None:
        self._echo = echo
        if echo in self._pending:
            self._pending = {k: order for k, order in self._pending.items() if not newer(echo, k)}
            self.confirmed = True
        elif self.confirmed or not newer(self._number, echo):
            self.doubt()
        self._sum_up()

    def _sum_up(self) -> None:
        orders = self._pending.values()
        levels = [self.level, *(order.level for order in orders if order.level is not None)]
        self.sure_level, self.top_level = min(levels) if self.confirmed else 0, max(levels)
        longest_s = max((order.every_ms / 1000 for order in orders), default=0)
        self.every_s = longest_s if self.confirmed else max(longest_s, self._first_every_s)


class ObservedSession:
    """For a gateway that only listens. With nothing in the air, a node is where it says it is."""

    def __init__(self, every_s: float, level: int) -> None:
        self.every_s = every_s
        self.level = self.top_level = level
        self.order: Order | None = None
        self.doubt()

    def hear(self, report: Report, now: float) -> bool:
        self.level = self.sure_level = self.top_level = report.level
        self.confirmed = True
        return False

    def doubt(self) -> None:
        self.sure_level, self.confirmed = 0, False

    def give(self, order: Order, lease_s: float, route: Route, now: float) -> Command | None:
        return None

    def sent(self, now: float) -> Sent | None:
        return None
