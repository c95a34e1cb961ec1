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

SNAPSHOT_S = 0.5  # for which views of a snapshot, and details, are reused
HISTORY_S = 5  # the same for histories
MAX_HISTORIES = 16  # nodes whose history is read in one HISTORY_S; more are told to wait
# Details are worked out on the loop, so they are rationed. Once those in the cache have taken this
# much CPU time, more are told to wait. The cache lives longer by so many times the time taken, so
# details get at most a twentieth of the loop.
DETAILS_CPU_S, _KEPT_TIMES_CPU = 0.025, 20

_STATIC = files("gateway.web") / "static"
_LEAFLET = files("xstatic.pkg.leaflet") / "data"
_DETAILS: dict[str, Kind] = {"/api/node": "node", "/api/target": "target"}
_CONTENT_TYPES = {
    "html": "text/html; charset=utf-8",
    "css": "text/css; charset=utf-8",
    "js": "text/javascript; charset=utf-8",
    "svg": "image/svg+xml",
}


@dataclass
class _Cache:
    """Replies, some still being made, that all expire together at `until`."""

    until: float
    replies: dict[Hashable, asyncio.Future[Reply]]
    cpu_s: float = 0


class Routes:
    def __init__(self, latest: Latest, in_full: InFull, history: History, details: Details) -> None:
        self._latest = latest
        self._in_full = in_full
        self._history_of = history
        self._detail_of = details
        self._snapshot: Snapshot | None = None
        self._views = _Cache(-math.inf, {})
        self._histories = _Cache(-math.inf, {})
        self._details = _Cache(-math.inf, {})
        self._files = _Cache(math.inf, {})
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
            return await self._history_reply(request.query.get("node"))
        if kind := _DETAILS.get(request.path):
            return await self._detail(kind, request.query.get("id", ""))
        if file := self._sources.get(request.path):
            return await _cached(self._files, file.name, self._renderer, partial(_file, file))
        paths = ", ".join(("/", "/api/history", *_DETAILS, *_VIEWS))
        return refusal(HTTPStatus.NOT_FOUND, f"try {paths}")

    def invalidate(self) -> None:
        """The field has been steered, so whoever asks next should see that."""
        self._snapshot, self._details = None, _Cache(-math.inf, {})

    def close(self) -> None:
        for reply in self._views.replies.values():
            reply.cancel()
        for pool in (self._renderer, self._reader):
            pool.shutdown(wait=False, cancel_futures=True)

    async def _view(self, path: str) -> Reply:
        snapshot = self._snapshot
        if snapshot is None or _has_expired(self._views):
            snapshot = self._latest()
            kept = self._views.replies if snapshot is self._snapshot else {}
            self._snapshot, self._views = snapshot, _Cache(_now() + SNAPSHOT_S, kept)
        if path not in (replies := self._views.replies):
            replies[path] = asyncio.ensure_future(self._render(path, snapshot))
        return await asyncio.shield(replies[path])

    async def _render(self, path: str, snapshot: Snapshot) -> Reply:
        shown = await self._in_full() if path == "/api/state" else snapshot
        return await asyncio.get_running_loop().run_in_executor(self._renderer, _VIEWS[path], shown)

    async def _detail(self, kind: Kind, id: str) -> Reply:
        if _has_expired(self._details):
            self._details = _Cache(_now() + SNAPSHOT_S, {})
        cache = self._details
        if (kind, id) in cache.replies:
            return await asyncio.shield(cache.replies[kind, id])
        if cache.cpu_s > DETAILS_CPU_S:
            wait = {"Retry-After": str(max(math.ceil(cache.until - _now()), 1))}
            return refusal(HTTPStatus.TOO_MANY_REQUESTS, "ask for fewer at once", wait)
        began_s = time.thread_time()
        try:
            detail = self._detail_of(kind, id)
        except InputError as error:
            return refusal(HTTPStatus.NOT_FOUND, str(error))
        finally:
            cpu_s = time.thread_time() - began_s
            cache.cpu_s += cpu_s
            cache.until += _KEPT_TIMES_CPU * cpu_s
        return await _cached(
            cache, (kind, id), self._renderer, lambda: _json(detail_to_json(detail))
        )

    async def _history_reply(self, node: str | None) -> Reply:
        if _has_expired(self._histories):
            self._histories = _Cache(_now() + HISTORY_S, {})
        known = self._histories.replies
        if node is not None and node not in known and len(known) >= MAX_HISTORIES:
            wait = {"Retry-After": str(HISTORY_S)}
            return refusal(HTTPStatus.TOO_MANY_REQUESTS, "ask for fewer nodes at once", wait)
        return await _cached(
            self._histories, node, self._reader, lambda: _json(list(self._history_of(node)))
        )


def _now() -> float:
    return asyncio.get_running_loop().time()


def _has_expired(cache: _Cache) -> bool:
    """A cache does not expire while a reply is being made, so that work cannot pile up."""
    return _now() >= cache.until and all(reply.done() for reply in cache.replies.values())


async def _cached(
    cache: _Cache, key: Hashable, pool: ThreadPoolExecutor, make: Callable[[], Reply]
) -> Reply:
    """The reply for this key. The first to ask has it made in `pool`, for all who follow."""
    if key not in cache.replies:
        cache.replies[key] = asyncio.get_running_loop().run_in_executor(pool, make)
    return await asyncio.shield(cache.replies[key])


def _json(value: object, status: HTTPStatus = HTTPStatus.OK) -> Reply:
    return document(JSON, json.dumps(value, separators=(",", ":")).encode() + b"\n", status)


def _file(file: Traversable) -> Reply:
    return document(_CONTENT_TYPES[file.name.rpartition(".")[2]], file.read_bytes())


def _state(snapshot: Snapshot) -> Reply:
    return _json(snapshot_to_json(snapshot))


def _health(snapshot: Snapshot) -> Reply:
    summary = summary_to_json(snapshot)
    failing = summary["health"] == "uncovered"
    return _json(summary, HTTPStatus.SERVICE_UNAVAILABLE if failing else HTTPStatus.OK)


def _metrics(snapshot: Snapshot) -> Reply:
    from gateway.web import metrics  # its library is loaded only where something scrapes

    return document(metrics.CONTENT_TYPE, metrics.render(snapshot))


_VIEWS = {"/api/state": _state, "/healthz": _health, "/metrics": _metrics}
