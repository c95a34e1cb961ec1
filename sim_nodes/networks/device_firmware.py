"""What each kind of stock device publishes, with the habits that could mislead a gateway."""

import json
import re
from collections.abc import Mapping, Sequence
from random import Random
from typing import Any, NamedTuple

from firmware_proto.messages import Report
from gateway.model.devices import TASMOTA_PREFIX, Device, DeviceSettings, Field, as_text
from gateway.model.errors import RunError
from sim_nodes.field.network import Publish
from sim_nodes.field.swarm import Swarm
from sim_nodes.mote.mote import Mote

_DOTTED = re.compile(r"\w+(\.\w+)*|@|")
_IGNORED_SETS = 0.1  # the share of sets that an ESPHome's radar does not take


class Occasion(NamedTuple):
    """A device has something to say. `is_new` if it has booted, or had lost its connection."""

    device: Device
    mote: Mote
    report: Report
    is_new: bool
    was_set: bool
    was_asked: bool


class Outbound(NamedTuple):
    """With `tells_all`, whoever has heard it knows the device's level and place."""

    topic: str
    payload: bytes
    retain: bool = False
    tells_all: bool = False


class Firmware:
    """A device with no preset. It sends every field each time, and some of them retain that."""

    topics: Sequence[str] = ()
    is_running = True

    def __init__(self, settings: DeviceSettings, swarm: Swarm, publish: Publish, rng: Random):
        self._settings, self._swarm, self._publish, self._rng = settings, swarm, publish, rng
        for field in settings.fields:
            if not _DOTTED.fullmatch(field.path):
                cure = "rehearse with a plain field in its place, such as `state.level`"
                raise RunError(f"motes cannot make up a message for {field.path!r}; {cure}")
        # A terse device leaves its level out of its routine messages.
        self._retaining, self._terse = self._about_half(), self._about_half()

    def speak(self, occasion: Occasion) -> list[Outbound]:
        return self._messages(occasion.device, self._values(occasion))

    def can_be_asked(self, device: Device) -> bool:
        return True

    def queues_for(self, device: Device) -> bool:
        """Whether a set that it misses is tried again when it next speaks."""
        return False

    def ignores_set(self, device: Device, level: int) -> bool:
        """A set has reached it. True if it does not carry that out."""
        return False

    def echo_of_bridge(self, device: Device, level: int) -> list[Outbound]:
        """What a bridge publishes at a set, before the device has had it."""
        return []

    def overhear(self, topic: str, payload: bytes) -> None:
        """A message on one of `topics` that is for no device."""
        return

    def _about_half(self) -> set[str]:
        return {device.id for device in self._settings.devices if self._rng.random() < 0.5}

    def _values(self, occasion: Occasion, *, with_level: bool = True) -> dict[str, object]:
        """By key, with the level last."""
        mote, report, origin = occasion.mote, occasion.report, self._swarm.site.origin
        values: dict[str, object] = {"x": report.x, "y": report.y, "acc_m": report.acc_m}
        if origin and mote.position and self._settings.field("lat"):
            fix = mote.position._replace(x=report.x or 0, y=report.y or 0)
            values["lat"], values["lon"] = origin.to_degrees(fix)
        if mote.hardware.supply != "mains":
            curve = mote.hardware.battery
            mv = report.mv or (curve.mv_at(mote.pct) if curve else 3000)
            values |= {"pct": mote.pct if report.pct is None else report.pct}
            values |= {"mv": mv, "volts": mv / 1000}
        if with_level and self._settings.values:
            values["level"] = self._settings.values[report.level]
        order = sorted(values, key=lambda key: key != "acc_m")
        return {k: values[k] for k in order if values[k] is not None and self._settings.field(k)}

    def _messages(self, device: Device, values: Mapping[str, object]) -> list[Outbound]:
        documents: dict[str, Any] = {}
        for key, value in values.items():
            field = self._settings.field(key)
            assert field
            topic = device.fill(field.topic or self._topic_of(field))
            documents[topic] = put(documents.pop(topic, None), field.path, value)
        if not documents and self._settings.topic:
            documents[device.fill(self._topic_of(Field("", "", "")))] = {"alive": True}
        is_whole = "level" in values or not self._settings.values
        return [
            Outbound(topic, self._spelled(document), device.id in self._retaining, is_last)
            for k, (topic, document) in enumerate(documents.items(), 1)
            for is_last in [is_whole and k == len(documents)]
        ]

    def _topic_of(self, field: Field) -> str:
        return self._settings.topic

    def _spelled(self, document: object) -> bytes:
        return (json.dumps(document) if isinstance(document, dict) else as_text(document)).encode()


class Esphome(Firmware):
    """It retains every state. A terse one says its level only at a change, a set or a connection.

    With `settle_s`, it echoes each set before it tells its radar, which may not take it. No radar
    takes one before `deaf_until`.
    """

    deaf_until = 0.0

    def __init__(self, settings: DeviceSettings, swarm: Swarm, publish: Publish, rng: Random):
        super().__init__(settings, swarm, publish, rng)
        self._retaining = set(settings.nodes)
        self._levels: dict[str, int] = {}
        self._echoes: dict[str, int] = {}
        level = settings.field("level")
        self._is_switch = level is not None and "/switch/" in level.topic

    def ignores_set(self, device: Device, level: int) -> bool:
        share = 1 if self._swarm.now < self.deaf_until else _IGNORED_SETS
        if not self._settings.settle_s or self._rng.random() >= share:
            return False
        self._echoes[device.id] = level
        return True

    def speak(self, occasion: Occasion) -> list[Outbound]:
        device, level = occasion.device, occasion.report.level
        topic, is_sleeper = device.fill(self._settings.topic), self._swarm.conditions.sleepy
        has_woken = occasion.is_new or (is_sleeper and not occasion.was_set)
        messages = [Outbound(f"{topic}/status", b"online", True)] * has_woken
        if (echo := self._echoes.pop(device.id, None)) is not None:
            (echoed,) = self._messages(device, {"level": self._settings.values[echo]})
            messages.append(echoed._replace(tells_all=False))
        messages.append(Outbound(f"{topic}/binary_sensor/presence/state", b"OFF", True))
        is_news = has_woken or echo is not None or level != self._levels.get(device.id)
        repeats = not self._is_switch and (occasion.was_set or device.id not in self._terse)
        repeats |= occasion.was_asked
        self._levels[device.id] = level
        messages += self._messages(device, self._values(occasion, with_level=is_news or repeats))
        return messages + [Outbound(f"{topic}/status", b"offline", True)] * is_sleeper

    def _topic_of(self, field: Field) -> str:
        return f"{self._settings.topic}/text_sensor/state/state"

    def _spelled(self, document: object) -> bytes:
        return (
            f"{document:f}".encode()
            if type(document) in (int, float)
            else super()._spelled(document)
        )


class Tasmota(Firmware):
    """It answers on `RESULT`. Its telemetry has the level too, unless it is a terse one."""

    _is_answer = False

    def speak(self, occasion: Occasion) -> list[Outbound]:
        device, self._is_answer = occasion.device, occasion.was_set or occasion.was_asked
        will = Outbound(device.fill(self._under("tele", "LWT")), b"Online", True)
        values = self._values(occasion, with_level=self._is_answer or device.id not in self._terse)
        return [will] * occasion.is_new + self._messages(device, values)

    def _topic_of(self, field: Field) -> str:
        if field.key != "level":
            return self._under("tele", "SENSOR")
        return self._under("stat", "RESULT") if self._is_answer else self._under("tele", "STATE")

    def _under(self, prefix: str, name: str) -> str:
        return f"{self._settings.topic.replace(TASMOTA_PREFIX, prefix)}/{name}"


def put(document: Any, path: str, value: object) -> Any:
    """The document with this value at a dotted path."""
    if path in ("", "@"):
        return value
    (name, _, rest), table = path.partition("."), document if isinstance(document, dict) else {}
    return table | {name: put(table.get(name), rest, value)}
