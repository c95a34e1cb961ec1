"""A small HTTP server that shares the daemon's loop and always gives way to it.

Each connection carries one request. Connections are let in one at a time, at a capped rate, so a
crowd waits in the kernel's queue, where it costs the loop nothing.
"""

import asyncio
import contextlib
import errno
import logging
import socket
from collections.abc import Callable
from http import HTTPStatus
from urllib.parse import parse_qsl, urlsplit

import h11

from gateway.model.errors import RunError
from gateway.model.settings import HttpSettings
from gateway.web import steering
from gateway.web.guard import Guard, host_of
from gateway.web.messages import JSON, Reply, Request, document, refusal
from gateway.web.routes import Details, History, InFull, Latest, Routes

MAX_CONNECTIONS = 64  # at the cap, the oldest is closed
MAX_REQUEST_BYTES = 16_384  # of its head, and of its body
STEER_PATH = "/api/steer"
REQUEST_S = 5
REPLY_S = 30
_ADMIT_EVERY_S = 0.005
_BACKLOG = 512
_SHORTAGES = (errno.EMFILE, errno.ENFILE, errno.ENOBUFS, errno.ENOMEM)
_SHORTAGE_PAUSE_S = 1

_HEADERS = {
    "Cache-Control": "no-store",
    "Connection": "close",
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}

log = logging.getLogger(__name__)


class WebServer:
    """Serves the dashboard, the JSON, `/healthz` and `/metrics`.

    `history` is called in a worker thread, and all else on the loop. `turned_away` is told the
    address of each client that may read but not steer, and why. Without a `guard` it makes one from
    the settings, which raises InputError if they are unsafe.
    """

    def __init__(
        self,
        settings: HttpSettings,
        latest: Latest,
        history: History = lambda node: (),
        guard: Guard | None = None,
        *,
        in_full: InFull,
        details: Details,
        steer: steering.Steer,
        turned_away: Callable[[str, str], None],
    ) -> None:
        self._listen = settings.listen
        self._guard = guard or Guard(settings)
        self._routes = Routes(latest, in_full, history, details)
        self._steer, self._turned_away = steer, turned_away
        self._listener: socket.socket | None = None
        self._admitting: asyncio.Task[None] | None = None
        self._clients: dict[asyncio.Task[None], socket.socket] = {}
        self.url = ""

    async def start(self) -> None:
        """Listen, and set `url`. Raises RunError if the address cannot be had."""
        host, port = host_of(self._listen), int(self._listen.rpartition(":")[2])
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server(
                (host, port), family=family, backlog=_BACKLOG, dualstack_ipv6=host == "::"
            )
        except (OSError, ValueError) as error:
            cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
            raise RunError(
                f"cannot serve the dashboard on {self._listen}: {cause}; "
                "stop what listens there, or change [http] listen"
            ) from None
        self._listener.setblocking(False)
        if host in ("0.0.0.0", "::"):
            host = socket.gethostname()
        port = self._listener.getsockname()[1]
        self.url = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
        self._admitting = asyncio.create_task(self._admit(self._listener))

    def guard_with(self, guard: Guard) -> None:
        """Use these hosts and tokens from the next request on."""
        self._guard = guard

    async def close(self) -> None:
        """Stop listening, and drop every client."""
        tasks = [*self._clients, *filter(None, [self._admitting])]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        if self._listener is not None:
            self._listener.close()
        self._routes.close()

    async def _admit(self, listener: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        while True:
            try:
                client, address = await loop.sock_accept(listener)
            except OSError as error:
                if error.errno in _SHORTAGES:  # otherwise the client has gone already
                    log.exception("letting in a client of the dashboard")
                    await asyncio.sleep(_SHORTAGE_PAUSE_S)
            else:
                if len(self._clients) >= MAX_CONNECTIONS:
                    next(iter(self._clients)).cancel()
                task = asyncio.create_task(self._serve(client, address[0].removeprefix("::ffff:")))
                self._clients[task] = client
                task.add_done_callback(lambda done: self._clients.pop(done).close())
            await asyncio.sleep(_ADMIT_EVERY_S)

    async def _serve(self, client: socket.socket, peer: str) -> None:
        loop = asyncio.get_running_loop()
        http = h11.Connection(h11.SERVER, max_incomplete_event_size=MAX_REQUEST_BYTES)
        with contextlib.suppress(OSError, EOFError):  # a timeout is an OSError
            request = None
            try:
                async with asyncio.timeout(REQUEST_S):
                    request = await _receive(client, peer, http)
            except (h11.RemoteProtocolError, ValueError):
                reply = refusal(HTTPStatus.BAD_REQUEST, "send a short request in plain HTTP/1.1")
            else:
                reply = self._guard.refuse(request) or await self._answer(request)
            async with asyncio.timeout(REPLY_S):
                for piece in _encoded(http, request, reply):
                    await loop.sock_sendall(client, piece)

    async def _answer(self, request: Request) -> Reply:
        try:
            if request.path == STEER_PATH:
                return await self._answer_steering(request)
            return await self._routes.answer(request)
        except Exception:
            log.exception("answering %r over HTTP", request.path[:100])
            return refusal(HTTPStatus.INTERNAL_SERVER_ERROR, "this could not be read; try again")

    async def _answer_steering(self, request: Request) -> Reply:
        if request.method in ("GET", "HEAD"):
            is_on = self._guard.allows_steering
            return document(JSON, b'{"on":true}\n' if is_on else b'{"on":false}\n')
        if request.method != "POST":
            return refusal(HTTPStatus.METHOD_NOT_ALLOWED, "use POST", {"Allow": "GET, HEAD, POST"})
        if why := self._guard.why_not_steer(request):
            self._turned_away(request.peer, why)
            return refusal(HTTPStatus.FORBIDDEN, why)
        try:
            return await steering.answer(request, self._steer)
        finally:
            self._routes.invalidate()


async def _receive(client: socket.socket, peer: str, http: h11.Connection) -> Request:
    loop, pause_s = asyncio.get_running_loop(), 0.0

    async def next_event() -> object:
        nonlocal pause_s
        while (event := http.next_event()) is h11.NEED_DATA:
            # `sock_recv` does not give way to the loop while bytes are waiting, and a client could
            # keep some waiting for ever. So every read but the first follows a pause.
            await asyncio.sleep(pause_s)
            http.receive_data(await loop.sock_recv(client, MAX_REQUEST_BYTES))
            pause_s = _ADMIT_EVERY_S * 4
        return event

    if not isinstance(event := await next_event(), h11.Request):
        raise EOFError
    target, body = urlsplit(event.target.decode("latin-1")), b""
    while target.path == STEER_PATH and isinstance(piece := await next_event(), h11.Data):
        if len(body := body + piece.data) > MAX_REQUEST_BYTES:
            raise ValueError
    return Request(
        event.method.decode(),
        target.path,
        dict(parse_qsl(target.query, max_num_fields=16)),
        {name.decode(): value.decode("latin-1") for name, value in event.headers},
        body,
        peer,
    )


def _encoded(http: h11.Connection, request: Request | None, reply: Reply) -> list[bytes]:
    """The reply as bytes to send. The body is shared between clients, never copied."""
    headers = {**_HEADERS, "Content-Type": reply.content_type, **reply.headers}
    body = reply.body
    if reply.gzipped and request and "gzip" in request.headers.get("accept-encoding", ""):
        body = reply.gzipped
        headers["Content-Encoding"] = "gzip"
    headers["Content-Length"] = str(len(body))
    head = http.send(
        h11.Response(
            status_code=reply.status, reason=reply.status.phrase, headers=list(headers.items())
        )
    )
    return [head] if request and request.method == "HEAD" else [head, body]
