"""Which kind of session a node gets."""

from random import Random

from gateway.control.node.always_on import AlwaysOnSession
from gateway.control.node.downlinks import Downlinks
from gateway.control.node.facts import Fitting
from gateway.control.node.rationed import RationedSession
from gateway.control.node.session import CounterSession, ObservedSession, Session
from gateway.control.node.signed import SignedSession
from gateway.control.node.stock import ObservedStockSession, StockSession
from gateway.model.route import Rationed, Signed, Stock, Terms
from gateway.model.saved import Sent


class Sessions:
    """With `observe`, none of them commands."""

    def __init__(self, rng: Random, *, observe: bool) -> None:
        self._rng, self._observe = rng, observe

    def begin(self, fitting: Fitting, terms: Terms, level: int, sent: Sent, now: float) -> Session:
        """`level` is the last that is known."""
        every_s, always_on = fitting.longest_check_in_s, fitting.hardware.always_on
        if isinstance(terms, Signed) and not self._observe:  # even if it is always on
            return SignedSession(every_s, level, self._rng)
        if always_on and not isinstance(terms, Stock):  # a device's late copies never come here
            return AlwaysOnSession(every_s, level)
        if isinstance(terms, Stock) and not always_on:
            kind = ObservedStockSession if self._observe else StockSession
            return kind(terms, every_s, level, fitting.top_level, sent, now)
        if always_on or self._observe:
            return ObservedSession(every_s, level)
        if isinstance(terms, Rationed):
            downlinks = Downlinks(terms, sent.downlinks_ago_s, now)
            return RationedSession(every_s, level, self._rng, downlinks)
        return CounterSession(every_s, level, self._rng)
