"""Stock devices, which run somebody else's firmware: their settings, and what one reports."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from firmware_proto.messages import Ignored
from gateway.model.networks import NetworkSettings
from gateway.model.route import Route, Stock

Preset = Literal["esphome", "tasmota", "zigbee2mqtt"]
Value = str | float | bool

BRACES = re.compile(r'\{([^{}":]+)\}')  # a column's name, and never a JSON object
TASMOTA_PREFIX = "%prefix%"
CHARGE_KEYS = ("pct", "mv", "volts")


class Field(NamedTuple):
    """Where a device says one thing, such as its `level` or `pct`.

    With no `topic`, any of the device's own will do. `path` is JMESPath, or empty for plain text.
    """

    key: str
    topic: str
    path: str


class Message(NamedTuple):
    topic: str
    payload: str


class Device(NamedTuple):
    """A listed node. `cells` are the columns of its row that its table names, in small letters.

    `check_in_s` is the longer of its two, awake and asleep.
    """

    id: str
    check_in_s: float
    cells: tuple[tuple[str, str], ...] = ()

    def fill(self, template: str) -> str:
        cells = dict(self.cells, id=self.id)
        return BRACES.sub(lambda match: cells[match[1].lower()], template)


@dataclass(frozen=True, kw_only=True)
class DeviceSettings(NetworkSettings):
    """`[[devices]]`, with its preset spelled out. Topics and payloads are for `Device.fill`.

    `values` and `sets` have an entry for each level from 0, or none for devices that are always
    on. A level that has risen is believed once it has stood for `settle_s`.
    """

    preset: Preset | None
    devices: tuple[Device, ...]
    terms: Stock
    topic: str = ""
    base_topic: str = ""
    fields: tuple[Field, ...] = ()
    values: tuple[Value, ...] = ()
    sets: tuple[tuple[Message, ...], ...] = ()
    asks: tuple[Message, ...] = ()
    settle_s: float = 0

    @cached_property
    def nodes(self) -> frozenset[str]:
        return frozenset(device.id for device in self.devices)

    @cached_property
    def _by_id(self) -> dict[str, Device]:
        return {device.id: device for device in self.devices}

    @property
    def route(self) -> Route:
        name = f"{', '.join(self.hw)} devices at {self.broker.name}"
        return Route(name, answer="changes", terms=self.terms)

    @property
    def own_topics(self) -> tuple[str, ...]:
        """The filters for all that a device sends under its `topic`."""
        if self.preset == "esphome":
            return f"{self.topic}/+/+/state", self.status_topic
        if self.preset == "tasmota":
            return tuple(f"{self.topic.replace(TASMOTA_PREFIX, p)}/+" for p in ("stat", "tele"))
        return (self.topic,) if self.topic else ()

    @property
    def status_topic(self) -> str:
        """Where a device says that it is online, and its will that it is not. Some have none."""
        if self.preset == "esphome":
            return f"{self.topic}/status"
        if self.preset == "tasmota":
            return f"{self.topic.replace(TASMOTA_PREFIX, 'tele')}/LWT"
        return ""

    @property
    def set_topics(self) -> tuple[str, ...]:
        """Where the gateway sets a level, and where others are known to."""
        topics = [message.topic for messages in self.sets for message in messages]
        if self.preset == "zigbee2mqtt" and (level := self.field("level")):
            topics.append(f"{self.topic}/set/{level.path}")
        return tuple(dict.fromkeys(topics))

    @property
    def gives_position(self) -> bool:
        return bool(self.field("x") or self.field("lat"))

    def field(self, key: str) -> Field | None:
        return next((field for field in self.fields if field.key == key), None)

    def meaning_for(self, id: str) -> object:
        """All that decides which board this id is, and what its levels mean.

        If a reload changes it, what was known of the device's level no longer holds.
        """
        device, level = self._by_id[id], self.field("level") or Field("level", "", "")
        sets = [[device.fill(part) for message in each for part in message] for each in self.sets]
        topics = device.fill(self.topic), device.fill(level.topic)
        return self.broker.url, topics, level.path, self.values, sets


class DeviceState(NamedTuple):
    """What a device has itself just sent: no echo, no cached copy and no retained message.

    None is what it did not say, and with nothing said it is only a sign of life. `ignored` has the
    keys whose values made no sense. If `level` is among them, the device is at none of its levels.
    `may_have_changed` says that it has not given its level since messages were last missed.
    """

    level: int | None = None
    pct: float | None = None
    mv: float | None = None
    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None
    acc_m: float | None = None
    ignored: Ignored | None = None
    may_have_changed: Literal[True] | None = None


def as_text(value: object) -> str:
    """As a payload spells it."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def as_number(value: object) -> float | None:
    """A number, or text that spells one, as many devices send. None for anything else."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return None
    try:
        return float(value)
    except (ValueError, OverflowError):
        return None


def level_of(value: object, values: Sequence[object]) -> int | None:
    """The level whose entry in `values` this is, or None.

    Numbers need only agree to ESPHome's six decimals, which it prints from a 32-bit float. But a
    whole one must be exact, as it may be a mask with a bit for each zone.
    """
    number = as_number(value)
    for level, each in enumerate(values):
        if number is not None and (other := as_number(each)) is not None:
            if math.isclose(number, other, rel_tol=0 if other.is_integer() else 2e-7, abs_tol=1e-6):
                return level
        elif isinstance(value, str | bool) and as_text(value) == as_text(each):
            return level
    return None
