"""MQTT 3.1.1 as far as it is done by hand: cutting the stream into packets, and PUBLISH.

paho takes several times as long over a message as the rest of the way to the controller does. It
also holds a message of any size (up to 256 MB) in memory before anyone can refuse it.
"""

PACKET_MAX_BYTES = 16_384

_KIND_BITS, _PUBLISH = 0xF0, 0x30
_QOS_BITS, _RETAIN = 0x06, 0x01
_LENGTH_MAX = 2**28 - 1

Message = tuple[str, bytes, bool]
"""A topic, a payload, and whether it was retained."""


class PacketReader:
    """Reads one connection's stream. It holds back less than `max_bytes`."""

    def __init__(self, max_bytes: int = PACKET_MAX_BYTES) -> None:
        self._max_bytes = max_bytes
        self._partial = b""
        self._skip = 0

    def feed(self, received: bytes) -> list[Message | bytes | None]:
        """All that these bytes complete, in order. Raises ValueError if they are not MQTT.

        A PUBLISH is a Message, and is followed by its own bytes if it must be acknowledged.
        Any other packet is its bytes. None stands for one that was too large, and is skipped.
        """
        skipped = min(self._skip, len(received))
        self._skip -= skipped
        stream = self._partial + received[skipped:]
        found: list[Message | bytes | None] = []
        at, size = 0, len(stream)
        while at + 1 < size:
            length, body = stream[at + 1], at + 2
            if length >= 0x80:
                if not (header := _long_length(stream, at + 1)):
                    break
                length, body = header
            end = body + length
            if end - at > self._max_bytes:
                found.append(None)
                self._skip = max(end - size, 0)
            elif end > size:
                break
            elif (first := stream[at]) & _KIND_BITS == _PUBLISH:
                if length < 2:
                    raise ValueError("a message has no topic")
                topic_end = body + 2 + (stream[body] << 8 | stream[body + 1])
                payload_at = topic_end + 2 if first & _QOS_BITS else topic_end
                if payload_at > end:
                    raise ValueError("a message is shorter than its topic")
                # A broker should refuse a topic that is not UTF-8. If it does not, it is no id.
                topic = stream[body + 2 : topic_end].decode("utf-8", "replace")
                found.append((topic, stream[payload_at:end], first & _RETAIN != 0))
                if first & _QOS_BITS:
                    found.append(stream[at:end])
            else:
                found.append(stream[at:end])
            at = end
        self._partial = stream[at:]
        return found


def publish_packet(topic: str, payload: bytes, retain: bool) -> bytes:
    """At QoS 0. Raises ValueError for what a broker would hang up on."""
    name = topic.encode()
    length = 2 + len(name) + len(payload)
    if not 0 < len(name) <= 0xFFFF or "+" in topic or "#" in topic or length > _LENGTH_MAX:
        raise ValueError(f"cannot publish {len(payload)} bytes to {topic[:100]!r}")
    if length < 0x80:
        return b"%c%c\0%c%b%b" % (_PUBLISH | retain, length, len(name), name, payload)
    header = bytearray([_PUBLISH | retain])
    while length >= 0x80:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    return b"%b%c%b%b%b" % (bytes(header), length, len(name).to_bytes(2), name, payload)


def _long_length(stream: bytes, at: int) -> tuple[int, int] | None:
    """The length that begins at `at`, and where it ends; None if not all of it has arrived."""
    length = shift = 0
    for byte in stream[at : at + 4]:
        length |= (byte & 0x7F) << shift
        at += 1
        if byte < 0x80:
            return length, at
        shift += 7
    if shift == 28:
        raise ValueError("a packet's length takes more than four bytes")
    return None
