"""Running paho on bytes in memory, so that the event loop owns the socket."""

import io
from collections.abc import Callable
from typing import Any

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from gateway.links.mqtt.packets import publish_packet


class _MemorySocket:
    """What paho takes for its socket."""

    def __init__(self, outgoing: Callable[[bytes], None]) -> None:
        self._outgoing = outgoing
        self.recv = io.BytesIO().read

    def load(self, packet: bytes) -> None:
        self.recv = io.BytesIO(packet).read

    def send(self, packet: bytes) -> int:
        self._outgoing(bytes(packet))
        return len(packet)

    def setblocking(self, flag: bool) -> None:
        pass

    def close(self) -> None:
        pass


class PahoSession(mqtt.Client):
    """One connection's clean session: the login, the will, the subscriptions and the keepalive.

    Messages are read and written in `packets` instead. The packets that it sends go to `outgoing`
    at each `loop_write`.
    """

    def __init__(
        self,
        client_id: str,
        outgoing: Callable[[bytes], None],
        on_greeted: Callable[[mqtt.Client, ReasonCode], None],
        on_subscribed: Callable[[list[ReasonCode]], None],
    ) -> None:
        super().__init__(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        self._memory = _MemorySocket(outgoing)
        self.on_connect = lambda client, _user, _flags, code, _: on_greeted(client, code)
        self.on_subscribe = lambda _client, _user, _mid, codes, _: on_subscribed(codes)
        # With this callback set, paho queues what it sends until `loop_write`.
        self.on_socket_register_write = lambda *_: None

    def take(self, packet: bytes) -> bool:
        """One whole packet. False if it ends the session."""
        self._memory.load(packet)
        return not self.loop_read()

    def keep_alive(self, *, heard: bool) -> bool:
        """Ping if it is time. False if the broker has stopped answering.

        `heard` says that messages have come since the last call. paho is then shown one, so that
        it knows that the answer to its ping may only be queued behind them.
        """
        if heard:
            self.take(publish_packet("heard", b"", False))
        return not self.loop_misc()

    def _create_socket(self) -> Any:
        return self._memory
