"""The gateway's topics on a broker."""

from gateway.links.link import Listener, WireLink
from gateway.links.mqtt.broker import Broker
from gateway.links.mqtt.presence import Presence
from gateway.model.settings import MqttSettings


class MqttLink(WireLink):
    """Hears `PREFIX/up/ID`, commands on `PREFIX/down/ID`, and keeps `PREFIX/status` true.

    With `listen_only` it publishes nothing at all, and leaves no will.
    """

    settings: MqttSettings
    connection: Broker

    def __init__(self, settings: MqttSettings, listener: Listener, *, listen_only: bool) -> None:
        super().__init__(settings, listener, listen_only)
        self._up, self._down = f"{settings.prefix}/up/", f"{settings.prefix}/down/"
        self._status = f"{settings.prefix}/status"
        self._presence = Presence(
            lambda: self.publish("status", b"online", retain=True),
            self._presence_changed,
            lambda: self.connection.echo_wait_s,
        )
        self.connection = Broker(
            settings,
            [f"{self._up}+"] if listen_only else [f"{self._up}+", self._status],
            self._message,
            self._changed,
            will=None if listen_only else (self._status, b"offline"),
            on_oversized=lambda: listener.refused(self, None, b"", "size"),
        )

    @property
    def conflict(self) -> str:
        if self._presence.contested:
            return (
                f"another gateway uses the prefix {self.settings.prefix!r}, and both will command "
                "the same nodes; give each site its own `prefix`"
            )
        if self._presence.denied:
            return (
                f"our own {self._status} does not come back; let this user read and write "
                f"{self.settings.prefix}/# in the broker's access list"
            )
        return ""

    def _write(self, node: str, payload: bytes, crc: bool) -> bool:
        return self.connection.publish(self._down + node, payload)

    def publish(self, subtopic: str, payload: bytes, *, retain: bool = False) -> bool:
        """To `PREFIX/subtopic`. False if it was not sent, and it is not kept for later."""
        topic = f"{self.settings.prefix}/{subtopic}"
        return not self._listen_only and self.connection.publish(topic, payload, retain=retain)

    def _message(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic == self._status:
            if not retained:
                self._presence.heard(payload)
        elif retained:
            self._listener.refused(self, topic[len(self._up) :], payload, "retained")
        else:
            self._listener.received(self, topic[len(self._up) :], payload, True)

    def _changed(self) -> None:
        self._presence.restart()
        self._listener.changed(self)

    def _presence_changed(self) -> None:
        if self.connection.up:  # its timer can outlive a link that has been closed
            self._listener.changed(self)
