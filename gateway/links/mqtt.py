"""The gateway's topics on a broker."""

import asyncio
import math
import time

from gateway.links.broker import Broker
from gateway.links.link import Link, Listener
from gateway.model.settings import MqttSettings

ECHO_TIMEOUT_S = 10
_CONTEST_EVERY_S = 10


class MqttLink(Link):
    """Hears `PREFIX/up/ID`, commands on `PREFIX/down/ID`, and keeps `PREFIX/status` true.

    With `listen_only` it publishes nothing at all, and leaves no will.
    """

    settings: MqttSettings
    connection: Broker

    def __init__(self, settings: MqttSettings, listener: Listener, *, listen_only: bool) -> None:
        super().__init__(settings, listener, listen_only)
        self._up, self._down = f"{settings.prefix}/up/", f"{settings.prefix}/down/"
        self._status = f"{settings.prefix}/status"
        self._echoes_due = 0
        self._echo_timer: asyncio.TimerHandle | None = None
        self._contested_at = -math.inf
        self.connection = Broker(
            settings,
            [f"{self._up}+"] if listen_only else [f"{self._up}+", self._status],
            self._message,
            self._changed,
            will=None if listen_only else (self._status, b"offline"),
            on_oversized=lambda: listener.refused(self, None, b"", "size"),
        )

    def _write(self, node: str, payload: bytes, crc: bool) -> bool:
        return self.connection.publish(self._down + node, payload)

    def publish(self, subtopic: str, payload: bytes, *, retain: bool = False) -> bool:
        """To `PREFIX/subtopic`, now or never."""
        topic = f"{self.settings.prefix}/{subtopic}"
        return not self._listen_only and self.connection.publish(topic, payload, retain=retain)

    def _message(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic == self._status:
            if not retained:
                self._status_heard(payload)
        elif retained:
            self._listener.refused(self, topic[len(self._up) :], payload, "retained")
        else:
            self._listener.received(self, topic[len(self._up) :], payload, True)

    def _changed(self) -> None:
        self._echoes_due = 0
        if self._echo_timer:
            self._echo_timer.cancel()
        if self._announce():
            self._echo_timer = self._loop.call_later(ECHO_TIMEOUT_S, self._no_echo)
        self._listener.changed(self)

    def _announce(self) -> bool:
        sent = self.publish("status", b"online", retain=True)
        self._echoes_due += sent
        return sent

    def _status_heard(self, payload: bytes) -> None:
        if payload == b"offline":
            # The will of our own last connection can fire long after this one began.
            self._announce()
        elif payload == b"online" and self._echoes_due:
            self._echoes_due -= 1
            if self._echo_timer:
                self._echo_timer.cancel()
        elif payload == b"online" and time.monotonic() - self._contested_at > _CONTEST_EVERY_S:
            self._contested_at = time.monotonic()
            self._announce()  # so that the newcomer finds out too
            self._listener.warned(
                self,
                f"another gateway uses the prefix {self.settings.prefix!r}, and both will command "
                "the same nodes; give each site its own `prefix`",
            )

    def _no_echo(self) -> None:
        # A broker acknowledges what its access list denies, so only the echo can tell.
        if self.connection.up:
            self._listener.warned(
                self,
                f"our own {self._status} does not come back; let this user read and write "
                f"{self.settings.prefix}/# in the broker's access list",
            )
