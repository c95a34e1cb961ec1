"""The gateway's end of the operator's socket."""

import asyncio
import logging
import os
import socket
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from gateway.admin.protocol import (
    MAX_REQUEST_BYTES,
    SOCKET_NAME,
    error_reply,
    socket_address,
    to_line,
)
from gateway.admin.requests import Gateway, Request, carry_out, parse_request
from gateway.model.errors import InputError, RunError, refusal

MAX_CLIENTS = 32  # one more is told that the gateway is busy
MAX_WATCHERS = 8  # of those, so that watchers cannot shut out a command
MAX_BACKLOG_BYTES = 256 * 1024  # a watcher further behind misses messages, and is told how many

log = logging.getLogger(__name__)


class AdminServer:
    """Answers whoever may write to the socket: the gateway's own user, and its group.

    A client that takes over `patience_s` to ask, or to read its reply, is hung up on.
    """

    def __init__(self, state_dir: Path, gateway: Gateway, patience_s: float = 30) -> None:
        self._state_dir = state_dir
        self._path = state_dir / SOCKET_NAME
        self._bound: os.stat_result | None = None
        self._gateway = gateway
        self._patience_s = patience_s
        self._server: asyncio.Server | None = None
        self._clients: set[asyncio.Task[Any]] = set()
        self._missed: dict[asyncio.StreamWriter, int] = {}  # each watcher, and its lost messages

    async def start(self) -> None:
        """Listen, or raise RunError. Take the state's lock first: this replaces an old socket."""
        path = self._path
        listener = socket.socket(socket.AF_UNIX)
        try:
            path.unlink(missing_ok=True)
            with socket_address(self._state_dir) as address:
                listener.bind(address)
            path.chmod(0o660)  # nobody can connect before it listens
            self._bound = path.lstat()
        except OSError as error:
            listener.close()
            raise RunError(f"cannot listen on {path}: {error.strerror}") from error
        if self._server:  # its clients are still answered
            self._server.close()
        self._server = await asyncio.start_unix_server(
            self._serve, sock=listener, limit=MAX_REQUEST_BYTES
        )

    def is_in_place(self) -> bool:
        """Whether the socket's name still leads here. If not, `start` again."""
        try:
            return self._bound is not None and os.path.samestat(self._bound, self._path.lstat())
        except OSError:
            return False

    async def close(self) -> None:
        if self._server is None:
            return
        if self.is_in_place():  # otherwise the name may be another gateway's
            with suppress(OSError):
                self._path.unlink()
        self._server.close()
        self._server = None
        for client in self._clients:
            client.cancel()
        await asyncio.gather(*self._clients, return_exceptions=True)

    @property
    def watched(self) -> bool:
        """Whether anyone is watching the traffic, so that it is worth making a message."""
        return bool(self._missed)

    def broadcast(self, message: Mapping[str, object]) -> None:
        """Show a JSON object to each watcher. Never waits.

        A watcher that fell behind finds a count of what it lost under `missed`, in its next one.
        """
        line = to_line(message)
        for watcher, missed in self._missed.items():
            if watcher.is_closing():
                continue
            if watcher.transport.get_write_buffer_size() > MAX_BACKLOG_BYTES:
                self._missed[watcher] += 1
            else:
                watcher.write(to_line({**message, "missed": missed}) if missed else line)
                self._missed[watcher] = 0

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.current_task()
        assert task is not None
        self._clients.add(task)
        try:
            # Python 3.11 logs a traceback for a connection's task that ends as cancelled.
            with suppress(OSError, asyncio.CancelledError):
                writer.transport.set_write_buffer_limits(0)  # so that `drain` means all is sent
                await self._converse(reader, writer)
                await asyncio.wait_for(writer.drain(), self._patience_s)
        finally:
            self._clients.discard(task)
            self._missed.pop(writer, None)
            writer.transport.abort()

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            if len(self._clients) > MAX_CLIENTS:
                raise RunError(f"the gateway is busy with {MAX_CLIENTS} other commands; try again")
            request = await self._read_request(reader)
            if request["request"] == "traffic":
                await self._show_traffic(reader, writer)
            else:
                writer.write(to_line({"result": await self._carry_out(request)}))
        except (InputError, RunError) as error:
            writer.write(to_line(error_reply(error)))

    async def _read_request(self, reader: asyncio.StreamReader) -> Request:
        try:
            line = await asyncio.wait_for(reader.readline(), self._patience_s)
        except ValueError:
            raise refusal(f"a request is at most {MAX_REQUEST_BYTES} bytes") from None
        return parse_request(line)

    async def _carry_out(self, request: Request) -> object:
        try:
            return await carry_out(request, self._gateway)
        except (InputError, RunError):
            raise
        except Exception as error:
            log.exception("the request %r", request["request"])
            raise RunError(f"the gateway failed with {error!r}; its log has more") from error

    async def _show_traffic(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        if len(self._missed) >= MAX_WATCHERS:
            raise RunError(f"{MAX_WATCHERS} others are watching the traffic; stop one of them")
        writer.write(to_line({"result": None}))
        self._missed[writer] = 0
        await reader.read(1)  # a watcher says no more, so this waits for it to leave
