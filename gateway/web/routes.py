"""What each path answers. A document is made once, off the loop, however many clients ask."""

import asyncio
import json
import math
import time
from collections.abc import Awaitable, Callable, Hashable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

from gateway.model.errors import InputError
from gateway.model.snapshot import Snapshot
from gateway.model.snapshot_detail import Detail, Kind, detail_to_json
from gateway.model.snapshot_json import snapshot_to_json, summary_to_json
from gateway.web.messages import JSON, Reply, Request, document, refusal

Latest = Callable[[], Snapshot]
InFull = Callable[[], Awaitable[Snapshot]]  # with each target's time left
# The charge of one node, or of the field, as JSON rows with the oldest first. It may block.
History = Callable[[str | None], Sequence[Mapping[str, Any]]]
Details = Callable[[Kind, str], Detail]

SNAPSHOT_S = 0.5
HISTORY_S = 5
MAX_HISTORIES = 16  # nodes whose history is read in one HISTORY_S; more are told to wait
# Details are worked out on the loop. Once those on a shelf have cost this, more are told to wait,
# and the shelf is kept longer by so many times its cost: they get a twentieth of the loop.
DETAILS_CPU_S, _DETAILS_KEPT = 0.025, 20

_STATIC = files("gateway.web") / "static"
_LEAFLET = files("xstatic.pkg.leaflet") / "data"
_DETAILS: dict[str, Kind] = {"/api/node": "node", "/api/target": "target"}
_KINDS = {
    "html": "text/html; charset=utf-8",
    "css": "text/css; charset=utf-8",
    "js": "text/javascript; charset=utf-8",
    "svg": "image/svg+xml",
}


@dataclass
class _Shelf:
    """Documents that grow old together."""

    until: float
    replies: dict[Hashable, asyncio.Future[Reply]]
    cpu_s: float = 0


class Routes:
    def __init__(self, latest: Latest, in_full: InFull, history: History, details: Details) -> None:
        self._latest = latest
        self._in_full = in_full
        self._history = history
        self._detail_of = details
        self._snapshot: Snapshot | None = None
        self._views = _Shelf(-math.inf, {})
        self._histories = _Shelf(-math.inf, {})
        self._details = _Shelf(-math.inf, {})
        self._files = _Shelf(math.inf, {})
        served = [*_STATIC.iterdir(), _LEAFLET / "leaflet.js", _LEAFLET / "leaflet.css"]
        self._sources = {f"/{file.name}": file for file in served} | {"/": _STATIC / "index.html"}
        # A slow disk under the history must not hold up /healthz.
        self._renderer = ThreadPoolExecutor(1, "web")
        self._reader = ThreadPoolExecutor(1, "web-history")

    async def answer(self, request: Request) -> Reply:
        if request.method not in ("GET", "HEAD"):
            cure = "this can only be read"
            return refusal(HTTPStatus.METHOD_NOT_ALLOWED, cure, {"Allow": "GET, HEAD"})
        if request.path in _VIEWS:
            return await self._view(request.path)
        if request.path == "/api/history":
            return await self._past(request.query.get("node"))
        if kind := _DETAILS.get(request.path):
            return await self._detail(kind, request.query.get("id", ""))
        if file := self._sources.get(request.path):
            return await _once(self._files, file.name, self._renderer, partial(_file, file))
        paths = ", ".join(("/", "/api/history", *_DETAILS, *_VIEWS))
        return refusal(HTTPStatus.NOT_FOUND, f"try {paths}")

    def outdate(self) -> None:
        """The field has been steered, so whoever asks next should see that."""
        self._snapshot, self._details = None, _Shelf(-math.inf, {})

    def close(self) -> None:
        for reply in self._views.replies.values():
            reply.cancel()
        for pool in (self._renderer, self._reader):
            pool.shutdown(wait=False, cancel_futures=True)

    async def _view(self, path: str) -> Reply:
        snapshot = self._snapshot
        if snapshot is None or _is_spent(self._views):
            snapshot = self._latest()
            kept = self._views.replies if snapshot is self._snapshot else {}
            self._snapshot, self._views = snapshot, _Shelf(_now() + SNAPSHOT_S, kept)
        if path not in (replies := self._views.replies):
            replies[path] = asyncio.ensure_future(self._render(path, snapshot))
        return await asyncio.shield(replies[path])

    async def _render(self, path: str, snapshot: Snapshot) -> Reply:
        shown = await self._in_full() if path == "/api/state" else snapshot
        return await asyncio.get_running_loop().run_in_executor(self._renderer, _VIEWS[path], shown)

    async def _detail(self, kind: Kind, id: str) -> Reply:
        if _is_spent(self._details):
            self._details = _Shelf(_now() + SNAPSHOT_S, {})
        shelf = self._details
        if (kind, id) in shelf.replies:
            return await asyncio.shield(shelf.replies[kind, id])
        if shelf.cpu_s > DETAILS_CPU_S:
            wait = {"Retry-After": str(max(math.ceil(shelf.until - _now()), 1))}
            return refusal(HTTPStatus.TOO_MANY_REQUESTS, "ask for fewer at once", wait)
        began_s = time.thread_time()
        try:
            detail = self._detail_of(kind, id)
        except InputError as error:
            return refusal(HTTPStatus.NOT_FOUND, str(error))
        finally:
            cpu_s = time.thread_time() - began_s
            shelf.cpu_s += cpu_s
            shelf.until += _DETAILS_KEPT * cpu_s
        return await _once(shelf, (kind, id), self._renderer, lambda: _json(detail_to_json(detail)))

    async def _past(self, node: str | None) -> Reply:
        if _is_spent(self._histories):
            self._histories = _Shelf(_now() + HISTORY_S, {})
        known = self._histories.replies
        if node is not None and node not in known and len(known) >= MAX_HISTORIES:
            wait = {"Retry-After": str(HISTORY_S)}
            return refusal(HTTPStatus.TOO_MANY_REQUESTS, "ask for fewer nodes at once", wait)
        return await _once(
            self._histories, node, self._reader, lambda: _json(list(self._history(node)))
        )


def _now() -> float:
    return asyncio.get_running_loop().time()


def _is_spent(shelf: _Shelf) -> bool:
    """A shelf stays while it has work under way, so that work cannot pile up."""
    return _now() >= shelf.until and all(reply.done() for reply in shelf.replies.values())


async def _once(
    shelf: _Shelf, key: Hashable, pool: ThreadPoolExecutor, make: Callable[[], Reply]
) -> Reply:
    if key not in shelf.replies:
        shelf.replies[key] = asyncio.get_running_loop().run_in_executor(pool, make)
    return await asyncio.shield(shelf.replies[key])


def _json(value: object, status: HTTPStatus = HTTPStatus.OK) -> Reply:
    return document(JSON, json.dumps(value, separators=(",", ":")).encode() + b"\n", status)


def _file(file: Traversable) -> Reply:
    return document(_KINDS[file.name.rpartition(".")[2]], file.read_bytes())


def _state(snapshot: Snapshot) -> Reply:
    return _json(snapshot_to_json(snapshot))


def _health(snapshot: Snapshot) -> Reply:
    summary = summary_to_json(snapshot)
    failing = summary["health"] == "uncovered"
    return _json(summary, HTTPStatus.SERVICE_UNAVAILABLE if failing else HTTPStatus.OK)


def _metrics(snapshot: Snapshot) -> Reply:
    from gateway.web import metrics  # its library is loaded only where something scrapes

    return document(metrics.KIND, metrics.render(snapshot))


_VIEWS = {"/api/state": _state, "/healthz": _health, "/metrics": _metrics}
