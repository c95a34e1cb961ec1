"""Writing from a thread, so that a slow card or a full pipe never delays an answer."""

import os
import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

BACKLOG_MAX_BYTES = 2 << 20
RETRY_S = 1

_Place = TypeVar("_Place")


class BackgroundWriter(Generic[_Place]):
    """Calls `write(place, lines)` in its own thread, at most once a `pause_s` for each place.

    A place is a file or a descriptor. If a write fails, all its lines but the last are lost. That
    one is tried again each RETRY_S, so that a repair is noticed even if no more lines come.
    """

    def __init__(self, write: Callable[[_Place, bytes], None], pause_s: float = 0) -> None:
        self._write, self._pause_s = write, pause_s
        self._backlog: dict[_Place, bytearray] = {}
        self._backlog_bytes = 0
        self._failures: dict[_Place, OSError] = {}
        self._to_retry: dict[_Place, bytes] = {}
        self._changed = threading.Condition()
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def add(self, place: _Place, lines: bytes) -> bool:
        """False if they were dropped: the writing is too far behind, or the last of it failed."""
        with self._changed:
            if self._backlog_bytes + len(lines) > BACKLOG_MAX_BYTES:
                self._failures.setdefault(place, OSError("it takes lines too slowly"))
                self._to_retry[place] = _last_line(lines)
                return False
            self._backlog.setdefault(place, bytearray()).extend(lines)
            self._backlog_bytes += len(lines)
            self._changed.notify()
            if not self._thread:
                self._thread = threading.Thread(target=self._work, name="writer", daemon=True)
                self._thread.start()
            return place not in self._failures

    def failures(self) -> dict[_Place, OSError]:
        """The places that cannot be written just now."""
        with self._changed:
            return dict(self._failures)

    def give_up(self, place: _Place) -> None:
        """Stop trying a place that is no longer wanted."""
        with self._changed:
            self._failures.pop(place, None)
            self._to_retry.pop(place, None)

    def close(self, patience_s: float = 1) -> None:
        """Write what is left, unless that hangs."""
        with self._changed:
            self._closing.set()
            self._changed.notify()
        if self._thread:
            self._thread.join(patience_s)

    def _work(self) -> None:
        while (batch := self._next_batch()) is not None:
            for place, lines in batch.items():
                try:
                    self._write(place, lines)
                except OSError as error:
                    with self._changed:
                        self._failures[place], self._to_retry[place] = error, _last_line(lines)
                else:
                    with self._changed:
                        if place not in self._to_retry:  # or more were dropped meanwhile
                            self._failures.pop(place, None)
            self._closing.wait(self._pause_s)

    def _next_batch(self) -> dict[_Place, bytes] | None:
        with self._changed:
            self._changed.wait_for(
                lambda: self._backlog or self._closing.is_set(), RETRY_S if self._to_retry else None
            )
            if self._closing.is_set() and not self._backlog:
                return None
            batch = self._to_retry | {place: bytes(lines) for place, lines in self._backlog.items()}
            self._backlog, self._backlog_bytes, self._to_retry = {}, 0, {}
        return batch


def _last_line(lines: bytes) -> bytes:
    return lines[lines.rfind(b"\n", 0, -1) + 1 :]


def write_all(descriptor: int, lines: bytes) -> None:
    while lines:
        try:
            lines = lines[os.write(descriptor, lines) :]
        except BlockingIOError:  # whoever shares the descriptor has made it non-blocking
            time.sleep(0.1)
