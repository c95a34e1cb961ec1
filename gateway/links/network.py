"""The gateway's end of somebody else's network, on a broker."""

from collections.abc import Sequence

from firmware_proto.messages import Command, Form
from gateway.links.dialects import dialect_for
from gateway.links.dialects.dialect import Publication
from gateway.links.link import Link, Listener
from gateway.links.mqtt.broker import Broker
from gateway.model.networks import NetworkSettings

# An uplink lists every gateway that heard it, and a bridge describes itself at length.
NETWORK_PACKET_MAX_BYTES = 1 << 20
_LONGEST_POLL_S = 5


class NetworkLink(Link):
    """It publishes nothing but what its dialect writes, and leaves no will."""

    settings: NetworkSettings
    connection: Broker

    def __init__(self, settings: NetworkSettings, listener: Listener, *, listen_only: bool) -> None:
        super().__init__(settings, listener, listen_only)
        self._dialect = dialect_for(settings)
        self._shown_problem, self._is_polling = "", False
        self.connection = Broker(
            settings.broker,
            self._dialect.topics,
            self._message,
            self._changed,
            name=settings.route.link,
            packet_max_bytes=NETWORK_PACKET_MAX_BYTES,
            on_oversized=lambda: listener.refused(self, None, b"", "size"),
        )

    @property
    def conflict(self) -> str:
        return self._shown_problem

    def command(self, node: str, command: Command, form: Form) -> Sequence[Publication]:
        """Returns the messages sent: none while the link is down, and none is kept for later."""
        if self._listen_only or not self.connection.up:
            return ()
        self._publish(messages := self._dialect.write(node, command, form, self._loop.time()))
        self._commands += bool(messages)
        return messages

    def _publish(self, messages: Sequence[Publication]) -> None:
        for topic, payload in messages:
            self.connection.publish(topic, payload)

    def _message(self, topic: str, payload: bytes, retained: bool) -> None:
        for news in self._dialect.read(topic, payload, retained, self._loop.time()):
            self._listener.understood(self, Publication(topic, payload), news)
        self._show_problem()

    def _changed(self) -> None:
        self._dialect.reconnected()
        if not self._is_polling:
            self._poll()
        self._listener.changed(self)

    def _poll(self) -> None:
        """Send the dialect's questions, and call itself again for as long as the link is up."""
        self._is_polling = self.connection.up
        if self._is_polling:
            self._loop.call_later(min(self.connection.check_in_s / 4, _LONGEST_POLL_S), self._poll)
            questions = self._dialect.due(self._loop.time())  # which also finds what is overdue
            if not self._listen_only:
                self._publish(questions)
            self._show_problem()

    def _show_problem(self) -> None:
        if self._dialect.problem != self._shown_problem:
            self._shown_problem = self._dialect.problem
            self._listener.changed(self)
