"""Which kind of session a node gets, and when it needs a new one."""

from random import Random

from gateway.control.node.always_on import AlwaysOnSession, AlwaysOnStockSession
from gateway.control.node.downlinks import Downlinks
from gateway.control.node.facts import Fitting
from gateway.control.node.rationed import RationedSession
from gateway.control.node.session import CounterSession, ObservedSession, Session
from gateway.control.node.signed import SignedSession
from gateway.control.node.stock import ObservedStockSession, StockSession
from gateway.model.route import Rationed, Signed, Stock, Terms
from gateway.model.saved import SavedNode, Sent
from gateway.model.site import Site


class SessionFactory:
    """One serves the whole field. With `observe`, none of its sessions commands."""

    def __init__(self, rng: Random, *, observe: bool) -> None:
        self._rng, self._observe = rng, observe

    def begin(self, fitting: Fitting, terms: Terms, level: int, sent: Sent, now: float) -> Session:
        """`level` is the last that is known."""
        every_s, always_on = fitting.longest_check_in_s, fitting.hardware.always_on
        if isinstance(terms, Stock):
            if always_on:
                return AlwaysOnStockSession(every_s, level)
            kind = ObservedStockSession if self._observe else StockSession
            return kind(terms, every_s, level, fitting.top_level, sent, now)
        if isinstance(terms, Signed) and not self._observe:  # even if it is always on
            return SignedSession(every_s, level, self._rng)
        if always_on:
            return AlwaysOnSession(every_s, level)
        if self._observe:
            return ObservedSession(every_s, level)
        if isinstance(terms, Rationed):
            downlinks = Downlinks(terms, sent.downlinks_ago_s, now)
            return RationedSession(every_s, level, self._rng, downlinks)
        return CounterSession(every_s, level, self._rng)


class SessionKeeper:
    """Keeps one node's `session`, and replaces it when what it was begun on no longer holds.

    A new session starts unconfirmed, so replacing one is always safe. It is handed what the old
    ones have sent, as those commands may still arrive, and still count against a ration.
    `terms` are those of the node's last report.
    """

    def __init__(
        self, saved: SavedNode, fitting: Fitting, factory: SessionFactory, now: float
    ) -> None:
        self._id, self._fitting, self._factory = saved.id, fitting, factory
        self._sent_before = saved.sent
        self._device_meaning: object = None
        self.terms: Terms = None
        self.session = factory.begin(fitting, None, saved.level, saved.sent, now)

    def sent(self, now: float) -> Sent:
        """Until the node reports, what an earlier run sent to it does not age."""
        return self.session.sent(now) or self._sent_before

    def hear_terms(self, terms: Terms, now: float) -> Session:
        """Take the terms of a fresh report. Returns the session that is to hear it."""
        before, self.terms = self.terms, terms
        if terms != before and not self.session.adopt_terms(terms):
            self._begin(now)
        return self.session

    def refit(self, fitting: Fitting, now: float) -> Session:
        """Take up a hardware table and a pace. Returns the session from now on."""
        old, self._fitting = self._fitting, fitting
        is_same_kind = old.hardware.always_on == fitting.hardware.always_on
        if not (is_same_kind and self.session.adopt_fitting(old, fitting)):
            self._begin(now)
        return self.session

    def take_site(self, site: Site, now: float) -> Session:
        """Take up a site's devices and keys. Returns the session from now on."""
        id = self._id
        # What a stock device has said, and was sent, may mean other levels under another table.
        meaning = next((table.meaning_for(id) for table in site.devices if id in table.nodes), None)
        if meaning != self._device_meaning:
            self._device_meaning = meaning
            self._begin(now)
        if not _is_still_accepted(self.terms, id, site):
            self.session.doubt()  # its reports will be dropped, so its last one must not stand
        return self.session

    def _begin(self, now: float) -> None:
        self._sent_before = sent = self.sent(now)
        self.session = self._factory.begin(self._fitting, self.terms, self.session.level, sent, now)


def _is_still_accepted(terms: Terms, id: str, site: Site) -> bool:
    """Whether the site still takes reports that are signed, or not, as the node's last was."""
    if isinstance(terms, Signed):
        return site.signing is not None and site.signing.key_number(id) == terms.key_number
    return terms is not None or not (site.signing and site.signing.must_sign(id))
