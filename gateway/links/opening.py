"""Opening a socket or a port, which can block, without holding up the event loop."""

import asyncio
import contextlib
import socket
import threading
from collections.abc import Callable
from typing import Protocol, TypeVar

from gateway.links.connection import LinkError
from gateway.model.errors import reason

CONNECT_TIMEOUT_S = 10


class _Closable(Protocol):
    def close(self) -> None: ...


_Opened = TypeVar("_Opened", bound=_Closable)


async def open_in_thread(opener: Callable[[], _Opened]) -> _Opened:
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
