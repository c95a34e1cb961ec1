"""Finding messages in a serial byte stream, among boot banners and debug prints."""

import base64
import json
import re
import zlib
from abc import ABC, abstractmethod
from typing import NamedTuple

from cobs import cobs

from firmware_proto.messages import REPORT_MAX_BYTES

_LONGEST_FRAME = 2 * REPORT_MAX_BYTES
_MG_LINE = re.compile(rb"mg ([A-Za-z0-9+/]+=*)$")
_OBJECT_START = re.compile(rb'\{\s*"')
# A terminal's control sequence, with which a logger ends a coloured line.
_CONTROL = re.compile(rb"\x1b\[[0-?]*[ -/]*[@-~]")
_MESSAGE_WITHIN = re.compile(rb'"boot"\s*:|mg [A-Za-z0-9+/]{14}')


class Frame(NamedTuple):
    """One message's bytes. `crc` is false for a bare JSON line, which has no checksum."""

    payload: bytes
    crc: bool = True


class Noise(NamedTuple):
    """Bytes that were no message. `damaged` says that they looked like a broken one."""

    raw: bytes
    damaged: bool = False


class Framer(ABC):
    """Reads one stream. It holds back at most twice the longest message."""

    _delimiter: bytes

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, received: bytes) -> list[Frame | Noise]:
        """All that these bytes complete, in order, however the stream is split."""
        *chunks, rest = (self._pending + received).split(self._delimiter)
        found: list[Frame | Noise] = []
        for chunk in chunks:
            if len(chunk) > _LONGEST_FRAME:
                found.append(_overflow(chunk))
            found += self._read(chunk[-_LONGEST_FRAME:])
        if len(rest) > _LONGEST_FRAME:
            found.append(_overflow(rest))
        self._pending = rest[-_LONGEST_FRAME:]
        return found

    def flush(self) -> bytes:
        """Give up on what is held back, such as the last words of a crash, and return it."""
        rest, self._pending = self._pending, b""
        return rest

    @abstractmethod
    def wrap(self, frame: Frame) -> bytes:
        """The bytes to write for one message."""

    @abstractmethod
    def _read(self, chunk: bytes) -> list[Frame | Noise]: ...


class CobsFramer(Framer):
    """`00`, COBS(message, CRC-32), `00`."""

    _delimiter = b"\0"

    def wrap(self, frame: Frame) -> bytes:
        return b"\0%s\0" % cobs.encode(_sealed(frame.payload))

    def _read(self, chunk: bytes) -> list[Frame | Noise]:
        if not chunk:
            return []
        try:
            payload = _unsealed(cobs.decode(chunk))
        except cobs.DecodeError:
            payload = None
        if payload:
            return [Frame(payload)]
        return [Noise(chunk, damaged=not chunk.isascii() or holds_message(chunk))]


class LineFramer(Framer):
    """One message a line: a JSON object, or `mg ` and base64(message, CRC-32)."""

    _delimiter = b"\n"

    def wrap(self, frame: Frame) -> bytes:
        if frame.crc or not frame.payload.startswith(b"{"):
            return b"mg %s\n" % base64.b64encode(_sealed(frame.payload))
        return frame.payload + b"\n"

    def _read(self, chunk: bytes) -> list[Frame | Noise]:
        line = chunk.rstrip()
        while (at := line.rfind(b"\x1b")) >= 0 and _CONTROL.fullmatch(line, at):
            line = line[:at].rstrip()
        if line.endswith(b"}"):
            return [_json_line(line) or Noise(chunk + b"\n", bool(_OBJECT_START.search(line)))]
        if match := _MG_LINE.search(line):
            return [_mg_line(match[1]) or Noise(chunk + b"\n", damaged=True)]
        return [Noise(chunk + b"\n", holds_message(line))] if chunk.strip() else []


FRAMERS: dict[str, type[Framer]] = {"cobs": CobsFramer, "lines": LineFramer}


def holds_message(raw: bytes) -> bool:
    """Whether bytes that were no frame have the text of a message in them, wrongly framed."""
    return bool(_MESSAGE_WITHIN.search(raw))


def _overflow(held: bytes) -> Noise:
    """The oldest bytes, which no frame can need. They are damaged if a message begins in them."""
    size, message = len(held) - _LONGEST_FRAME, _MESSAGE_WITHIN.search(held)
    return Noise(held[:size], damaged=message is not None and message.start() < size)


def _json_line(line: bytes) -> Frame | None:
    """The longest JSON object that ends the line: what precedes it may hold braces too."""
    for start in _OBJECT_START.finditer(line):
        payload = line[start.start() :]
        try:
            json.loads(payload.decode(errors="replace"))
        except (ValueError, RecursionError):
            continue
        return Frame(payload, crc=False)
    return None


def _mg_line(text: bytes) -> Frame | None:
    try:
        payload = _unsealed(base64.b64decode(text + b"=="))
    except ValueError:
        return None
    return Frame(payload) if payload else None


def _sealed(payload: bytes) -> bytes:
    return payload + zlib.crc32(payload).to_bytes(4, "little")


def _unsealed(sealed: bytes) -> bytes | None:
    payload = sealed[:-4]
    return payload if _sealed(payload) == sealed else None
