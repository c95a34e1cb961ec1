"""Running paho on bytes in memory, so that the event loop owns the socket.

Left to itself, paho makes three system calls to read a message and one to write it, and holds
a message of any size (up to 256 MB) in memory before anyone can refuse it.
"""

import io
from collections.abc import Callable
from typing import Any

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

PACKET_MAX_BYTES = 16_384


class Packets:
    """What paho takes for its socket. It is shown only whole packets of a sane size."""

    def __init__(self) -> None:
        self._oversized = 0
        self._partial = b""
        self._skip = 0
        self._outgoing: list[bytes] = []
        self.recv = io.BytesIO().read

    def feed(self, received: bytes) -> int:
        """Take bytes from the broker, and say how many packets there now are to `recv`."""
        skipped = min(self._skip, len(received))
        self._skip -= skipped
        stream, at, whole = self._partial + received[skipped:], 0, []
        while end := _packet_end(stream, at):
            if end - at > PACKET_MAX_BYTES:
                self._oversized += 1
                self._skip = max(end - len(stream), 0)
            elif end <= len(stream):
                whole.append(stream[at:end])
            else:
                break
            at = end
        self._partial = stream[at:]
        self.recv = io.BytesIO(b"".join(whole)).read
        return len(whole)

    def take_oversized(self) -> int:
        """How many packets were skipped since the last call."""
        oversized, self._oversized = self._oversized, 0
        return oversized

    def drain(self) -> bytes:
        """All that paho has sent since the last call."""
        outgoing, self._outgoing = self._outgoing, []
        return b"".join(outgoing)

    def send(self, packet: bytes) -> int:
        self._outgoing.append(packet)
        return len(packet)

    def setblocking(self, flag: bool) -> None:
        pass

    def close(self) -> None:
        pass


class MemoryClient(mqtt.Client):
    """A client for one connection, with a clean session, that talks through `packets`."""

    def __init__(
        self,
        client_id: str,
        on_greeted: Callable[[mqtt.Client, ReasonCode], None],
        on_subscribed: Callable[[list[ReasonCode]], None],
        on_message: Callable[[mqtt.MQTTMessage], None],
    ) -> None:
        super().__init__(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        self.packets = Packets()
        self.on_connect = lambda client, _user, _flags, code, _: on_greeted(client, code)
        self.on_subscribe = lambda _client, _user, _mid, codes, _: on_subscribed(codes)
        self.on_message = lambda _client, _user, message: on_message(message)
        # With this callback set, paho queues what it sends until `loop_write`.
        self.on_socket_register_write = lambda *_: None

    def _create_socket(self) -> Any:
        return self.packets


def _packet_end(stream: bytes, start: int) -> int:
    """Where the packet at `start` ends, or 0 if its length has yet to arrive."""
    length = shift = 0
    at = start + 1
    for byte in stream[at : at + 4]:
        length |= (byte & 0x7F) << shift
        at += 1
        if byte < 0x80:
            return at + length
        shift += 7
    if shift == 28:
        raise ValueError("a packet's length takes more than four bytes")
    return 0
