"""What nodes say besides their reports: their `data`, and their consoles' output."""

import json
import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from gateway.daemon.logs.background_writer import BackgroundWriter
from gateway.daemon.logs.rotating_file import append_rotating
from gateway.daemon.traffic.drops import Drops
from gateway.daemon.troubles import Troubles
from gateway.links.plain_json import plain
from gateway.model.errors import reason
from gateway.model.site import Site
from gateway.model.troubles import Trouble
from gateway.model.words import printable

DATA_FILE_MAX_BYTES, DATA_FILES_KEPT = 16 << 20, 4
CONSOLE_LOG_MAX_BYTES, CONSOLE_LOGS_KEPT = 4 << 20, 1
_PAUSE_S = 0.2
_DATA_LOSS_SHOWN_S = 3600  # `data` may come only when there is news, so a lull proves little

_to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


class NodeOutput:
    """`publish` takes a topic under the prefix, and says whether the broker was there."""

    def __init__(
        self,
        site: Site,
        troubles: Troubles,
        publish: Callable[[str, bytes], bool],
        drops: Drops,
    ) -> None:
        self._site = site
        self._troubles, self._publish, self._drops = troubles, publish, drops
        self._unwritable: set[Path] = set()
        self._data_lost_at = -math.inf  # when `data` last had nowhere to go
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
            if not self._site.mqtt:
                if self._data_lost_at == -math.inf:
                    cause = f"{node} sends `data`, which has nowhere to go"
                    cure = "set `data_file` or [mqtt]"
                    self._troubles.begin(Trouble("file_unwritable", cause, cure, part="data_file"))
                self._data_lost_at = time.monotonic()

    def console(self, path: Path, source: str, raw: bytes) -> None:
        stamp = time.strftime("%Y-%m-%d %H:%M:%S")
        texts = (line.decode(errors="backslashreplace") for line in raw.splitlines() if line)
        lines = "".join(f"{stamp} {printable(f'{source}: {text}')}\n" for text in texts)
        if lines and not self._consoles.add(path, lines.encode()):
            self._drops.count("console")

    def review(self, now: float) -> None:
        """Bring the files' troubles up to date. Call it about once a second."""
        site = self._site
        if site.data_file or site.mqtt or now > self._data_lost_at + _DATA_LOSS_SHOWN_S:
            self._data_lost_at = -math.inf
            self._troubles.end("file_unwritable", "data_file", "no more `data` is being lost")
        failures = self._failures()
        for path, error in failures.items():
            cause = f"cannot write {path}: {reason(error)}, so its lines are lost"
            cure = "make room on its disk, let the gateway's user write it, or name another file"
            self._troubles.begin(Trouble("file_unwritable", cause, cure, part=str(path)))
        for path in self._unwritable - failures.keys():
            self._troubles.end("file_unwritable", str(path), f"{path} loses no more lines")
        self._unwritable = set(failures)

    def close(self) -> None:
        self._data.close()
        self._consoles.close()

    def _writer(self, most_bytes: int, kept: int) -> BackgroundWriter[Path]:
        write = partial(append_rotating, most_bytes=most_bytes, kept=kept)
        return BackgroundWriter(write, _PAUSE_S)

    def _failures(self) -> dict[Path, OSError]:
        """Of the files that the site still names."""
        failures = self._data.failures() | self._consoles.failures()
        if failures:
            logs = (link.console_log for link in self._site.serial)
            for path in failures.keys() - {self._site.data_file, *logs}:
                self._data.give_up(path)
                self._consoles.give_up(path)
                del failures[path]
        return failures
