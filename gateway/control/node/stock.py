"""The session of a stock device, which has no counters: only its own word shows its level."""

import math
from typing import NamedTuple

from firmware_proto.messages import Command, Report
from gateway.control.node.session import Order, Session
from gateway.model.route import Route, Stock
from gateway.model.saved import Sent

# A device's report has no command to echo, so its `cmd` tells what it said of its level. None of
# these is 0, which would mean that it has just booted.
UNSAID = 1
SAID = 2
NO_LEVEL = 3  # a value that is none of its levels
UNKNOWN = 4  # nothing, and it may have said something while the gateway could not hear

_PATIENCE = 2  # check-ins for a device to say its level, before a set is sent to make it
# Check-ins before a set is sent again. The first is short, as a sleeper misses one that is unasked.
_RETRY_AFTER = (0.02, 0.5, 0.5, 0.5, 1.5, 3.5)
# Check-ins after which a sensing device is set again to make it speak, as some cannot be asked.
# After as many more it is doubted. That bounds how long a silent reset can go unnoticed.
_WORD_LASTS = 30
_MOST_SETS = 32  # at the cap, the oldest is kept as one of unknown level


class _Set(NamedTuple):
    """It may take effect `until` then."""

    level: int
    until: float


class StockSession(Session):
    """A set is in the air until the device has said its level after the set must have expired.

    Where sets are in order, it also leaves once the device is seen to *change* to the level of a
    newer one. Saying the level that it had proves nothing, as that word may be older than both.
    Sets from before this session have no known level or number, so only time clears them.
    """

    takes_lease = sends_whole_reports = False
    believed_unconfirmed = False  # its level is then only remembered
    _heard_since: float

    def __init__(
        self, terms: Stock, every_s: float, level: int, highest: int, sent: Sent, now: float
    ) -> None:
        self.level, self.every_s = level, every_s
        self._terms, self._highest = terms, highest
        self._sets: list[_Set] = []
        self._unknown_until = now + sent.unsettled_s if sent.unsettled_s else None
        self._said: int | None = None  # its last word, if that was one of its levels
        self._said_at, self._is_overdue = now, False
        self._tried: int | None = None
        self._sent_at, self._tries = -math.inf, 0
        self.doubt()

    def hear(self, report: Report, now: float) -> bool:
        if report.cmd in (UNSAID, UNKNOWN):
            self._hear_life(now, in_doubt=report.cmd == UNKNOWN)
            return False
        said, sets = report.level if report.cmd == SAID else None, self._sets
        slipped = report.level < self.sure_level
        if self._keeps_order and self._said not in (None, said):
            # It has changed its level. If a set explains that, all older sets are behind it.
            obeyed = next((k for k, each in enumerate(sets) if each.level == said), 0)
            # If its last word is older than those sets, it may have changed by itself before them.
            if obeyed and sets[obeyed - 1].until <= self._said_at + self._terms.late_s:
                sets = sets[obeyed:]
        self._sets = [each for each in sets if each.until > now]
        if self._unknown_until is not None and self._unknown_until <= now:
            self._unknown_until = None
        is_news = said != self._said or said == self._tried
        # One that keeps undoing its sets at once is still not sent them at once.
        if not self.confirmed or (is_news and now > self._sent_at + self.every_s):
            self._tries = 0
        self.level, self._said, self.confirmed, self._is_overdue = report.level, said, True, False
        self._said_at = now
        self._sum_up()
        return slipped

    def doubt(self) -> None:
        self.confirmed, self._heard_since, self._tries = False, math.inf, 0
        self.order = None
        self._sum_up()

    def give(self, order: Order, lease_s: float, route: Route, now: float) -> Command | None:
        if order != self.order:  # the caller tells a new order by its identity
            self.order = order
        if (level := order.level) is None:
            if now < self._heard_since + _PATIENCE * self.every_s:
                return None
            level = self._highest  # it may be at any level, so no other set is sure not to lower it
        elif not self.needs_command(level):
            return None
        if level != self._tried:
            self._tried, self._tries = level, 0
        if self._tries and now < self._sent_at + self.every_s * _RETRY_AFTER[self._tries - 1]:
            return None
        self._count(level, now)
        self.order = Order(*order)  # a new object, as the set may have changed its sure level
        return Command(None, 0, 0, level, order.every_ms, 0, 0)

    def sent(self, now: float) -> Sent:
        is_harmless = self._keeps_order and all(each.level == self._said for each in self._sets)
        ends = [] if is_harmless else [each.until for each in self._sets]
        return Sent(unsettled_s=max(now, self._unknown_until or now, *ends) - now)

    def needs_command(self, level: int) -> bool:
        newest = self._sets[-1].level if self._sets else level
        return level != self._said or level != newest or self._is_overdue

    def may_land_on(self, level: int) -> int:
        """A set that can be overtaken may land after any later raise, and lower it from there."""
        is_blind = not self._keeps_order or self._said is None
        return self._highest if is_blind and self.needs_command(level) else self.top_level

    @property
    def _keeps_order(self) -> bool:
        return self._terms.in_order and self._unknown_until is None

    def _hear_life(self, now: float, *, in_doubt: bool) -> None:
        age = (now - self._said_at) / self.every_s if self.level else 0
        if self.confirmed and (in_doubt or age > 2 * _WORD_LASTS):
            self.doubt()
        self._heard_since = min(self._heard_since, now)
        # An expired set counts until the device says that it was not moved. One that does not say
        # so by itself is set again, to make it.
        ends = [each.until for each in self._sets if each.level != self.level]
        if self._unknown_until is not None:
            ends.append(self._unknown_until)
        has_expired = now > max(ends, default=math.inf) + _PATIENCE * self.every_s
        self._is_overdue = has_expired or age > _WORD_LASTS

    def _count(self, level: int, now: float) -> None:
        """Count a set as in the air."""
        sets = self._sets
        if sets and sets[-1].level == level:
            sets.pop()
        elif not self._terms.in_order:
            sets[:] = [each for each in sets if each.level != level]
        elif len(sets) >= _MOST_SETS:
            self._unknown_until = max(sets.pop(0).until, self._unknown_until or -math.inf)
        sets.append(_Set(level, now + self._terms.late_s))
        self._sent_at, self._tries = now, min(self._tries + 1, len(_RETRY_AFTER))
        self._sum_up()

    def _sum_up(self) -> None:
        levels = [self.level, *(each.level for each in self._sets)]
        is_sure = self.confirmed and self._unknown_until is None
        self.sure_level, self.top_level = min(levels) if is_sure else 0, max(levels)


class ObservedStockSession(StockSession):
    """For a gateway that only listens. A sign of life still says nothing of a device's level."""

    def hear(self, report: Report, now: float) -> bool:
        super().hear(report, now)
        return False  # somebody else may have lowered it

    def give(self, order: Order, lease_s: float, route: Route, now: float) -> Command | None:
        return None
