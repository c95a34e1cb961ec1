"""A model of a LoRaWAN server: class A, with one queue for each device.

It shares no code with the gateway's dialects or its count of the ration, so that it can judge them.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from random import Random

from firmware_proto.codec import decode, encode
from firmware_proto.messages import Command, Form, Report
from gateway.model.networks import LorawanSettings
from sim_nodes.field.network import Network, Publish
from sim_nodes.field.swarm import Swarm
from sim_nodes.mote.mote import Mote
from sim_nodes.networks.lorawan_json import ChirpstackJson, Item, ThingsStackJson

_DAY_S = 86_400
# In check-ins: from an uplink to its receive window, and the most that an event takes to reach the
# broker. With the default radio, about half of the gateway's answers miss their window.
_WINDOW, _LONGEST_DELAY = 0.025, 0.2
_HIGHEST_TINY_LEVEL = 30


@dataclass
class _Device:
    queue: deque[Item] = field(default_factory=deque)
    sent_at: deque[float] = field(default_factory=deque)  # its downlinks of the last day
    excused: int = 0  # the next so many are not counted
    address: int = 0
    f_cnt: int = 0
    must_join: bool = True
    power_ups: int = 0
    jammed_until: float = -math.inf
    told_until: float = 0  # its events reach the broker in order


class LorawanServer(Network):
    """`most_a_day` and `longest_queue` are the worst of any device, and `downlinks` their sum."""

    def __init__(self, settings: LorawanSettings, swarm: Swarm, publish: Publish) -> None:
        self._settings, self._swarm, self._publish = settings, swarm, publish
        self._rng = Random(swarm.rng.getrandbits(32))
        kind = ChirpstackJson if settings.server == "chirpstack" else ThingsStackJson
        self._json = kind(settings.application, settings.f_port)
        self.topics = self._json.topics
        self._devices: dict[str, _Device] = {}
        self.downlinks = self.most_a_day = self.longest_queue = self.longest_uplink = 0

    def jam(self, node: str, for_s: float) -> None:
        """No radio gateway is free to send to it, so its downlinks stay in the queue."""
        self._device(node).jammed_until = self._swarm.now + for_s

    def rejoin(self, node: str) -> None:
        """Its frame counter starts again, though it has not booted."""
        self._device(node).must_join = True

    def excuse(self) -> None:
        for node in self._devices:
            self.excuse_one(node)

    def excuse_one(self, node: str) -> None:
        """The gateway's state has lost this node, and so its count of the downlinks."""
        device = self._device(node)
        device.sent_at.clear()
        device.excused = len(device.queue)

    def offences(self) -> list[str]:
        ration = self._settings.downlinks_a_day
        if self.most_a_day > ration:
            return [f"a node got {self.most_a_day} downlinks in a day, and its ration is {ration}"]
        return []

    def carry(self, mote: Mote, report: Report) -> None:
        swarm, name, device = self._swarm, self._name(mote.id), self._device(mote.id)
        is_first_board = swarm.motes[mote.id] is mote
        if device.must_join or (is_first_board and device.power_ups != mote.power_ups):
            device.must_join, device.power_ups = False, swarm.motes[mote.id].power_ups
            device.address, device.f_cnt = self._rng.getrandbits(32), 0
            if self._rng.random() < 0.5:  # as its profile says
                device.queue.clear()
            self._tell(mote, *self._json.join(name))
        f_cnt, device.f_cnt = device.f_cnt, device.f_cnt + 1
        payload = _payload(report, swarm.conditions.uplink_bytes)
        self.longest_uplink = max(self.longest_uplink, len(payload))
        if self._rng.random() < swarm.conditions.loss:
            return
        event = self._json.uplink(name, device.address, f_cnt, payload, swarm.now)
        self._tell(mote, *event, report)
        if self._rng.random() < swarm.conditions.doubles:  # as a bridge between brokers may
            late_s = self._rng.random() * swarm.conditions.straggle * mote.check_in_s
            swarm.at(swarm.now + late_s, self._arrive, mote, *event, report, swarm.now)
        swarm.at(swarm.now + _WINDOW * mote.check_in_s, self._open_window, mote)

    def receive(self, topic: str, payload: bytes) -> None:
        name, items, replaces = self._json.downlinks(topic, payload, self._swarm.now)
        if device := self._devices.get(name):
            if replaces:
                device.queue.clear()
            device.queue += items
            waiting = sum(item.expires_at >= self._swarm.now for item in device.queue)
            self.longest_queue = max(self.longest_queue, waiting)

    def _open_window(self, mote: Mote) -> None:
        swarm, name, device = self._swarm, self._name(mote.id), self._device(mote.id)
        while device.queue and device.queue[0].expires_at < swarm.now:
            self._tell(mote, *self._json.expired(name, device.queue.popleft()))
        if not device.queue or swarm.now < device.jammed_until:
            return
        item = device.queue.popleft()
        if device.excused:
            device.excused -= 1
        else:
            device.sent_at.append(swarm.now)
        while device.sent_at and device.sent_at[0] <= swarm.now - _DAY_S:
            device.sent_at.popleft()
        self.downlinks += 1
        self.most_a_day = max(self.most_a_day, len(device.sent_at))
        self._tell(mote, *self._json.sent(name, item))
        if self._rng.random() >= swarm.conditions.loss:
            command, _ = decode(item.payload)
            assert isinstance(command, Command)
            swarm.obey(mote, command._replace(id=mote.id), item.queued_at)

    def _tell(self, mote: Mote, topic: str, payload: bytes, report: Report | None = None) -> None:
        swarm, device = self._swarm, self._device(mote.id)
        delay_s = self._rng.random() * min(swarm.conditions.delay, _LONGEST_DELAY) * mote.check_in_s
        device.told_until = max(device.told_until, swarm.now + delay_s)
        swarm.at(device.told_until, self._arrive, mote, topic, payload, report, swarm.now)

    def _arrive(
        self, mote: Mote, topic: str, payload: bytes, report: Report | None, sent_at: float
    ) -> None:
        if self._publish(topic, payload) and report:
            self._swarm.delivered(mote, report, sent_at)

    def _name(self, node: str) -> str:
        return node.lower() if node in self._settings.euis else node

    def _device(self, node: str) -> _Device:
        name = self._name(node)
        return self._devices.get(name) or self._devices.setdefault(name, _Device())


def _payload(report: Report, most_bytes: int) -> bytes:
    """The whole report if it fits. Else only its charge, or `max_level` if a sensor has failed."""
    form = Form.TINY if report.level <= _HIGHEST_TINY_LEVEL else Form.COMPACT
    report = report._replace(id=None)
    if len(whole := encode(report, form)) <= most_bytes:
        return whole
    if report.max_level is not None:
        return encode(Report(*report[:5], max_level=report.max_level), form)
    return encode(Report(*report[:5], pct=report.pct, mv=report.mv), form)
