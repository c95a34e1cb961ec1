"""What a broker and a port have in common: they open, fail, and are tried again."""

import asyncio
import contextlib
import math
import os
import socket
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol, TypeVar

CONNECT_TIMEOUT_S = 10
_LONGEST_WAIT_S = 30
_STEADY_S = 5


class LinkError(Exception):
    """Why a link is down, in words for an operator. It never holds a secret."""


class _Closable(Protocol):
    def close(self) -> None: ...


_Opened = TypeVar("_Opened", bound=_Closable)


class Connection(ABC):
    """Stays open from `start` until `close`. `problem` says why it is not `up`.

    `on_change` is called when it comes up, goes down, or fails for a new reason. `check_in_s` is
    the pace of the field, which the retries keep up with. Use it from one running event loop.
    """

    def __init__(self, name: str, on_change: Callable[[], None], check_in_s: float) -> None:
        self.name = name
        self.up = False
        self.problem = ""
        self.check_in_s, self.silent_s = check_in_s, math.inf
        self._on_change = on_change
        self._carried = False  # whether this attempt has worked, however briefly
        self._task: asyncio.Task[None] | None = None
        self._loop = asyncio.get_running_loop()
        self._lost: asyncio.Future[str] = self._loop.create_future()

    def start(self) -> None:
        self._task = self._loop.create_task(self._keep_open())

    def keep_pace(self, check_in_s: float, silent_s: float = math.inf) -> None:
        """`silent_s` is how long the slowest node may go unheard before it counts as silent."""
        self.check_in_s, self.silent_s = check_in_s, silent_s

    async def close(self) -> None:
        """Let go of the broker or port. `start` takes it up again."""
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])
        self._task, self.up = None, False

    async def restart(self) -> None:
        await self.close()
        self.start()
        self._on_change()

    @abstractmethod
    async def _serve(self) -> None:
        """Open, call `_came_up`, and raise LinkError once it is lost, leaving nothing open."""

    def _came_up(self) -> None:
        self.up, self.problem = True, ""
        self._on_change()

    def _has_carried(self) -> None:
        self._carried = True

    def _going_down(self) -> None:
        """Take no more to send, while the last of it leaves."""
        self.up = False

    def _lose(self, problem: str) -> None:
        if not self._lost.done():
            self._lost.set_result(problem)

    async def _hold(self, seconds: float | None) -> None:
        """Let time pass, and raise LinkError as soon as the link is lost."""
        await asyncio.wait([self._lost], timeout=seconds)
        if self._lost.done():
            raise LinkError(self._lost.result())

    async def _keep_open(self) -> None:
        down_since = self._loop.time()
        while True:
            began, self._lost, self._carried = self._loop.time(), self._loop.create_future(), False
            try:
                await self._serve()
            except LinkError as error:
                problem = str(error)
            except Exception as error:  # a library's surprise must not leave the link deaf
                problem = f"failed with {error!r}"
            finally:
                self._lose("closed")  # whatever this attempt still reports is now ignored
            was_up, self.up = self.up, False
            now = self._loop.time()
            if self._carried or (was_up and now - began > min(_STEADY_S, 10 * self.check_in_s)):
                down_since = now
            if problem != self.problem:
                self.problem = problem
                self._loop.call_soon(self._on_change)
            await asyncio.sleep(retry_wait_s(now - down_since, self.check_in_s))


def retry_wait_s(down_s: float, check_in_s: float) -> float:
    """A tenth of the outage so far, so that waiting never adds much to it."""
    shortest_s = min(max(check_in_s / 4, 0.02), 0.5)
    longest_s = min(max(check_in_s / 2, 1), _LONGEST_WAIT_S)
    return min(max(down_s / 10, shortest_s), longest_s)


async def open_aside(opener: Callable[[], _Opened]) -> _Opened:
    """Run a blocking `opener` in a thread. If nobody waits any more, what it opened is closed.

    An executor would not do: a name lookup that hangs would keep the process from exiting.
    """
    loop = asyncio.get_running_loop()
    result: asyncio.Future[_Opened] = loop.create_future()

    def settle(outcome: _Opened | Exception) -> None:
        if isinstance(outcome, Exception):
            if not result.done():
                result.set_exception(outcome)
        elif result.done():
            outcome.close()
        else:
            result.set_result(outcome)

    def work() -> None:
        outcome: _Opened | Exception
        try:
            outcome = opener()
        except Exception as error:
            outcome = error
        with contextlib.suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(settle, outcome)

    threading.Thread(target=work, name="open", daemon=True).start()
    try:
        return await result
    except asyncio.CancelledError:
        if not result.cancelled() and not result.exception():
            result.result().close()
        raise


def dial(host: str, port: int) -> socket.socket:
    """A TCP connection that sends at once, and notices within a minute that its peer is gone."""
    try:
        made = socket.create_connection((host, port), CONNECT_TIMEOUT_S)
    except (socket.gaierror, UnicodeError):
        raise LinkError(f"cannot find the host {host}; check its name and the network") from None
    except ConnectionRefusedError:
        raise LinkError(f"nothing listens on {host}:{port}; is the server running?") from None
    except OSError as error:
        raise LinkError(f"cannot reach {host}:{port}: {reason(error)}") from None
    made.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    keep_alive(made)
    return made


def keep_alive(made: socket.socket) -> None:
    """Have the kernel end a TCP connection within a minute of its peer's going."""
    made.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in (("TCP_KEEPIDLE", 30), ("TCP_KEEPINTVL", 10), ("TCP_USER_TIMEOUT", 60_000)):
        if hasattr(socket, name):
            made.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def reason(error: BaseException) -> str:
    """An error in a few words, without its number."""
    if type(error).__module__ != "ssl" and isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno).lower()
    return str(error) or type(error).__name__
