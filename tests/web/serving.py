"""The real web server on its own loop, showing snapshots that a test makes up."""

import asyncio
import http.client
import math
import random
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from urllib.parse import urlsplit

from gateway.model.events import Event
from gateway.model.geometry import Position
from gateway.model.settings import HttpSettings
from gateway.model.snapshot import CoverView, LinkView, NodeView, Snapshot, TargetView
from gateway.model.snapshot_detail import Detail
from gateway.web.server import WebServer
from tests.control.surveying import in_full

ANY_PORT = HttpSettings(listen="127.0.0.1:0")


def snapshot(nodes=12, targets=5, **changes):
    """A healthy field in which every fourth node senses."""
    rng = random.Random(1)
    side = 30 * math.sqrt(nodes + 1)

    def somewhere():
        return Position(rng.uniform(0, side * 1.4), rng.uniform(0, side))

    def node(i):
        level, pct = (0 if i % 4 else rng.randint(1, 3)), rng.uniform(15, 100)
        return NodeView(
            id=f"n{i}",
            state="live",
            level=level,
            wanted=level,
            pct=pct,
            mah=pct * 25,
            drain=1,
            hw="default",
            position=somewhere(),
            range_m=level * 25,
            link="mqtt",
            heard_ago_s=rng.uniform(0, 60),
            hold=None,
        )

    views = tuple(map(node, range(nodes)))
    made = Snapshot(
        site="orchard",
        mode="running",
        scheduler="ga-ts",
        uptime_s=86_400,
        life_left_h=2400,
        bound_h=2410,
        nodes=views,
        targets=tuple(TargetView(f"t{i}", "covered", somewhere(), 1, 3) for i in range(targets)),
        covers=tuple(CoverView(30 * i, 30, {n.id: 1 for n in views[i::4]}) for i in range(4)),
        rounds=144,
        reports=5000,
        dropped={"stale": 3},
        time=time.time(),
        links=(LinkView("mqtt", True, reports=5000, commands=4990),),
        events=(Event("gateway", "started", time=time.time() - 86_400),),
    )
    return replace(made, **changes)


def changed(views, id, **changes):
    return tuple(replace(view, **changes) if view.id == id else view for view in views)


class Served:
    """Set `snapshot` to change what is shown. Its clock runs unless it is `frozen`."""

    def __init__(self, snapshot):
        self.snapshot = snapshot
        self.frozen = False
        self.url = ""
        self.steered, self.turned_away = [], []

    def detail(self, kind, id):
        return Detail(kind, id, ())

    async def steer(self, request, peer):
        self.steered.append((request, peer))

    def latest(self):
        if self.frozen:
            return self.snapshot
        now = time.time()
        uptime_s = self.snapshot.uptime_s + now - self.snapshot.time
        return replace(self.snapshot, time=now, uptime_s=uptime_s)

    async def in_full(self):
        return self.latest()

    @property
    def address(self):
        return "127.0.0.1", urlsplit(self.url).port

    def get(self, path, method="GET", body=None, **headers):
        return fetch(self.address, path, method, body, **headers)


def fetch(address, path, method="GET", body=None, **headers):
    """The response, with its `body` read."""
    connection = http.client.HTTPConnection(*address, timeout=60)
    try:
        connection.request(
            method, path, body, headers={k.replace("_", "-"): v for k, v in headers.items()}
        )
        response = connection.getresponse()
        response.body = response.read()
        return response
    finally:
        connection.close()


@contextmanager
def serving(snapshot, settings=ANY_PORT, history=lambda node: ()):
    served = Served(snapshot)
    server = WebServer(
        settings,
        served.latest,
        history,
        in_full=served.in_full,
        details=lambda kind, id: served.detail(kind, id),
        steer=served.steer,
        turned_away=lambda *told: served.turned_away.append(told),
    )
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        asyncio.run_coroutine_threadsafe(server.start(), loop).result()
        served.url, served.guard_with = server.url, server.guard_with
        yield served
    finally:
        asyncio.run_coroutine_threadsafe(server.close(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextmanager
def serving_bench(bench):
    """A real controller's field, as it is now."""
    with serving(replace(in_full(bench), time=time.time())) as served:
        served.detail = bench.controller.detail
        yield served
