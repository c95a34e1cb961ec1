"""The operator's end of the socket: plain, blocking, and quick to import."""

import json
import socket
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from gateway.admin.protocol import SOCKET_NAME, result_of, socket_address, to_line
from gateway.model.errors import RunError
from gateway.model.ids import Ids
from gateway.model.json_values import Json
from gateway.model.snapshot import Snapshot
from gateway.model.snapshot_detail import Detail, Kind, detail_from_json
from gateway.model.snapshot_json import snapshot_from_json


class NotRunningError(RunError):
    """No gateway listens in the state directory."""


class Client:
    """Speaks to the gateway that has `state_dir`, over a new connection for each call.

    A call raises InputError if the gateway refuses it, and RunError for any other failure.
    A change is on disk by the time that its call returns.
    """

    def __init__(self, state_dir: Path, timeout_s: float = 60) -> None:
        self._state_dir = state_dir
        self._timeout_s = timeout_s

    def status(self) -> Json:
        """The snapshot as JSON, with any keys that only a later release knows."""
        status: Json = self._ask("status")
        return status

    def snapshot(self) -> Snapshot:
        return snapshot_from_json(self.status())

    def detail(self, kind: Kind, id: str) -> Detail:
        """One node's targets, or one target's nodes."""
        return detail_from_json(self._ask("detail", kind=kind, id=id))

    def hold(
        self, nodes: Ids, level: int, seconds: float | None = None, *, force: bool = False
    ) -> None:
        self._ask("hold", node=_one_or_all(nodes), level=level, seconds=seconds, force=force)

    def release(self, nodes: Ids) -> None:
        self._ask("release", node=_one_or_all(nodes))

    def forget(self, nodes: Ids, *, force: bool = False) -> None:
        self._ask("forget", node=_one_or_all(nodes), force=force)

    def new_battery(self, nodes: Ids, pct: float = 100) -> None:
        self._ask("new_battery", node=_one_or_all(nodes), pct=pct)

    def pause(self) -> None:
        self._ask("pause")

    def resume(self) -> None:
        self._ask("resume")

    def reload(self) -> list[str]:
        """Have the site file read again, and return its warnings."""
        return list(self._ask("reload"))

    def save(self) -> None:
        """Have the state and the waiting history written now."""
        self._ask("save")

    def traffic(self) -> Generator[Json, None, None]:
        """Start watching the links now. The messages end when the gateway stops."""
        lines = self._exchange({"request": "traffic"})
        self._result(lines)
        return lines

    def _ask(self, request: str, **arguments: object) -> Any:
        with closing(self._exchange({"request": request, **arguments})) as lines:
            return self._result(lines)

    def _result(self, lines: Iterator[Json]) -> Any:
        reply = next(lines, None)
        if reply is None:
            raise RunError("the gateway stopped before it answered; see its log")
        return result_of(reply)

    def _exchange(self, request: Json) -> Generator[Json, None, None]:
        try:
            with socket.socket(socket.AF_UNIX) as connection:
                connection.settimeout(self._timeout_s)
                with socket_address(self._state_dir) as address:
                    connection.connect(address)
                with suppress(BrokenPipeError):  # a refusal may be waiting to be read
                    connection.sendall(to_line(request))
                with connection.makefile("rb") as lines, suppress(ConnectionResetError):
                    for line in lines:
                        if line.endswith(b"\n"):
                            connection.settimeout(None)  # a link may be quiet for hours
                            yield json.loads(line)
        except OSError as error:
            raise self._explain(error) from error

    def _explain(self, error: OSError) -> RunError:
        path = self._state_dir / SOCKET_NAME
        if isinstance(error, FileNotFoundError | NotADirectoryError | ConnectionRefusedError):
            return NotRunningError(
                f"no gateway is running on {self._state_dir}; "
                "start one with `motegate run SITE` or `sudo systemctl start motegate`"
            )
        if isinstance(error, PermissionError):
            return RunError(f"no permission to use {path}; use sudo, or join {_group_of(path)}")
        if isinstance(error, TimeoutError | BlockingIOError):
            return RunError("the gateway is running but does not answer; see its log")
        return RunError(f"cannot reach the gateway at {path}: {error.strerror}")


def _one_or_all(nodes: Ids) -> Ids:
    """A gateway that has not been restarted since an upgrade may take only a single id."""
    return nodes if isinstance(nodes, str) or len(nodes) > 1 else nodes[0]


def _group_of(path: Path) -> str:
    """Words to follow "join"."""
    for place in (path, *path.parents):  # we may not be let into its directory
        with suppress(OSError, KeyError):
            return f"the group {place.group()} and log in again"
    return "the gateway's group"
