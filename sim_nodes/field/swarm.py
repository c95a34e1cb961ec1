"""A site's motes and their radio, on a clock that somebody else turns."""

import dataclasses
import heapq
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from random import Random
from typing import Any, NamedTuple

from firmware_proto.messages import Command, Report
from gateway.model.geometry import Position
from gateway.model.site import MAX_LEVELS, Node, Site
from gateway.model.words import suggestion
from sim_nodes.conditions import MOST, Conditions, check
from sim_nodes.field.network import Network, networks_of
from sim_nodes.field.truth import Truth
from sim_nodes.mote.faults import BROWNOUT_AFTER, Faults, deal, share_of
from sim_nodes.mote.gps import Gps
from sim_nodes.mote.mote import Mote
from sim_nodes.mote.sky import Sky

_FAR = 1e12  # a limit for times and places, which only keeps out infinity


class Heard(NamedTuple):
    """The last report that the gateway took from a node."""

    report: Report
    sent_at: float
    at: float


class Swarm:
    """`uplink` is handed each report that gets through the radio, and says whether a gateway took
    it as fresh, as far as is known. Commands come in by `downlink`. Time is seconds from 0.

    `silence_s` is the longest that a gateway may take to give up on any sensing node. A node in
    `carriers` is behind somebody else's network, which takes the place of the radio.
    `twins` are the second boards of shared ids. A fault with `for_s` heals after that long, unless
    another of its kind has struck the mote since. `overhear` is told of all that is sent by radio.
    """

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
        schedule = site.slowest
        self.silence_s = schedule.silent_after * schedule.sleep_check_in_s + schedule.check_in_s / 2
        self.moved_at = -math.inf  # when a mote last moved, or a second board left
        self.heard: dict[str, Heard] = {}
        self.truth = Truth(site, slack_s)
        # Faults have their own draws, so that a seed's motes are the same with them and without.
        self._luck, self._sky = Random(f"faults {seed}"), Sky(seed)
        faults = deal(nodes, conditions, site.schedule.check_in_s, self._luck)
        self._behind = networks_of(site).keys()
        self.overhear: Callable[[Mote, Report | Command], None] | None = None
        self.motes = {node.id: self._make(node, faults[node.id]) for node in nodes}
        self.twins: dict[str, Mote] = {}
        self._passing: dict[tuple[str, str], tuple[object]] = {}  # what each fault will heal to
        self._uplink = uplink
        self.carriers: dict[str, Network] = {}
        self._queue: list[tuple[float, int, Callable[..., object], tuple[Any, ...]]] = []
        self._order = itertools.count()
        self._errands: deque[Callable[[], object]] = deque()
        self._alarms: dict[Mote, float] = {}
        for mote in self.motes.values():
            self.truth.place(mote.id, mote.position, mote.hardware, mote.heading)
            self._set_alarm(mote)
        for mote in self.motes.values():
            if mote.level:  # it is always on
                self.truth.sense(mote.id, mote.level, 0)
        for node in share_of(nodes, conditions.shared_ids, self._luck):
            self.share_id(node.id)

    @property
    def next_at(self) -> float:
        return self._queue[0][0] if self._queue else math.inf

    def at(self, time_s: float, action: Callable[..., object], *arguments: Any) -> None:
        heapq.heappush(self._queue, (max(time_s, self.now), next(self._order), action, arguments))

    def between_events(self, errand: Callable[[], object]) -> None:
        """Have `run_until` call this before its next event. Safe from a thread or signal handler.

        If it raises, the clock stays at the last event.
        """
        self._errands.append(errand)

    def run_until(self, time_s: float) -> None:
        queue, errands = self._queue, self._errands
        while queue and queue[0][0] <= time_s:
            while errands:
                errands.popleft()()
            self.now, _, action, arguments = heapq.heappop(queue)
            action(*arguments)
        self.now = max(time_s, self.now)
        self.truth.advance(self.now)

    def downlink(self, node: str, command: Command) -> None:
        if mote := self.motes.get(node):
            self._over_the_air(self.obey, mote, command)
        if twin := self.twins.get(node):
            self._over_the_air(self.obey, twin, command)

    def can_cover(self) -> bool:
        """Whether each of the most vital targets still has a living mote in reach."""
        seen = [self.truth.sees(mote.id, mote.top_level) for mote in self.motes.values()]
        return self.truth.vital <= frozenset().union(*seen)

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
            self.moved_at = self.now
            self.truth.place(node, mote.position, mote.hardware, mote.heading)

    def turn(self, node: str, heading: float) -> None:
        """To so many degrees clockwise from north."""
        check("heading", heading, 360, -360)
        with self._meddling(node) as mote:
            mote.heading, self.moved_at = heading % 360, self.now
            self.truth.place(node, mote.position, mote.hardware, mote.heading)

    def deafen(self, node: str, for_s: float) -> None:
        self._find(node).deaf_until = self.now + for_s

    def gps_noise(self, node: str, gps_noise_m: float, for_s: float | None = None) -> None:
        check("gps_noise_m", gps_noise_m, MOST["gps_noise_m"])
        self._afflict(node, for_s, gps_noise_m=gps_noise_m)

    def stray_fix(self, node: str, stray_m: float, for_s: float | None = None) -> None:
        """Its next fix is this far out, or with `for_s`, every fix for that long."""
        check("stray_m", stray_m, MOST["stray_m"])
        if for_s is None:
            self._afflict(node, None, stray_next_m=stray_m)
        else:
            self._afflict(node, for_s, stray_fixes=1, stray_m=stray_m)

    def sun(self, node: str, sun_ma: float, for_s: float | None = None) -> None:
        check("sun_ma", sun_ma, MOST["sun_ma"])
        self._afflict(node, for_s, sun_ma=sun_ma)

    def stick_gauge(self, node: str, pct: float | None = None, for_s: float | None = None) -> None:
        """At this charge, or else at the true one of this moment."""
        if pct is None:
            with self._meddling(node) as mote:
                pct = mote.pct
        else:
            check("pct", pct, 100)
        self._afflict(node, for_s, stuck_pct=pct)

    def adc_error(self, node: str, share: float, for_s: float | None = None) -> None:
        """Its voltages read too high by this share, or too low if that is negative."""
        check("share", share, MOST["adc_error"], -MOST["adc_error"])
        if self.conditions.reports != "mv":
            raise ValueError('adc_error changes only voltages; give Conditions(reports="mv")')
        self._afflict(node, for_s, adc_error=share)

    def fail_sensor(self, node: str, level: int = 0, for_s: float | None = None) -> None:
        """It can sense at no more than this level, and reports that as `max_level`."""
        check("level", level, MAX_LEVELS)
        self._afflict(node, for_s, max_level=int(level))

    def brown_out(
        self, node: str, after_s: float | None = None, for_s: float | None = None
    ) -> None:
        """It resets each time that it has sensed for `after_s`: by default, a few check-ins."""
        if after_s is None:
            after_s = self._luck.uniform(*BROWNOUT_AFTER) * self._find(node).check_in_s
        check("after_s", after_s, _FAR, 1e-3)
        self._afflict(node, for_s, brownout_s=after_s)

    def share_id(
        self, node: str, x: float | None = None, y: float | None = None, for_s: float | None = None
    ) -> None:
        """A second board boots under this id, in place of any other: here, or by another mote."""
        first = self._find(node)
        _check_lasting(for_s)
        if x is None and y is None:
            others = [mote for mote in self.motes.values() if mote is not first]
            position = self._luck.choice(others or [first]).position
        else:
            check("x", x, _FAR, -_FAR)
            check("y", y, _FAR, -_FAR)
            position = Position(x or 0, y or 0, first.position and first.position.z)
        self.unshare_id(node)
        self.twins[node] = twin = self._make(
            dataclasses.replace(first.node, position=position),
            Faults.of_every_mote(self.conditions, self._luck),
            f"the second {node}",
        )
        self.truth.share(node, twin.board, position, twin.hardware, twin.heading)
        self._befell(twin)
        self._set_alarm(twin)
        if for_s is not None:
            self.at(self.now + for_s, self.unshare_id, node, twin)

    def unshare_id(self, node: str, only: Mote | None = None) -> None:
        """Take away the id's second board, if it has one."""
        self._find(node)
        if (twin := self.twins.get(node)) and only in (None, twin):
            del self.twins[node]
            self.moved_at = self.now
            twin.powered = False
            self._befell(twin)
            self.truth.unshare(node, twin.silence_s, self.now)

    def mend(self, node: str) -> None:
        """Take away its second board and every lasting fault, even those of the conditions."""
        self.unshare_id(node)
        self._afflict(node, None, **dataclasses.asdict(Faults()))

    def _make(self, node: Node, faults: Faults, board: str | None = None) -> Mote:
        site, conditions, signing = self.site, self.conditions, self.site.signing
        gps = Gps(conditions.gps_drift * site.schedule.check_in_s, self._luck)
        return Mote(
            node,
            site,
            conditions,
            self.rng,
            faults=faults,
            gps=gps,
            sky=self._sky,
            board=board,
            signs=bool(signing and signing.must_sign(node.id)) and node.id not in self._behind,
            now=self.now,
        )

    def _afflict(self, node: str, for_s: float | None, **faults: object) -> None:
        _check_lasting(for_s)
        with self._meddling(node) as mote:
            for name, value in faults.items():
                (sound,) = self._passing.pop((node, name), (getattr(mote.faults, name),))
                setattr(mote.faults, name, value)
                if for_s is not None:
                    self._passing[node, name] = cure = (sound,)
                    self.at(self.now + for_s, self._heal, node, name, cure)

    def _heal(self, node: str, name: str, cure: tuple[object]) -> None:
        if self._passing.get((node, name)) is cure:
            self._afflict(node, None, **{name: cure[0]})

    def _find(self, node: str) -> Mote:
        if not (mote := self.motes.get(node)):
            cure = f"; {suggestion(str(node), self.motes)}" if self.motes else ""
            raise ValueError(f"no simulated mote is named {node!r}{cure}")
        return mote

    @contextmanager
    def _meddling(self, node: str) -> Iterator[Mote]:
        mote = self._find(node)
        mote.spend(self.now)
        yield mote
        self._befell(mote)
        self._set_alarm(mote)

    def _over_the_air(
        self, action: Callable[..., object], mote: Mote, message: Report | Command
    ) -> None:
        if self.overhear:
            self.overhear(mote, message)
        radio, rng, check_in_s = self.conditions, self.rng, mote.check_in_s
        arguments = mote, message, self.now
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
            if network := self.carriers.get(mote.id):
                network.carry(mote, report)
            else:
                self._over_the_air(self._deliver, mote, report)
        if mote.level != level:
            self._befell(mote)
        self._set_alarm(mote)

    def _deliver(self, mote: Mote, report: Report, sent_at: float) -> None:
        if self._uplink(mote.id, report):
            self.delivered(mote, report, sent_at)

    def delivered(self, mote: Mote, report: Report, sent_at: float) -> None:
        """A gateway has taken this report as fresh."""
        self.heard[mote.id] = Heard(report, sent_at, self.now)
        self.truth.delivered(mote.id, report.boot, sent_at, mote.silence_s, self.now)

    def obey(self, mote: Mote, command: Command, decided_at: float) -> None:
        """A command that the gateway sent at `decided_at` reaches a mote."""
        level = mote.level
        mote.spend(self.now)
        mote.take(command, self.now)
        if not mote.alive:
            self._befell(mote)
        elif mote.level != level:
            self.truth.obeyed(mote.board, mote.level, decided_at, self.now)
        self._set_alarm(mote)

    def _befell(self, mote: Mote) -> None:
        self.truth.befell(mote.board, mote.level, mote.silence_s, self.now)


def _check_lasting(for_s: float | None) -> None:
    if for_s is not None:
        check("for_s", for_s, _FAR)
