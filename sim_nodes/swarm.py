"""A site's motes and their radio, on a clock that somebody else turns."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from random import Random
from typing import Any

from firmware_proto.messages import Command, Report
from gateway.model.geometry import Position
from gateway.model.site import Node, Site
from sim_nodes.conditions import Conditions
from sim_nodes.mote import Mote
from sim_nodes.truth import Truth


class Swarm:
    """`uplink` is handed each report that gets through the radio, and says whether a gateway took
    it as fresh, as far as is known. Commands come in by `downlink`. Time is seconds from 0."""

    def __init__(
        self,
        site: Site,
        nodes: Sequence[Node],
        conditions: Conditions,
        seed: int,
        uplink: Callable[[str, Report], bool],
        slack_s: float = 0,
    ) -> None:
        self.site, self.conditions, self.rng = site, conditions, Random(seed)
        self.now = 0.0
        self.truth = Truth(site, slack_s)
        self.motes = {node.id: Mote(node, site, conditions, self.rng) for node in nodes}
        self._uplink = uplink
        self._queue: list[tuple[float, int, Callable[..., object], tuple[Any, ...]]] = []
        self._order = itertools.count()
        self._alarms: dict[Mote, float] = {}
        for mote in self.motes.values():
            self.truth.place(mote.id, mote.position, mote.hardware)
            self._set_alarm(mote)

    @property
    def next_at(self) -> float:
        return self._queue[0][0] if self._queue else math.inf

    def at(self, time_s: float, action: Callable[..., object], *arguments: Any) -> None:
        heapq.heappush(self._queue, (max(time_s, self.now), next(self._order), action, arguments))

    def run_until(self, time_s: float) -> None:
        queue = self._queue
        while queue and queue[0][0] <= time_s:
            self.now, _, action, arguments = heapq.heappop(queue)
            action(*arguments)
        self.now = max(time_s, self.now)
        self.truth.advance(self.now)

    def downlink(self, node: str, command: Command) -> None:
        if mote := self.motes.get(node):
            self._over_the_air(self._obey, mote, command, self.now)

    def can_cover(self) -> bool:
        """Whether every target still has a living mote in reach."""
        alive = (mote for mote in self.motes.values() if mote.alive)
        seen = [self.truth.sees(mote.id, mote.hardware.top_level) for mote in alive]
        return self.truth.wanted <= frozenset().union(*seen)

    def kill(self, node: str) -> None:
        with self._meddling(node) as mote:
            mote.powered = False

    def reboot(self, node: str, level: int = 0) -> None:
        """Also brings back a mote that was killed."""
        with self._meddling(node) as mote:
            mote.boot(self.now, level)

    def slip(self, node: str, level: int = 0) -> None:
        """Change its level behind the gateway's back."""
        with self._meddling(node) as mote:
            mote.rules.level = min(level, mote.hardware.top_level)

    def drain(self, node: str, pct: float) -> None:
        """Set its true charge. A flat mote that is given some boots again."""
        with self._meddling(node) as mote:
            if mote.powered and not mote.alive:
                mote.boot(self.now)
            mote.battery.mah = mote.hardware.capacity_mah * pct / 100

    def move(self, node: str, x: float, y: float) -> None:
        with self._meddling(node) as mote:
            mote.position = Position(x, y, mote.position and mote.position.z)
            self.truth.place(node, mote.position, mote.hardware)

    def deafen(self, node: str, for_s: float) -> None:
        self.motes[node].deaf_until = self.now + for_s

    @contextmanager
    def _meddling(self, node: str) -> Iterator[Mote]:
        if not (mote := self.motes.get(node)):
            raise ValueError(f"no simulated mote is named {node!r}")
        mote.spend(self.now)
        yield mote
        self._befell(mote)
        self._set_alarm(mote)

    def _over_the_air(self, action: Callable[..., object], *arguments: Any) -> None:
        radio, rng, check_in_s = self.conditions, self.rng, self.site.schedule.check_in_s
        if rng.random() >= radio.loss:
            self.at(self.now + rng.random() * radio.delay * check_in_s, action, *arguments)
        if rng.random() < radio.doubles:
            self.at(self.now + rng.random() * radio.straggle * check_in_s, action, *arguments)

    def _set_alarm(self, mote: Mote) -> None:
        if (wake_at := mote.wake_at) < self._alarms.get(mote, math.inf):
            self._alarms[mote] = wake_at
            self.at(wake_at, self._wake, mote, wake_at)

    def _wake(self, mote: Mote, alarm: float) -> None:
        if self._alarms.get(mote) != alarm:
            return
        del self._alarms[mote]
        level = mote.level
        mote.spend(self.now)
        if report := mote.wake(self.now):
            self._over_the_air(self._deliver, mote, report, self.now)
        if mote.level != level:
            self._befell(mote)
        self._set_alarm(mote)

    def _deliver(self, mote: Mote, report: Report, sent_at: float) -> None:
        if self._uplink(mote.id, report):
            self.truth.delivered(mote.id, sent_at, self._silence_s(), self.now)

    def _obey(self, mote: Mote, command: Command, decided_at: float) -> None:
        level = mote.level
        mote.spend(self.now)
        mote.take(command, self.now)
        if not mote.alive:
            self._befell(mote)
        elif mote.level != level:
            self.truth.obeyed(mote.id, mote.level, decided_at, self.now)
        self._set_alarm(mote)

    def _befell(self, mote: Mote) -> None:
        self.truth.befell(mote.id, mote.level, self._silence_s(), self.now)

    def _silence_s(self) -> float:
        """The longest that a gateway may take to give up on a sensing node."""
        schedule = self.site.schedule
        return schedule.silent_after * schedule.sleep_check_in_s + schedule.check_in_s / 2
