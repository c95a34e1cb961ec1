"""The site's links, by name."""

import asyncio
from collections.abc import Mapping
from typing import Protocol

from firmware_proto.codec import encode
from gateway.control.outbox import Outgoing
from gateway.daemon.traffic.link_troubles import forget_link, show_link, show_link_count
from gateway.daemon.troubles import Troubles
from gateway.links.dialects.sightings import sight_command
from gateway.links.keyring import Keyring
from gateway.links.link import Link, Listener, WireLink
from gateway.links.mqtt.broker import Broker
from gateway.links.mqtt.credentials import Credentials
from gateway.links.mqtt.link import MqttLink
from gateway.links.network import NetworkLink
from gateway.links.serial.link import SerialLink
from gateway.links.sightings import Sighting, sight_message
from gateway.model.networks import LinkSettings, LorawanSettings, NetworkSettings
from gateway.model.route import Signed
from gateway.model.settings import MqttSettings
from gateway.model.site import Site
from gateway.model.snapshot import LinkView


class Tap(Protocol):
    """Where `motegate sniff` watches."""

    @property
    def watched(self) -> bool: ...

    def broadcast(self, message: Sighting) -> None: ...


class LinkSet:
    """With `listen_only`, no link sends anything, whoever asks.

    The `keyring` signs commands and checks reports, if the site signs.
    """

    def __init__(self, tap: Tap, troubles: Troubles, *, listen_only: bool) -> None:
        self._links: dict[str, Link] = {}
        self.tap, self._troubles = tap, troubles
        self._listen_only = listen_only
        self._mqtt: MqttLink | None = None
        self.keyring: Keyring | None = None

    def take_keyring(self, keyring: Keyring | None) -> None:
        self.keyring = keyring

    async def arrange(
        self, site: Site, listener: Listener, credentials: Mapping[MqttSettings, Credentials]
    ) -> None:
        """Open and close links to match the site. One with nothing changed is not disturbed."""
        wanted = dict.fromkeys(site.links)
        closed = [link for link in self._links.values() if link.settings not in wanted]
        await asyncio.gather(*(link.connection.close() for link in closed))
        for link in closed:
            forget_link(self._troubles, link)
        kept = {link.settings: link for link in self._links.values()}
        self._links, self._mqtt = {}, None
        silent_s = site.schedule.silent_after * site.slowest.sleep_check_in_s
        for settings in wanted:
            link = kept.get(settings) or self._open(settings, listener)
            link.connection.keep_pace(site.quickest.check_in_s, silent_s)
            self._links[link.name] = link
            if isinstance(link, MqttLink) and settings == site.mqtt:
                self._mqtt = link
        show_link_count(self._troubles, len(self._links))
        for connection in [link.connection for link in self._links.values()]:
            if isinstance(connection, Broker) and connection.settings in credentials:
                await connection.renew(credentials[connection.settings])

    def __contains__(self, link: object) -> bool:
        return isinstance(link, Link) and self._links.get(link.name) is link

    def views(self) -> tuple[LinkView, ...]:
        return tuple(link.view() for link in self._links.values())

    @property
    def downlinks(self) -> int:
        """How many commands the LoRaWAN links have sent."""
        links = self._links.values()
        return sum(x.view().commands for x in links if isinstance(x.settings, LorawanSettings))

    def send(self, outgoing: Outgoing) -> None:
        """One that cannot go now is not kept, as the node's next report is answered anyway."""
        node, command, route = outgoing
        link = self._links.get(route.link)
        if isinstance(link, NetworkLink):
            for message in link.command(node, command, route.form):
                if self.tap.watched:
                    self.tap.broadcast(sight_command(link.name, node, command, message))
        elif isinstance(link, WireLink):
            payload = encode(command, route.form)
            if self.keyring and type(route.terms) is Signed:
                payload = self.keyring.sign(node, payload)
            if link.send(node, payload, route.crc) and self.tap.watched:
                self.tap.broadcast(sight_message(link.name, node, payload, None, self.keyring))

    def publish(self, subtopic: str, payload: bytes, retain: bool = False) -> bool:
        """To `PREFIX/subtopic` on the site's first broker. False if it was not sent."""
        return self._mqtt is not None and self._mqtt.publish(subtopic, payload, retain=retain)

    @property
    def can_publish(self) -> bool:
        return self._mqtt is not None and self._mqtt.connection.up and not self._listen_only

    async def close(self) -> None:
        await asyncio.gather(*(link.connection.close() for link in self._links.values()))

    def _open(self, settings: LinkSettings, listener: Listener) -> Link:
        link: Link
        if isinstance(settings, MqttSettings):
            link = MqttLink(settings, listener, listen_only=self._listen_only)
        elif isinstance(settings, NetworkSettings):
            link = NetworkLink(settings, listener, listen_only=self._listen_only)
        else:
            link = SerialLink(settings, listener, listen_only=self._listen_only)
        link.connection.start()
        show_link(self._troubles, link)
        return link
