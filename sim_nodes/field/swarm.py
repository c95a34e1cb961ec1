"""A site's motes and their radio, on a clock that the caller advances."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from random import Random
from typing import Any, NamedTuple

from firmware_proto.messages import Command, Report
from gateway.model.geometry import Position
from gateway.model.site import Node, Site
from gateway.model.words import suggestion
from sim_nodes.conditions import Conditions
from sim_nodes.field.clock import Clock
from sim_nodes.field.injector import FaultInjector
from sim_nodes.field.network import Network, networks_of
from sim_nodes.field.truth import Truth
from sim_nodes.mote.faults import Faults, initial_faults, share_of
from sim_nodes.mote.gps import Gps
from sim_nodes.mote.mote import Mote
from sim_nodes.mote.sky import Sky


class Heard(NamedTuple):
    """The last report that the gateway took from a node."""

    report: Report
    sent_at: float
    at: float


class Swarm:
    """`uplink` is handed each report that gets through the radio, and says whether a gateway took
    it as fresh, as far as is known. Commands come in by `downlink`. Faults come in by `inject`.

    - `silence_s`: the longest that a gateway may take to give up on any sensing node;
    - `network_of`: by node, the model of a network that takes the place of its radio;
    - `twins`: by node, a second board that uses the same id;
    - `overhear`: if set, it is told of every message that is sent by radio.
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
        self.clock = Clock()
        schedule = site.slowest
        self.silence_s = schedule.silent_after * schedule.sleep_check_in_s + schedule.check_in_s / 2
        self.heard: dict[str, Heard] = {}
        self.truth = Truth(site, slack_s)
        # Faults have their own draws, so that a seed's motes are the same with them and without.
        self._fault_rng, self._sky = Random(f"faults {seed}"), Sky(seed)
        faults = initial_faults(nodes, conditions, site.schedule.check_in_s, self._fault_rng)
        self._on_networks = networks_of(site).keys()
        self.overhear: Callable[[Mote, Report | Command], None] | None = None
        self.motes = {node.id: self._make(node, faults[node.id]) for node in nodes}
        self.twins: dict[str, Mote] = {}
        self.inject = FaultInjector(self, self._fault_rng)
        self._uplink = uplink
        self.network_of: dict[str, Network] = {}
        self._alarms: dict[Mote, float] = {}
        for mote in self.motes.values():
            self.truth.place(mote.id, mote.position, mote.hardware, mote.heading)
            self._set_alarm(mote)
        for mote in self.motes.values():
            if mote.level:  # it is always on
                self.truth.sense(mote.id, mote.level, 0)
        for node in share_of(nodes, conditions.shared_ids, self._fault_rng):
            self.inject.share_id(node.id)

    @property
    def now(self) -> float:
        return self.clock.now

    def at(self, time_s: float, action: Callable[..., object], *arguments: Any) -> None:
        self.clock.at(time_s, action, *arguments)

    def run_until(self, time_s: float) -> None:
        self.clock.run_until(time_s)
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

    def delivered(self, mote: Mote, report: Report, sent_at: float) -> None:
        """A gateway has taken this report as fresh."""
        self.heard[mote.id] = Heard(report, sent_at, self.now)
        self.truth.delivered(mote.id, report.boot, sent_at, mote.silence_s, self.now)

    def obey(self, mote: Mote, command: Command, decided_at: float) -> None:
        """A command that the gateway sent at `decided_at` reaches a mote."""
        if mote is not self.motes.get(mote.id) and mote is not self.twins.get(mote.id):
            return  # a second board that was taken away, whose name another may now have
        level = mote.level
        mote.spend(self.now)
        mote.take(command, self.now)
        if not mote.alive:
            self._tell_truth(mote)
        elif mote.level != level:
            self.truth.obeyed(mote.board, mote.level, decided_at, self.now)
        self._set_alarm(mote)

    def find(self, node: str) -> Mote:
        """Raises ValueError."""
        if not (mote := self.motes.get(node)):
            cure = f"; {suggestion(str(node), self.motes)}" if self.motes else ""
            raise ValueError(f"no simulated mote is named {node!r}{cure}")
        return mote

    @contextmanager
    def changing(self, node: str) -> Iterator[Mote]:
        """Change a mote from outside: its battery is brought up to date first, and the truth and
        its alarm afterwards."""
        mote = self.find(node)
        mote.spend(self.now)
        yield mote
        self._tell_truth(mote)
        self._set_alarm(mote)

    def add_twin(self, first: Mote, position: Position | None) -> Mote:
        """Boot a second board under this mote's id, which must have none."""
        self.twins[first.id] = twin = self._make(
            dataclasses.replace(first.node, position=position),
            Faults.of_every_mote(self.conditions, self._fault_rng),
            f"the second {first.id}",
        )
        self.truth.share(first.id, twin.board, position, twin.hardware, twin.heading)
        self._tell_truth(twin)
        self._set_alarm(twin)
        return twin

    def remove_twin(self, node: str) -> None:
        twin = self.twins.pop(node)
        twin.powered = False
        self._tell_truth(twin)
        self.truth.unshare(node, twin.silence_s, self.now)

    def _make(self, node: Node, faults: Faults, board: str | None = None) -> Mote:
        site, conditions, signing = self.site, self.conditions, self.site.signing
        gps = Gps(conditions.gps_drift_check_ins * site.schedule.check_in_s, self._fault_rng)
        return Mote(
            node,
            site,
            conditions,
            self.rng,
            faults=faults,
            gps=gps,
            sky=self._sky,
            board=board,
            signs=bool(signing and signing.must_sign(node.id)) and node.id not in self._on_networks,
            now=self.now,
        )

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
            if network := self.network_of.get(mote.id):
                network.carry(mote, report)
            else:
                self._over_the_air(self._deliver, mote, report)
        if mote.level != level:
            self._tell_truth(mote)
        self._set_alarm(mote)

    def _deliver(self, mote: Mote, report: Report, sent_at: float) -> None:
        if self._uplink(mote.id, report):
            self.delivered(mote, report, sent_at)

    def _tell_truth(self, mote: Mote) -> None:
        self.truth.befell(mote.board, mote.level, mote.silence_s, self.now)
