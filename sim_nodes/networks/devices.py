"""A model of stock devices: their links to the broker, and when each says its level.

It shares no code with the gateway's dialect, so that it can judge it.
"""

import math
from dataclasses import dataclass, field
from random import Random

from firmware_proto.messages import Command, Report, advance
from gateway.model.devices import Device, DeviceSettings
from sim_nodes.field.network import Network, Publish
from sim_nodes.field.swarm import Swarm
from sim_nodes.mote.mote import Mote
from sim_nodes.networks.device_firmware import Esphome, Firmware, Occasion, Outbound, Tasmota
from sim_nodes.networks.zigbee2mqtt import Zigbee2mqtt

_FIRMWARE = {"esphome": Esphome, "tasmota": Tasmota, "zigbee2mqtt": Zigbee2mqtt, None: Firmware}
# Shares of `late_s`, which has to cover both a set's delay and its answer's.
_UPLINK_SHARE, _DOWNLINK_SHARE = 0.2, 0.79
_APART_S = 1e-6  # between the messages of one burst, as the gateway acts on each before the next


@dataclass(eq=False)
class _Set:
    """A message that sets a level.

    It `is_unknown` if the gateway cannot know that it is on its way, as after a wipe. Its effect
    then counts as the device's own fault, and not as a command's.
    """

    level: int
    sent_at: float
    is_unknown: bool = False


@dataclass
class _DeviceLink:
    """Between one device and the broker."""

    device: Device
    last_messages: list[tuple[str, str]] = field(default_factory=list)
    queue: list[_Set] = field(default_factory=list)  # for when it next speaks
    recent: list[_Set] = field(default_factory=list)  # all that may yet arrive
    obeyed: int | None = None  # the level of the last set, while it has stayed there
    downlink_at: float = 0  # when the last set arrives
    # When its last message reaches the broker.
    uplink_at: float = 0
    jammed_until: float = -math.inf
    power_ups: int = 0
    is_disconnected: bool = True
    was_set: bool = False
    was_asked: bool = False
    # The last report with its level that a gateway took, and when it was sent.
    last_level_heard: tuple[Report, float] | None = None


class StockDevices(Network):
    """A device whose sensor has failed says the level at which it truly senses."""

    def __init__(self, settings: DeviceSettings, swarm: Swarm, publish: Publish) -> None:
        self._settings, self._swarm, self._publish = settings, swarm, publish
        self._rng = Random(swarm.rng.getrandbits(32))
        self.firmware = _FIRMWARE[settings.preset](settings, swarm, publish, self._rng)
        self._links = {d.id: _DeviceLink(d) for d in settings.devices if d.id in swarm.motes}
        self._addressees = {
            (link.device.fill(topic), link.device.fill(payload)): link
            for link in self._links.values()
            for messages in (*settings.sets, settings.asks)
            for topic, payload in messages
        }
        self.topics = [*dict.fromkeys(t for t, _ in self._addressees), *self.firmware.topics]

    def jam(self, node: str, for_s: float) -> None:
        """Its sets come as late as they can."""
        self._links[node].jammed_until = self._swarm.now + for_s

    def excuse(self) -> None:
        for link in self._links.values():
            for each in link.recent:
                each.is_unknown = True

    def carry(self, mote: Mote, report: Report) -> None:
        swarm, link = self._swarm, self._links[mote.id]
        if swarm.motes[mote.id] is not mote:
            return  # a second board cannot be told from the first, so it is not modelled
        if link.power_ups != mote.power_ups:
            link.power_ups, link.is_disconnected = mote.power_ups, True
        report = report._replace(level=mote.level, max_level=None)
        if report.level != link.obeyed:
            link.obeyed = None
        occasion = Occasion(
            link.device, mote, report, link.is_disconnected, link.was_set, link.was_asked
        )
        link.was_set = link.was_asked = False
        link.is_disconnected = self._rng.random() < swarm.conditions.loss
        if link.is_disconnected:
            return
        link.uplink_at = max(link.uplink_at, swarm.now + self._delay_s(mote, _UPLINK_SHARE))
        swarm.at(link.uplink_at, self._speak, link, occasion, swarm.now, link.obeyed is None)
        link.uplink_at += 20 * _APART_S
        waiting, link.queue = link.queue, []
        for each in waiting:
            swarm.at(swarm.now, self._arrive, link, each)

    def receive(self, topic: str, payload: bytes) -> None:
        message = topic, payload.decode(errors="replace")
        if not (link := self._addressees.get(message)):
            self.firmware.overhear(topic, payload)
            return
        if not self.firmware.is_running:
            return
        link.last_messages = [*link.last_messages[-16:], message]
        ends = [
            (len(messages), level)
            for level, messages in enumerate((*self._settings.sets, self._settings.asks))
            if messages
            and link.last_messages[-len(messages) :]
            == [(link.device.fill(t), link.device.fill(p)) for t, p in messages]
        ]
        if ends and (level := max(ends)[1]) < len(self._settings.sets):
            self._send_set(link, level)
        elif ends and self.firmware.can_be_asked(link.device):
            mote = self._swarm.motes[link.device.id]
            if self._rng.random() >= self._swarm.conditions.loss:
                self._swarm.at(
                    self._swarm.now + self._delay_s(mote, _UPLINK_SHARE), self._ask, link
                )

    def _send_set(self, link: _DeviceLink, level: int) -> None:
        swarm, rng, terms = self._swarm, self._rng, self._settings.terms
        mote, conditions = swarm.motes[link.device.id], swarm.conditions
        for message in self.firmware.echo_of_bridge(link.device, level):
            self._tell(link, message, swarm.now, None)
        at = swarm.now + self._delay_s(mote, _DOWNLINK_SHARE)
        if swarm.now < link.jammed_until or rng.random() < conditions.doubles:
            at = swarm.now + rng.choice((1, rng.random())) * _DOWNLINK_SHARE * terms.late_s
        if terms.in_order:
            link.downlink_at = at = max(link.downlink_at, at)
        link.recent = [each for each in link.recent if swarm.now < each.sent_at + terms.late_s]
        link.recent.append(_Set(level, swarm.now))
        if rng.random() >= conditions.loss:
            swarm.at(at, self._arrive, link, link.recent[-1])

    def _arrive(self, link: _DeviceLink, each: _Set) -> None:
        swarm, terms = self._swarm, self._settings.terms
        mote = swarm.motes[link.device.id]
        if swarm.now > each.sent_at + _DOWNLINK_SHARE * terms.late_s + _APART_S:
            return
        if not mote.hears(swarm.now):
            if self.firmware.queues_for(link.device) and not terms.in_order:
                link.queue.append(each)
            return
        link.was_set = True
        if self.firmware.ignores_set(link.device, each.level):
            self._command(mote, None, each.sent_at)
            return
        if each.is_unknown:
            swarm.inject.slip(mote.id, each.level)
        link.obeyed = each.level
        self._command(mote, each.level, each.sent_at)

    def _ask(self, link: _DeviceLink) -> None:
        if (mote := self._swarm.motes[link.device.id]).hears(self._swarm.now):
            link.was_asked = True
            self._command(mote, None, self._swarm.now)

    def _command(self, mote: Mote, level: int | None, sent_at: float) -> None:
        """Hand the mote a set or an ask as a new command of the wire, so that it answers."""
        rules, pace = mote.rules, mote.hardware.paced(self._swarm.site.schedule)
        is_awake = rules.level if level is None else level
        every_ms = max(round(1000 * (pace.check_in_s if is_awake else pace.sleep_check_in_s)), 1)
        command = Command(mote.id, rules.boot, advance(rules.cmd), level, every_ms, 0, 0)
        self._swarm.obey(mote, command, sent_at)

    def _speak(
        self, link: _DeviceLink, occasion: Occasion, sent_at: float, by_itself: bool
    ) -> None:
        link.last_level_heard = link.last_level_heard or (occasion.report, -math.inf)
        level = occasion.report.level
        if by_itself and self._settings.terms.in_order and level != link.last_level_heard[0].level:
            # Nothing tells this change from the work of a set of that level, and of all before it.
            alike = [k for k, each in enumerate(link.recent) if each.level == level]
            for each in link.recent[: max(alike, default=0)]:
                each.is_unknown = True
        for k, message in enumerate(self.firmware.speak(occasion)):
            at = self._swarm.now + k * _APART_S
            self._swarm.at(at, self._tell, link, message, sent_at, occasion.report)

    def _tell(
        self, link: _DeviceLink, message: Outbound, sent_at: float, report: Report | None
    ) -> None:
        if (
            self._publish(message.topic, message.payload, retain=message.retain)
            and link.last_level_heard
        ):
            if report and message.tells_all:
                link.last_level_heard = report, sent_at
            # Any other message only puts off the silence that would betray a mishap.
            self._swarm.delivered(self._swarm.motes[link.device.id], *link.last_level_heard)

    def _delay_s(self, mote: Mote, share: float) -> float:
        usual_s = self._swarm.conditions.delay * mote.check_in_s
        return self._rng.random() * min(usual_s, share * self._settings.terms.late_s)
