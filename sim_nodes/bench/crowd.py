"""Many motes that cost little, to load whatever answers them over a broker."""

import asyncio
import time
from collections import deque
from typing import Any

import msgpack

from firmware_proto.signing import unverified
from gateway.links.keyring import read_keyring
from gateway.links.mqtt.broker import Broker
from gateway.model.site import Site

_WINDOW = 500  # reports awaiting an answer; Mosquitto drops what it must queue past 1,000
# After so long with no answer, the reports that still wait are taken to be lost.
_LOST_S = 5


class Crowd:
    """The site's nodes, with endless batteries. They obey, and report when told to.

    `waits_s` has how long each answer took.
    """

    def __init__(self, site: Site) -> None:
        assert site.mqtt
        self._up = f"{site.mqtt.prefix}/up/"
        self._reports: dict[str, dict[str, Any]] = {
            node.id: {"id": node.id, "boot": 7, "n": 0, "level": 0, "cmd": 0, "pct": node.pct}
            for node in site.nodes
        }
        self._keyring = read_keyring(site)
        self._turns = deque(self._reports)
        self._asked_at: dict[str, float] = {}
        self._changed = asyncio.Event()
        self._broker = Broker(
            site.mqtt, [f"{site.mqtt.prefix}/down/+"], self._hear, self._changed.set
        )
        self.sent = self.answered = 0
        self.waits_s: list[float] = []

    async def __aenter__(self) -> "Crowd":
        self._broker.start()
        await self._changed.wait()
        return self

    async def __aexit__(self, *error: object) -> None:
        await self._broker.close()

    async def flood(self, reports: int) -> None:
        """Send so many, as fast as they are answered."""
        goal = self.sent + reports
        while self.sent < goal:
            await self._wait_until_unanswered(min(_WINDOW, len(self._reports)) // 2)
            for _ in range(min(_WINDOW - len(self._asked_at), goal - self.sent)):
                self._report_next()
            await asyncio.sleep(0)
        await self._wait_until_unanswered(0)

    async def trickle(self, per_s: float, for_s: float) -> None:
        began = time.monotonic()
        for k in range(round(per_s * for_s)):
            await asyncio.sleep(began + k / per_s - time.monotonic())
            self._report_next()
        await self._wait_until_unanswered(0)

    async def _wait_until_unanswered(self, most: int) -> None:
        while len(self._asked_at) > most:
            self._changed.clear()
            try:
                await asyncio.wait_for(self._changed.wait(), _LOST_S)
            except TimeoutError:
                self._asked_at.clear()

    def _report_next(self) -> None:
        self._turns.rotate()
        self._report(self._turns[0])

    def _report(self, node: str) -> None:
        if node in self._asked_at:
            return
        report = self._reports[node]
        report["n"] += 1
        self._asked_at[node] = time.monotonic()
        self.sent += 1
        message, keyring = msgpack.packb(report), self._keyring
        self._broker.publish(self._up + node, keyring.sign(node, message) if keyring else message)

    def _hear(self, topic: str, payload: bytes, retained: bool) -> None:
        command = msgpack.unpackb(unverified(payload))
        node = command["id"]
        report = self._reports[node]
        if asked_at := self._asked_at.pop(node, None):
            self.answered += 1
            self.waits_s.append(time.monotonic() - asked_at)
            self._changed.set()
        if command["cmd"] != report["cmd"]:
            report["cmd"], report["level"] = command["cmd"], command.get("level", report["level"])
            self._report(node)
