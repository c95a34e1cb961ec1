"""Watching links with no gateway, and sending nothing."""

import asyncio
from collections.abc import Callable, Sequence

from firmware_proto.codec import decode
from firmware_proto.framing import Noise
from firmware_proto.messages import BadMessage, Report
from firmware_proto.signing import unverified
from gateway.links.connection import Connection
from gateway.links.dialects.dialect import News, Publication
from gateway.links.dialects.sightings import sight_news
from gateway.links.keyring import Keyring
from gateway.links.link import Link
from gateway.links.mqtt.broker import Broker
from gateway.links.network import NetworkLink
from gateway.links.refusals import refusal_for, sender
from gateway.links.serial.link import SerialLink
from gateway.links.sightings import Sighting, sight_link, sight_message, sight_noise
from gateway.model.networks import LinkSettings, NetworkSettings
from gateway.model.settings import SerialSettings


def sniff(
    links: Sequence[LinkSettings], show: Callable[[Sighting], None], keyring: Keyring | None = None
) -> None:
    """Until interrupted, or until `show` raises. Tags are checked only with a `keyring`."""

    async def watch() -> None:
        sightings: asyncio.Queue[Sighting] = asyncio.Queue()
        sniffer = _Sniffer(sightings.put_nowait, keyring)
        connections = [sniffer.connection(link) for link in links]
        for connection in connections:
            connection.start()
        try:
            while True:
                show(await sightings.get())
        finally:
            await asyncio.gather(*(connection.close() for connection in connections))

    asyncio.run(watch())


class _Sniffer:
    def __init__(self, show: Callable[[Sighting], None], keyring: Keyring | None) -> None:
        self._show, self._keyring = show, keyring

    def connection(self, settings: LinkSettings) -> Connection:
        if isinstance(settings, NetworkSettings):
            return NetworkLink(settings, self, listen_only=True).connection
        if isinstance(settings, SerialSettings):
            return SerialLink(settings, self, listen_only=True).connection

        def heard(topic: str, payload: bytes, retained: bool) -> None:
            self._judge(broker.name, topic.rpartition("/")[2], payload, "retained" * retained)

        topics = [f"{settings.prefix}/{way}/+" for way in ("up", "down")]
        broker: Broker = Broker(
            settings,
            topics,
            heard,
            lambda: self._show(sight_link(broker.name, broker.problem)),
            on_oversized=lambda: self._judge(broker.name, None, b"", "size"),
        )
        return broker

    def received(self, link: Link, node: str | None, payload: bytes, crc: bool) -> None:
        self._judge(link.name, node, payload, "")

    def understood(self, link: Link, message: Publication, news: News) -> None:
        self._show(sight_news(link.name, message, news))

    def refused(self, link: Link, node: str | None, payload: bytes, cause: str) -> None:
        self._judge(link.name, node, payload, cause)

    def noise(self, link: Link, noise: Noise) -> None:
        assert isinstance(link.settings, SerialSettings)
        self._show(sight_noise(link.name, link.settings.node, noise))

    def changed(self, link: Link) -> None:
        problem = link.connection.problem or link.conflict
        if "in use by motegate" in problem:
            problem += "; to see that gateway's traffic, name its site file instead"
        self._show(sight_link(link.name, problem))

    def _judge(self, link: str, node: str | None, payload: bytes, cause: str) -> None:
        refusal = refusal_for(cause) if cause else None
        try:
            if isinstance(message := decode(unverified(payload))[0], Report):
                sender(node, message)
        except BadMessage as error:
            refusal = refusal or error
        self._show(sight_message(link, node, payload, refusal, self._keyring))
