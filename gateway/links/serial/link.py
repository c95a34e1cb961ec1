"""The gateway's frames on a port."""

import asyncio

from firmware_proto.framing import FRAMERS, Frame, Noise, holds_message
from gateway.links.link import Listener, WireLink
from gateway.links.serial.port import Port
from gateway.model.settings import SerialSettings

# Bytes that nothing has followed for this long are no part of a message: a crash's last words.
LAST_WORDS_S = 2


class SerialLink(WireLink):
    """One node's port, or a sink's that relays many. With `listen_only` it writes nothing."""

    settings: SerialSettings
    connection: Port

    def __init__(self, settings: SerialSettings, listener: Listener, *, listen_only: bool) -> None:
        super().__init__(settings, listener, listen_only)
        self._framer = FRAMERS[settings.framing]()
        self._read_at = 0.0
        self._lull_timer: asyncio.TimerHandle | None = None
        self.connection = Port(
            settings,
            self._read,
            self._changed,
            on_unsent=lambda: listener.refused(self, None, b"", "unsent"),
        )

    def _write(self, node: str, payload: bytes, crc: bool) -> bool:
        framed = self._framer.wrap(Frame(payload, crc))
        if self.settings.send_prefix:
            framed = self.settings.send_prefix.replace("{id}", node).encode() + framed
        return self.connection.write(framed, key=node)

    def _read(self, received: bytes) -> None:
        self._read_at = self._loop.time()
        for item in self._framer.feed(received):
            if isinstance(item, Frame):
                self._listener.received(self, self.settings.node, item.payload, item.crc)
            else:
                self._listener.noise(self, item)
        if not self._lull_timer and received[-1] != (0 if self.settings.framing == "cobs" else 10):
            self._lull_timer = self._loop.call_later(LAST_WORDS_S, self._lull)

    def _lull(self) -> None:
        wait_s = self._read_at + LAST_WORDS_S - self._loop.time()
        self._lull_timer = self._loop.call_later(wait_s, self._lull) if wait_s > 0 else None
        if not self._lull_timer:
            self._give_up_partial()

    def _changed(self) -> None:
        self._give_up_partial()
        self._listener.changed(self)

    def _give_up_partial(self) -> None:
        if rest := self._framer.flush():
            self._listener.noise(self, Noise(rest, holds_message(rest)))
