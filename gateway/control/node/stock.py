"""The session of a stock device, which has no counters: only its own word shows its level."""

import math
from typing import NamedTuple

from firmware_proto.messages import Command, Report
from gateway.control.node.session import Order
from gateway.model.route import Route, Stock
from gateway.model.saved import Sent

_PATIENCE = 2  # check-ins for a device to say its level, before a set is sent to make it
# Check-ins before a set is sent again. The first is short, as a sleeper misses one that is unasked.
_RETRY_AFTER = (0.02, 0.5, 0.5, 0.5, 1.5, 3.5, 7.5, 15.5)
_MOST_SETS = 32  # at the cap, the oldest two count as one of unknown level


class _Set(NamedTuple):
    """It may take effect `until` then. One from before this session has no known `level`."""

    level: int | None
    until: float


class StockSession:
    """A set is in the air until the device has spoken after it must have expired.

    Where sets are in order, it also leaves once the device is seen to *change* to the level of a
    newer one. Saying the level that it had proves nothing, as that word may be older than both.
    A report's `cmd` is 1 if its level is the device's own word, and 0 if it gave none.
    """

    sure_level: int
    confirmed: bool
    _heard_since: float

    def __init__(
        self, terms: Stock, every_s: float, level: int, highest: int, sent: Sent, now: float
    ) -> None:
        self.level, self.every_s = level, every_s
        self._terms, self._highest = terms, highest
        self._sets = [_Set(None, now + sent.unsettled_s)] if sent.unsettled_s else []
        # Several of an earlier session's sets may be on their way at first, and only one later.
        self._earlier_until = now + min(sent.unsettled_s, every_s)
        self._sent_at, self._tries = -math.inf, 0
        self._has_spoken = False
        self.doubt()

    def hear(self, report: Report, now: float) -> bool:
        self._heard_since = min(self._heard_since, now)
        if not report.cmd:
            return False
        level, sets = report.level, self._sets
        slipped = level < self.sure_level
        has_changed = self._has_spoken and level != self.level
        if has_changed and self._terms.in_order and now >= self._earlier_until:
            sets = sets[next((k for k, each in enumerate(sets) if each.level == level), 0) :]
        self._sets = [each for each in sets if each.until > now]
        if has_changed or not self.confirmed:
            self._tries = 0
        self.level, self.confirmed, self._has_spoken = level, True, True
        self._sum_up()
        return slipped

    def doubt(self) -> None:
        self.confirmed, self._heard_since = False, math.inf
        self.order: Order | None = None
        self._sum_up()

    def give(self, order: Order, lease_s: float, route: Route, now: float) -> Command | None:
        if order != self.order:
            self.order = order
        if (level := order.level) is None:
            if now < self._heard_since + _PATIENCE * self.every_s:
                return None
            level = self._highest  # the only set that is safe, whatever its level is
        newest = self._sets[-1].level if self._sets else None
        if level == self.level and self.confirmed and newest in (level, None):
            if not self._is_overdue(now):
                return None
        elif level != newest and newest is not None:
            self._tries = 0
        if self._tries and now < self._sent_at + self.every_s * _RETRY_AFTER[self._tries - 1]:
            return None
        self._count(level, now)
        self.order = order
        return Command(None, 0, 0, level, order.every_ms, 0, 0)

    def sent(self, now: float) -> Sent:
        is_harmless = self._terms.in_order and all(s.level == self.level for s in self._sets)
        until = now if is_harmless else max((each.until for each in self._sets), default=now)
        return Sent(unsettled_s=max(until - now, 0))

    def _is_overdue(self, now: float) -> bool:
        """Whether only its word is lacking, to show that an expired set never arrived."""
        others = [each.until for each in self._sets if each.level != self.level]
        return bool(others) and now > max(others) + _PATIENCE * self.every_s

    def _count(self, level: int, now: float) -> None:
        sets = self._sets
        if sets and sets[-1].level == level:
            sets.pop()
        elif len(sets) >= _MOST_SETS:
            sets[:2] = [_Set(None, max(sets[0].until, sets[1].until))]
        sets.append(_Set(level, now + self._terms.late_s))
        self._sent_at, self._tries = now, min(self._tries + 1, len(_RETRY_AFTER))
        self._sum_up()

    def _sum_up(self) -> None:
        levels = [self.level, *(each.level or 0 for each in self._sets)]
        self.sure_level, self.top_level = min(levels) if self.confirmed else 0, max(levels)
