"""From a link's bytes to the controller: the path that every report takes."""

import asyncio
import time
from collections import Counter
from functools import cache

from firmware_proto.codec import decode_with_ignored
from firmware_proto.framing import Noise
from firmware_proto.messages import BadMessage, Form, Ignored, Report
from firmware_proto.signing import unverified
from gateway.daemon.driver import Driver
from gateway.daemon.traffic.drops import Drops
from gateway.daemon.traffic.link_set import LinkSet
from gateway.daemon.traffic.link_troubles import show_link
from gateway.daemon.traffic.news import tell
from gateway.daemon.traffic.node_output import NodeOutput
from gateway.daemon.troubles import Troubles
from gateway.links.dialects.dialect import News, Publication, Refused, Said, Uplink
from gateway.links.dialects.sightings import sight_news
from gateway.links.link import Link
from gateway.links.mqtt.link import MqttLink
from gateway.links.rate_limit import RateLimit
from gateway.links.refusals import refusal_for, sender
from gateway.links.sightings import sight_link, sight_message, sight_noise
from gateway.model.networks import NetworkSettings
from gateway.model.route import Route, Signed
from gateway.model.settings import SerialSettings
from gateway.model.site import Site

_HEARING = "answering a report"
_NAME_KEPT = 65  # characters of a topic's name, for the rate limit: one more than any id has

# Plain tuples, since one of each is made for every report.
_Arrival = tuple[Link, str | None, bytes, bool]  # the arguments of `received`
_Reading = tuple[Link, bytes, str, Report, Route, Ignored | None]  # and of `_hear`


class _LinkState:
    """What is kept about one link."""

    def __init__(self, link: Link, listed: frozenset[str]) -> None:
        settings = link.settings
        self.limit = RateLimit(link.connection.check_in_s, listed)
        if isinstance(settings, NetworkSettings):
            self.route = settings.route
        else:
            self.route = Route(link.name, answer=settings.answer, unasked=settings.unasked)
        self.route_for = cache(self._route_for)

    def _route_for(self, form: Form, crc: bool, key_number: int) -> Route:
        terms = Signed(key_number) if key_number else None
        return self.route._replace(form=form, crc=crc, terms=terms)


class Intake:
    """Listens to every link. What it cannot use it drops, and counts."""

    def __init__(
        self, driver: Driver, links: LinkSet, output: NodeOutput, drops: Drops, troubles: Troubles
    ) -> None:
        self._driver, self._controller = driver, driver.controller
        self._links, self._tap = links, links.tap
        self._output, self._drops, self._troubles = output, drops, troubles
        self._states: dict[Link, _LinkState] = {}
        self._listed: frozenset[str] = frozenset()
        self._arrived: list[_Arrival] = []
        self._loop = asyncio.get_running_loop()

    def received(self, link: Link, node: str | None, payload: bytes, crc: bool) -> None:
        if not self._arrived:
            self._loop.call_soon(self._take_batch)
        self._arrived.append((link, node, payload, crc))
        if self._tap.watched:  # whoever watches sees everything in the order that it happened
            self._take_batch()

    def understood(self, link: Link, message: Publication, news: News) -> None:
        try:
            refusal = self._take_news(link, news, time.monotonic())
        except Exception as error:
            self._driver.failed(_HEARING, error)
            return
        if self._tap.watched:
            self._tap.broadcast(sight_news(link.name, message, news, refusal))
        self._driver.call("sending the answers")

    def refused(self, link: Link, node: str | None, payload: bytes, cause: str) -> None:
        self._drop(link, node, payload, refusal_for(cause))

    def noise(self, link: Link, noise: Noise) -> None:
        assert isinstance(link.settings, SerialSettings)
        node = link.settings.node
        if noise.damaged:
            self._drops.refused(link, node, refusal_for("frame"), time.monotonic())
        if link.settings.console_log:
            self._output.console(link.settings.console_log, node or link.name, noise.raw)
        if self._tap.watched:
            self._tap.broadcast(sight_noise(link.name, node, noise))

    def changed(self, link: Link) -> None:
        show_link(self._troubles, link)
        if self._tap.watched:
            self._tap.broadcast(sight_link(link.name, link.connection.problem or link.conflict))

    def rearranged(self, site: Site) -> None:
        """Start afresh with the site's links, nodes and pace."""
        self._listed = frozenset(node.id for node in site.nodes)
        self._states.clear()

    def _take_batch(self) -> None:
        """Read all that has arrived, then hear it all, and then send all the answers.

        That is quicker than one report after another, as each step stays in the processor's caches.
        A batch is at most one read of each link.
        """
        arrived, self._arrived, readings = self._arrived, [], []
        now = time.monotonic()
        for link, named, payload, crc in arrived:
            try:
                if reading := self._read(link, named, payload, crc, now):
                    readings.append(reading)
            except BadMessage as refusal:
                self._drop(link, named, payload, refusal)
            except Exception as error:
                self._driver.failed(_HEARING, error)
        for reading in readings:
            try:
                self._hear(*reading)
            except Exception as error:
                self._driver.failed(_HEARING, error)
        if readings:
            self._driver.call("sending the answers")

    def _read(
        self, link: Link, named: str | None, payload: bytes, crc: bool, now: float
    ) -> _Reading | None:
        state = self._states.get(link) or self._state_of(link)
        keyring, on_mqtt = self._links.keyring, type(link) is MqttLink
        # A topic names its sender, so a babbler there is dropped without being decoded. But where
        # nodes sign, a forger must not be able to spend their allowance.
        is_limited_early = on_mqtt and not keyring
        if is_limited_early and (cause := state.limit.refusal((named or "")[:_NAME_KEPT], now)):
            raise refusal_for(cause)
        report, form, ignored = decode_with_ignored(unverified(payload) if keyring else payload)
        if not isinstance(report, Report):
            if on_mqtt:
                raise refusal_for("command")
            return None  # a console's echo of our own
        node = sender(named, report)
        try:
            key_number = keyring.check(node, payload) if keyring else 0
        except BadMessage as refusal:
            self._drop(link, node, payload, refusal)  # under the id that it claims
            return None
        if not is_limited_early and (cause := state.limit.refusal(node, now)):
            raise refusal_for(cause)
        link.count_report()
        return link, payload, node, report, state.route_for(form, crc, key_number), ignored

    def _hear(
        self,
        link: Link,
        payload: bytes,
        node: str,
        report: Report,
        route: Route,
        ignored: Ignored | None,
    ) -> None:
        before = self._controller.dropped.copy() if self._tap.watched else None
        fresh = self._controller.hear(node, report, route, time.monotonic(), ignored)
        if before is not None:
            refusal = self._controllers_refusal(before)
            self._tap.broadcast(
                sight_message(link.name, node, payload, refusal, self._links.keyring)
            )
        if fresh:
            self._was_fresh(link, node, report)

    def _take_news(self, link: Link, news: News, now: float) -> BadMessage | None:
        """Give a network's news to the controller. Returns the reason if it was dropped."""
        state, refusal = self._state_of(link), news.refusal if isinstance(news, Refused) else None
        if isinstance(news, Uplink | Said):
            if cause := state.limit.refusal(news.node, now):
                refusal = refusal_for(cause)
            else:
                link.count_report()
        if refusal:
            self._drops.refused(link, news.node, refusal, now)
            return refusal
        before = self._controller.dropped.copy()
        if tell(self._controller, news, state.route, now) and isinstance(news, Uplink):
            self._was_fresh(link, news.node, news.report)
        self._driver.succeeded(_HEARING)
        return self._controllers_refusal(before)

    def _was_fresh(self, link: Link, node: str, report: Report) -> None:
        if report.cmd:
            self._states[link].limit.vouch(node)
        if report.data is not None and not self._controller.may_be_replayed(node):
            self._output.data(node, report.data)
        self._driver.succeeded(_HEARING)

    def _controllers_refusal(self, before: Counter[str]) -> BadMessage | None:
        """Why the controller has dropped a report, if its counts have grown since `before`."""
        for cause in self._controller.dropped - before:
            return refusal_for(cause)
        return None

    def _drop(self, link: Link, node: str | None, payload: bytes, refusal: BadMessage) -> None:
        self._drops.refused(link, node, refusal, time.monotonic())
        if self._tap.watched:
            self._tap.broadcast(
                sight_message(link.name, node, payload, refusal, self._links.keyring)
            )

    def _state_of(self, link: Link) -> _LinkState:
        if link not in self._states:
            self._states[link] = _LinkState(link, self._listed)
        return self._states[link]
