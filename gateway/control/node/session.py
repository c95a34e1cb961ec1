"""What a node may yet obey. Each kind of node has a kind of session."""

import math
from abc import ABC, abstractmethod
from random import Random
from typing import NamedTuple

from firmware_proto.messages import INT32_MAX, Command, Report, advance, newer
from gateway.control.node.downlinks import Downlinks
from gateway.control.node.facts import Fitting
from gateway.model.route import Route, Terms
from gateway.model.saved import Sent

_MOST_PENDING = 64  # commands that a node may leave unechoed before it is probed afresh
# A probe's number is this far ahead of the node's last echo. The least is far over _MOST_PENDING,
# so once the node has taken the probe, it refuses as old every command that is still in the air.
_PROBE_LEAPS = (2**10, 2**24)


class Order(NamedTuple):
    """What a node is to do. With no level it is a probe, which the node need only echo."""

    level: int | None
    fallback: int
    every_ms: int


class Session(ABC):
    """All that the rest of the controller knows of a node's commands.

    - `level` is as last reported;
    - `sure_level` is the least that it can be at, whichever commands reach it, in whatever order;
    - `top_level` is the highest that it has, or may yet take;
    - `confirmed` says that those two can be believed;
    - `every_s` is the longest time between reports that it may be keeping to;
    - `order` is the last that it was given.

    A new kind must write `hear`, `doubt` and `give`. The rest have the answers that fit a node
    which speaks the plain wire.
    """

    level: int
    sure_level: int
    top_level: int
    confirmed: bool
    every_s: float
    order: Order | None

    downlinks: Downlinks | None = None  # its ration, where commands are scarce
    takes_lease = True
    # Whether each report has all that the node knows, so that a missing position means something.
    sends_whole_reports = True
    # Whether its reported level is shown as covering its targets even before it is confirmed.
    # Nobody is ever lowered on the word of an unconfirmed node.
    believed_unconfirmed = True

    @abstractmethod
    def hear(self, report: Report, now: float) -> bool:
        """Take in a fresh report. True if the node has gone down by itself, and says no reason."""

    @abstractmethod
    def doubt(self) -> None:
        """The node may have done anything. Believe nothing until it is confirmed again."""

    @abstractmethod
    def give(self, order: Order, lease_s: float, route: Route, now: float) -> Command | None:
        """Count the order as in the air. Returns its command, unless none need be sent.

        Where commands are scarce it may hold the order back, and then `order` stays as it was.
        """

    @property
    def may_be_replayed(self) -> bool:
        """Whether the reports heard so far may be somebody's recording of the node."""
        return False

    def is_live(self, report: Report, now: float) -> bool:
        """Whether this report, which is about to be heard, can be taken for no recording."""
        return True

    def needs_command(self, level: int) -> bool:
        """Whether an order for this level takes a message."""
        return True

    def may_land_on(self, level: int) -> int:
        """The highest level at which an order for this one may find the node."""
        return self.top_level

    def sent(self, now: float) -> Sent | None:
        """What the next session must know of this one's commands, if anything."""
        return None

    def adopt_terms(self, terms: Terms) -> bool:
        """The node has reported on other terms. False if that takes a new session."""
        return False

    def adopt_fitting(self, old: Fitting, new: Fitting) -> bool:
        """Its hardware table or its pace may have changed. False if that takes a new session."""
        return (old.top_level, old.longest_check_in_s) == (new.top_level, new.longest_check_in_s)


class CounterSession(Session):
    """For the wire's own nodes, which echo the number of the last command that they took.

    Any report may be stale, so nothing is sure until the node has echoed a probe of this run.
    From then on it can only be at its reported level, or at that of a pending command: the one
    that it echoes, or a newer one. It refuses any that is older.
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
        self.order = None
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

    def adopt_fitting(self, old: Fitting, new: Fitting) -> bool:
        # Its next command tells it any new pace. Until it is confirmed, the slowest is assumed.
        self._first_every_s = new.longest_check_in_s
        self._sum_up()
        return True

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
            return now - self._numbered_at >= 0.9 * every_s  # it has left the level that it took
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
        """Whether it falls short of the order only because its sensor can give no more."""
        assert self._last
        return self._last.max_level == self.level < (order.level or 0)

    def _take_echo(self, echo: int) -> None:
        """An echo that is not pending is another gateway's number, or follows a reset.

        The one harmless case is an older number while a probe is still on its way.
        """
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


class ObservedSession(Session):
    """For a gateway that only listens. With nothing in the air, a node is where it says it is."""

    def __init__(self, every_s: float, level: int) -> None:
        self.every_s = every_s
        self.level = self.top_level = level
        self.order = None
        self.doubt()

    def hear(self, report: Report, now: float) -> bool:
        self.level = self.sure_level = self.top_level = report.level
        self.confirmed = True
        return False

    def doubt(self) -> None:
        self.sure_level, self.confirmed = 0, False

    def give(self, order: Order, lease_s: float, route: Route, now: float) -> Command | None:
        return None
