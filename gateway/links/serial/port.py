"""A serial port as a stream of bytes, for the gateway or for simulated motes."""

import asyncio
import contextlib
import os
import re
import termios
from collections import OrderedDict
from collections.abc import Callable, Hashable

from gateway.links.connection import Connection, LinkError
from gateway.links.opening import open_in_thread
from gateway.links.serial.device import is_replaced, open_device
from gateway.model.errors import reason
from gateway.model.settings import SerialSettings

QUEUE_MAX = 4096
_READ_BYTES = 4096
_WRITE_BYTES = 1024
_SHORTEST_PATIENCE_S = 2
_MOST_DOUBLINGS = 6  # of the wait between redials, while they bring nothing


def port_name(settings: SerialSettings) -> str:
    """The port as logs and pages show it: without any login that its URL holds."""
    return re.sub(r"://[^/]*@", "://", settings.port)


class Port(Connection):
    """Hands what it reads to `on_bytes`, and writes without ever blocking.

    `on_unsent` is told of each message that was given up: the oldest of a full queue, or one
    that has waited for a whole check-in.

    A server can hang and stay connected, so a URL that has been silent too long is dialled again.
    """

    def __init__(
        self,
        settings: SerialSettings,
        on_bytes: Callable[[bytes], None],
        on_change: Callable[[], None] = lambda: None,
        *,
        check_in_s: float = 1,
        on_unsent: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(port_name(settings), on_change, check_in_s)
        self.settings = settings
        self._on_bytes = on_bytes
        self._on_unsent = on_unsent
        self._descriptor = -1
        self._queue: OrderedDict[Hashable, tuple[float, bytes]] = OrderedDict()
        self._writing = b""
        self._next_write: asyncio.Handle | None = None
        self._blocked = False
        self._taken_bytes = 0
        self._heard_at, self._redials = 0.0, 0

    def write(self, message: bytes, key: Hashable = None) -> bool:
        """Queue a message. It takes the place of one that still waits under the same `key`.

        While the port is away nothing is kept for later, and this returns False.
        """
        if not self.up:
            return False
        self._queue[object() if key is None else key] = (self._loop.time(), message)
        if len(self._queue) > QUEUE_MAX:
            self._queue.popitem(last=False)
            self._on_unsent()
        if not (self._next_write or self._blocked):
            self._next_write = self._loop.call_soon(self._write)
        return True

    async def _serve(self) -> None:
        device = await open_in_thread(lambda: open_device(self.settings))
        self._descriptor = descriptor = device.fileno()
        is_path = "://" not in self.settings.port
        try:
            self._loop.add_reader(descriptor, self._read)
            self._heard_at = self._loop.time()
            self._came_up()
            while True:
                await self._stay_open(min(max(self.check_in_s, 0.1), 5))
                if not is_path:
                    self._check_silence()
                elif is_replaced(self.settings.port, descriptor):
                    raise LinkError("its name now points to another device")
        finally:
            self._loop.remove_reader(descriptor)
            self._loop.remove_writer(descriptor)
            if self._next_write:
                self._next_write.cancel()
            self._queue.clear()
            self._writing, self._next_write, self._blocked = b"", None, False
            _discard_output(descriptor)
            device.close()

    def _check_silence(self) -> None:
        patience_s = max(self.silent_s, _SHORTEST_PATIENCE_S) * 2**self._redials
        if self._loop.time() - self._heard_at > patience_s:
            self._redials = min(self._redials + 1, _MOST_DOUBLINGS)
            raise LinkError("it stays connected but sends nothing, so it is being dialled again")

    def _read(self) -> None:
        try:
            received = os.read(self._descriptor, _READ_BYTES)
        except BlockingIOError:
            return
        except OSError as error:
            self._lose(f"it hung up ({reason(error)})")
            return
        if received:
            self._heard_at, self._redials = self._loop.time(), 0
            self._note_received()
            self._on_bytes(received)
        else:
            self._lose("it hung up")

    def _write(self) -> None:
        self._next_write = None
        self._writing = self._writing or self._take()
        if not self._writing:
            self._set_blocked(False)
            return
        try:
            self._writing = self._writing[os.write(self._descriptor, self._writing) :]
        except BlockingIOError:
            pass
        except OSError as error:
            self._lose(f"it hung up ({reason(error)})")
            return
        self._set_blocked(bool(self._writing))
        if not self._blocked and (self._queue or self.settings.gap_ms):
            self._next_write = self._loop.call_later(self._pause_s(), self._write)

    def _take(self) -> bytes:
        """The next bytes to write: one message if they must be spaced, else a batch."""
        stale = self._loop.time() - max(self.check_in_s, _SHORTEST_PATIENCE_S)
        batch = b""
        while self._queue and len(batch) < (1 if self.settings.gap_ms else _WRITE_BYTES):
            queued_at, message = self._queue.popitem(last=False)[1]
            if queued_at < stale:
                self._on_unsent()
            else:
                batch += message
        self._taken_bytes = len(batch)
        return batch

    def _pause_s(self) -> float:
        """`gap_ms` is silence on the line, so add the time to send the bytes, at ten bits each."""
        if not self.settings.gap_ms:
            return 0
        return self.settings.gap_ms / 1000 + self._taken_bytes * 10 / self.settings.baud

    def _set_blocked(self, blocked: bool) -> None:
        if blocked and not self._blocked:
            self._loop.add_writer(self._descriptor, self._write)
        elif self._blocked and not blocked:
            self._loop.remove_writer(self._descriptor)
        self._blocked = blocked


def _discard_output(descriptor: int) -> None:
    """Closing a terminal waits up to 30 s for a stuck device to take what is unsent."""
    with contextlib.suppress(termios.error):
        termios.tcflush(descriptor, termios.TCOFLUSH)
