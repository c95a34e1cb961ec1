"""A model of stock devices: the ways between them and the broker, and when each says its level.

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
from sim_nodes.networks.device_firmware import Esphome, Firmware, Moment, Outbound, Tasmota
from sim_nodes.networks.zigbee2mqtt import Zigbee2mqtt

_FIRMWARE = {"esphome": Esphome, "tasmota": Tasmota, "zigbee2mqtt": Zigbee2mqtt, None: Firmware}
# Shares of `late_s`, which has to hold a set's way there and the answer's way back.
_WAY_BACK, _WAY_THERE = 0.2, 0.79
_APART_S = 1e-6  # between the messages of one burst, as the gateway acts on each before the next


@dataclass(eq=False)
class _Set:
    """One that `is_unknown` is beyond the promise, and counts as a slip."""

    level: int
    sent_at: float
    is_unknown: bool = False


@dataclass
class _Line:
    """Between one device and the broker."""

    device: Device
    last_messages: list[tuple[str, str]] = field(default_factory=list)
    queue: list[_Set] = field(default_factory=list)  # for when it next speaks
    recent: list[_Set] = field(default_factory=list)  # all that may yet land
    obeyed: int | None = None  # the level of the last set, while it has stayed there
    there_at: float = 0  # when the last set arrives
    back_at: float = 0
    jammed_until: float = -math.inf
    power_ups: int = 0
    is_broken: bool = True
    was_set: bool = False
    was_asked: bool = False
    word: tuple[Report, float] | None = None  # the last of its level that a gateway took


class StockDevices(Network):
    """A device whose sensor has failed says the level at which it truly senses."""

    def __init__(self, settings: DeviceSettings, swarm: Swarm, publish: Publish) -> None:
        self._settings, self._swarm, self._publish = settings, swarm, publish
        self._rng = Random(swarm.rng.getrandbits(32))
        self.firmware = _FIRMWARE[settings.preset](settings, swarm, publish, self._rng)
        self._lines = {d.id: _Line(d) for d in settings.devices if d.id in swarm.motes}
        self._addressees = {
            (line.device.fill(topic), line.device.fill(payload)): line
            for line in self._lines.values()
            for messages in (*settings.sets, settings.asks)
            for topic, payload in messages
        }
        self.topics = [*dict.fromkeys(t for t, _ in self._addressees), *self.firmware.topics]

    def jam(self, node: str, for_s: float) -> None:
        """Its sets come as late as they can."""
        self._lines[node].jammed_until = self._swarm.now + for_s

    def excuse(self) -> None:
        for line in self._lines.values():
            for each in line.recent:
                each.is_unknown = True

    def carry(self, mote: Mote, report: Report) -> None:
        swarm, line = self._swarm, self._lines[mote.id]
        if swarm.motes[mote.id] is not mote:
            return  # a second board cannot be told from the first, so it is not modelled
        if line.power_ups != mote.power_ups:
            line.power_ups, line.is_broken = mote.power_ups, True
        report = report._replace(level=mote.level, max_level=None)
        if report.level != line.obeyed:
            line.obeyed = None
        moment = Moment(line.device, mote, report, line.is_broken, line.was_set, line.was_asked)
        line.was_set = line.was_asked = False
        line.is_broken = self._rng.random() < swarm.conditions.loss
        if line.is_broken:
            return
        line.back_at = max(line.back_at, swarm.now + self._delay_s(mote, _WAY_BACK))
        swarm.at(line.back_at, self._speak, line, moment, swarm.now, line.obeyed is None)
        line.back_at += 20 * _APART_S
        waiting, line.queue = line.queue, []
        for each in waiting:
            swarm.at(swarm.now, self._land, line, each)

    def receive(self, topic: str, payload: bytes) -> None:
        message = topic, payload.decode(errors="replace")
        if not (line := self._addressees.get(message)):
            self.firmware.overhear(topic, payload)
            return
        if not self.firmware.is_running:
            return
        line.last_messages = [*line.last_messages[-16:], message]
        ends = [
            (len(messages), level)
            for level, messages in enumerate((*self._settings.sets, self._settings.asks))
            if messages
            and line.last_messages[-len(messages) :]
            == [(line.device.fill(t), line.device.fill(p)) for t, p in messages]
        ]
        if ends and (level := max(ends)[1]) < len(self._settings.sets):
            self._send_set(line, level)
        elif ends and self.firmware.can_be_asked(line.device):
            mote = self._swarm.motes[line.device.id]
            if self._rng.random() >= self._swarm.conditions.loss:
                self._swarm.at(self._swarm.now + self._delay_s(mote, _WAY_BACK), self._ask, line)

    def _send_set(self, line: _Line, level: int) -> None:
        swarm, rng, terms = self._swarm, self._rng, self._settings.terms
        mote, conditions = swarm.motes[line.device.id], swarm.conditions
        for message in self.firmware.echo_of_bridge(line.device, level):
            self._tell(line, message, swarm.now, None)
        at = swarm.now + self._delay_s(mote, _WAY_THERE)
        if swarm.now < line.jammed_until or rng.random() < conditions.doubles:
            at = swarm.now + rng.choice((1, rng.random())) * _WAY_THERE * terms.late_s
        if terms.in_order:
            line.there_at = at = max(line.there_at, at)
        line.recent = [each for each in line.recent if swarm.now < each.sent_at + terms.late_s]
        line.recent.append(_Set(level, swarm.now))
        if rng.random() >= conditions.loss:
            swarm.at(at, self._land, line, line.recent[-1])

    def _land(self, line: _Line, each: _Set) -> None:
        swarm, terms = self._swarm, self._settings.terms
        mote = swarm.motes[line.device.id]
        if swarm.now > each.sent_at + _WAY_THERE * terms.late_s + _APART_S:
            return
        if not mote.hears(swarm.now):
            if self.firmware.queues_for(line.device) and not terms.in_order:
                line.queue.append(each)
            return
        line.was_set = True
        if self.firmware.fumbles(line.device, each.level):
            self._command(mote, None, each.sent_at)
            return
        if each.is_unknown:
            swarm.slip(mote.id, each.level)
        line.obeyed = each.level
        self._command(mote, each.level, each.sent_at)

    def _ask(self, line: _Line) -> None:
        if (mote := self._swarm.motes[line.device.id]).hears(self._swarm.now):
            line.was_asked = True
            self._command(mote, None, self._swarm.now)

    def _command(self, mote: Mote, level: int | None, sent_at: float) -> None:
        """As one of the wire's that is always new, so that the mote takes it and speaks."""
        rules, pace = mote.rules, mote.hardware.paced(self._swarm.site.schedule)
        is_awake = rules.level if level is None else level
        every_ms = max(round(1000 * (pace.check_in_s if is_awake else pace.sleep_check_in_s)), 1)
        command = Command(mote.id, rules.boot, advance(rules.cmd), level, every_ms, 0, 0)
        self._swarm.obey(mote, command, sent_at)

    def _speak(self, line: _Line, moment: Moment, sent_at: float, by_itself: bool) -> None:
        line.word = line.word or (moment.report, -math.inf)
        level = moment.report.level
        if by_itself and self._settings.terms.in_order and level != line.word[0].level:
            # Nothing tells this change from the work of a set of that level, and of all before it.
            alike = [k for k, each in enumerate(line.recent) if each.level == level]
            for each in line.recent[: max(alike, default=0)]:
                each.is_unknown = True
        for k, message in enumerate(self.firmware.speak(moment)):
            at = self._swarm.now + k * _APART_S
            self._swarm.at(at, self._tell, line, message, sent_at, moment.report)

    def _tell(self, line: _Line, message: Outbound, sent_at: float, report: Report | None) -> None:
        if self._publish(message.topic, message.payload, retain=message.retain) and line.word:
            if report and message.tells_all:
                line.word = report, sent_at
            # Any other message only puts off the silence that would betray a mishap.
            self._swarm.delivered(self._swarm.motes[line.device.id], *line.word)

    def _delay_s(self, mote: Mote, share: float) -> float:
        usual_s = self._swarm.conditions.delay * mote.check_in_s
        return self._rng.random() * min(usual_s, share * self._settings.terms.late_s)
