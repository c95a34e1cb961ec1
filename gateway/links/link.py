"""The gateway's end of a broker or a port: messages in, commands out."""

import asyncio
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Protocol

from firmware_proto.framing import Noise
from gateway.links.connection import Connection
from gateway.model.networks import LinkSettings
from gateway.model.settings import MqttSettings, SerialSettings
from gateway.model.snapshot import LinkView

if TYPE_CHECKING:
    from gateway.links.dialects.dialect import News, Publication


class Listener(Protocol):
    """What a link calls with all that it hears: the daemon's intake, or the sniffer."""

    def received(self, link: "Link", node: str | None, payload: bytes, crc: bool) -> None:
        """One message, not yet decoded. `node` is the name that its topic or port gives it."""

    def understood(self, link: "Link", message: "Publication", news: "News") -> None:
        """What a network's dialect has made of one message."""

    def refused(self, link: "Link", node: str | None, payload: bytes, cause: str) -> None:
        """A message that was given up: `retained`, `size`, or `unsent` for one of our own."""

    def noise(self, link: "Link", noise: Noise) -> None:
        """Bytes from a port that are no message: a console's output, or a broken frame."""

    def changed(self, link: "Link") -> None:
        """It came up, went down, has a new problem, or its `conflict` began or ended."""


class Link:
    """What every link has: a connection, and counts. With `listen_only` it sends nothing."""

    settings: LinkSettings
    connection: Connection

    def __init__(self, settings: LinkSettings, listener: Listener, listen_only: bool) -> None:
        self.settings = settings
        self._listener = listener
        self._listen_only = listen_only
        self._loop = asyncio.get_running_loop()
        self._reports = self._commands = 0

    @property
    def name(self) -> str:
        return self.connection.name

    @property
    def reports(self) -> int:
        return self._reports

    @property
    def conflict(self) -> str:
        """What needs an operator although the link is up, as `cause; cure`. Usually empty."""
        return ""

    def view(self) -> LinkView:
        connection = self.connection
        problem = connection.problem or ("" if connection.up else "connecting")
        return LinkView(connection.name, connection.up, problem, self._reports, self._commands)

    def count_report(self) -> None:
        """For the listener to call, as only it knows which messages were reports."""
        self._reports += 1


class WireLink(Link, ABC):
    """A link whose nodes speak the wire directly, with no dialect in between."""

    settings: MqttSettings | SerialSettings

    def send(self, node: str, payload: bytes, crc: bool = True) -> bool:
        """Send a command. False if the link is down or only listens: it is not kept for later."""
        if self._listen_only or not self._write(node, payload, crc):
            return False
        self._commands += 1
        return True

    @abstractmethod
    def _write(self, node: str, payload: bytes, crc: bool) -> bool: ...
