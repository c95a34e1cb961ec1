"""What nodes say besides their reports: their `data`, and their consoles' output."""

import asyncio
import contextlib
import json
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from gateway.daemon.background_writer import BackgroundWriter, append_rotating
from gateway.daemon.drops import Drops
from gateway.daemon.event_log import EventLog
from gateway.links.connection import reason
from gateway.links.traffic import plain
from gateway.model.site import Site
from gateway.model.words import printable

DATA_FILE_MAX_BYTES, DATA_FILES_KEPT = 16 << 20, 4
CONSOLE_LOG_MAX_BYTES, CONSOLE_LOGS_KEPT = 4 << 20, 1
_PAUSE_S = 0.2

_to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


class NodeOutput:
    """`publish` takes a topic under the prefix, and says whether the broker was there."""

    def __init__(
        self,
        site: Site,
        log: EventLog,
        publish: Callable[[str, bytes], bool],
        drops: Drops,
    ) -> None:
        self._site = site
        self._log, self._publish, self._drops = log, publish, drops
        self._loop = asyncio.get_running_loop()
        self._warned = False
        self._data = self._writer(DATA_FILE_MAX_BYTES, DATA_FILES_KEPT)
        self._consoles = self._writer(CONSOLE_LOG_MAX_BYTES, CONSOLE_LOGS_KEPT)

    def configure(self, site: Site) -> None:
        self._site = site

    def data(self, node: str, value: object) -> None:
        """Pass on one report's `data`, as one line of ASCII whatever it holds."""
        spelled, path = _to_json(plain(value)), self._site.data_file
        published = self._publish(f"data/{node}", spelled.encode())
        if path:
            line = f'{{"time":{time.time():.3f},"node":{_to_json(node)},"data":{spelled}}}\n'
            if not self._data.add(path, line.encode()):
                self._drops.count("data")
        elif not published:
            self._drops.count("data")
            if not (self._site.mqtt or self._warned):
                self._warned = True
                text = f"{node} sends `data`, which has nowhere to go; set `data_file` or [mqtt]"
                self._log.say("limit", text)

    def console(self, path: Path, source: str, raw: bytes) -> None:
        stamp = time.strftime("%Y-%m-%d %H:%M:%S")
        texts = (line.decode(errors="backslashreplace") for line in raw.splitlines() if line)
        lines = "".join(f"{stamp} {printable(f'{source}: {text}')}\n" for text in texts)
        if lines and not self._consoles.add(path, lines.encode()):
            self._drops.count("console")

    def close(self) -> None:
        self._data.close()
        self._consoles.close()

    def _writer(self, most_bytes: int, kept: int) -> BackgroundWriter[Path]:
        write = partial(append_rotating, most_bytes=most_bytes, kept=kept)
        return BackgroundWriter(write, self._cannot_write, _PAUSE_S)

    def _cannot_write(self, path: Path, error: OSError) -> None:
        text = f"cannot write {path}: {reason(error)}; its lines are lost until that is mended"
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._log.say, "gateway_trouble", text)
