"""One node's side of the conversation: which reports are fresh, and what it may yet obey."""

import math
from random import Random
from typing import NamedTuple

from firmware_proto.messages import Report, advance, newer

_FORGET_AFTER = 3  # check-ins with no fresh report, after which any `boot` and `n` will do
_OLD_BOOTS = 4
_MOST_PENDING = 64  # far fewer than the least jump of a probe
_PROBE_JUMPS = (2**10, 2**24)


class Order(NamedTuple):
    """What one command number means. Without a level it is a probe."""

    level: int | None
    fallback: int
    every_ms: int


class Session:
    """Any report may be stale, so nothing is sure until the node has echoed a probe of this run.

    `order` and `number` are the newest command's. `every_s` is the longest time between reports
    that the node may be keeping to.
    """

    __slots__ = (
        "_first_every_s",
        "_highest",
        "_lowest",
        "_old_boots",
        "_pending",
        "boot",
        "confirmed",
        "echo",
        "every_s",
        "heard_at",
        "level",
        "n",
        "number",
        "numbered_at",
        "order",
    )

    def __init__(self, every_s: float, level: int = 0) -> None:
        self.boot: int | None = None
        self.n = self.echo = self.number = 0
        self.level = level
        self.heard_at = self.numbered_at = -math.inf
        self.order: Order | None = None
        self._first_every_s = every_s
        self._old_boots: dict[int, int] = {}  # the last `n` of each
        self.doubt()

    @property
    def sure_level(self) -> int:
        """The least that the node can be at, whichever commands reach it, and in whatever order."""
        return min(self.level, self._lowest) if self.confirmed else 0

    @property
    def top_level(self) -> int:
        """The highest level that it has, or may yet take."""
        return max(self.level, self._highest)

    def hear(self, report: Report, now: float) -> bool:
        """Take in a report. False if it is stale."""
        if report.boot != self.boot or not newer(report.n, self.n):
            last_n = self.n if report.boot == self.boot else self._old_boots.get(report.boot)
            seen = last_n is not None and not newer(report.n, last_n)
            if seen and now - self.heard_at <= _FORGET_AFTER * self.every_s:
                return False
            self._begin(report.boot)
        self.n, self.level, self.heard_at = report.n, report.level, now
        if report.cmd != self.echo or not self.confirmed:
            self._take_echo(report.cmd)
        return True

    def issue(self, order: Order, now: float, rng: Random) -> None:
        """Give an order the next number. A probe's leaps over all that may still be in the air."""
        if order.level is None:
            self._pending.clear()
            self.number = advance(self.echo, rng.randint(*_PROBE_JUMPS))
        else:
            self.number = advance(self.number)
        self.order, self.numbered_at = order, now
        self._pending[self.number] = order
        self._sum_up()

    @property
    def overdrawn(self) -> bool:
        """Whether so many commands await an echo that it is better to start again."""
        return len(self._pending) > _MOST_PENDING

    def doubt(self) -> None:
        """Believe nothing until a new probe is echoed."""
        self.confirmed = False
        self.order = None
        self._pending: dict[int, Order] = {}  # the command that it echoes, and every newer one
        self._sum_up()

    def _begin(self, boot: int) -> None:
        if self.boot is not None:
            self._old_boots[self.boot] = self.n
        self._old_boots.pop(boot, None)
        if len(self._old_boots) > _OLD_BOOTS:
            del self._old_boots[next(iter(self._old_boots))]
        self.boot = boot
        self.doubt()

    def _take_echo(self, echo: int) -> None:
        self.echo = echo
        if echo in self._pending:
            self._pending = {k: order for k, order in self._pending.items() if not newer(echo, k)}
            self.confirmed = True
            self._sum_up()
        elif self.confirmed or not newer(self.number, echo):
            self.doubt()

    def _sum_up(self) -> None:
        orders = self._pending.values()
        levels = [order.level for order in orders if order.level is not None]
        self._lowest, self._highest = min(levels, default=2**32), max(levels, default=0)
        longest_s = max((order.every_ms / 1000 for order in orders), default=0)
        self.every_s = longest_s if self.confirmed else max(longest_s, self._first_every_s)
