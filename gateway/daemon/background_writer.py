"""Writing from a thread, so that a slow card or a full pipe never delays an answer."""

import os
import stat
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

BACKLOG_MAX_BYTES = 2 << 20

_Place = TypeVar("_Place")


class BackgroundWriter(Generic[_Place]):
    """Calls `write(place, lines)` in its own thread, at most once a `pause_s` for each place.

    `on_failure` is called in that thread too, and only when a place that worked begins to fail.
    """

    def __init__(
        self,
        write: Callable[[_Place, bytes], None],
        on_failure: Callable[[_Place, OSError], None] = lambda place, error: None,
        pause_s: float = 0,
    ) -> None:
        self._write, self._on_failure, self._pause_s = write, on_failure, pause_s
        self._backlog: dict[_Place, bytearray] = {}
        self._backlog_bytes = 0
        self._failing: set[_Place] = set()
        self._changed = threading.Condition()
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def add(self, place: _Place, lines: bytes) -> bool:
        """False if they were dropped: the writing is too far behind, or the last of it failed."""
        with self._changed:
            if self._backlog_bytes + len(lines) > BACKLOG_MAX_BYTES:
                return False
            self._backlog.setdefault(place, bytearray()).extend(lines)
            self._backlog_bytes += len(lines)
            self._changed.notify()
            if not self._thread:
                self._thread = threading.Thread(target=self._work, name="writer", daemon=True)
                self._thread.start()
        return place not in self._failing

    def close(self, patience_s: float = 1) -> None:
        """Write what is left, unless that hangs."""
        with self._changed:
            self._closing.set()
            self._changed.notify()
        if self._thread:
            self._thread.join(patience_s)

    def _work(self) -> None:
        while batch := self._next_batch():
            for place, lines in batch.items():
                try:
                    self._write(place, bytes(lines))
                    self._failing.discard(place)
                except OSError as error:
                    if place not in self._failing:
                        self._failing.add(place)
                        self._on_failure(place, error)
            self._closing.wait(self._pause_s)

    def _next_batch(self) -> dict[_Place, bytearray]:
        with self._changed:
            self._changed.wait_for(lambda: self._backlog or self._closing.is_set())
            batch, self._backlog, self._backlog_bytes = self._backlog, {}, 0
        return batch


def write_all(descriptor: int, lines: bytes) -> None:
    while lines:
        try:
            lines = lines[os.write(descriptor, lines) :]
        except BlockingIOError:  # whoever shares the descriptor has made it non-blocking
            time.sleep(0.1)


def append_rotating(path: Path, lines: bytes, *, most_bytes: int, kept: int) -> None:
    """Append whole lines. A full file first becomes NAME.1, NAME.1 becomes NAME.2, and so on.

    The file is opened each time, so that it can be moved or deleted at any moment.
    """
    try:
        status = path.stat()
    except FileNotFoundError:
        path.parent.mkdir(parents=True, exist_ok=True)
    else:
        if stat.S_ISREG(status.st_mode) and status.st_size:
            if status.st_size + len(lines) > most_bytes:
                _rotate(path.resolve(), kept)
            elif not _ends_a_line(path):  # a power cut or a full disk tore the last one
                lines = b"\n" + lines
    with path.open("ab") as file:
        file.write(lines)


def _rotate(path: Path, kept: int) -> None:
    names = [path, *(path.with_name(f"{path.name}.{k + 1}") for k in range(kept))]
    for k in reversed(range(kept)):
        if names[k].exists():
            names[k].replace(names[k + 1])


def _ends_a_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read(1) == b"\n"
