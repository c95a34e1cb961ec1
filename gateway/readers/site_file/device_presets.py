"""From a checked `[[devices]]` table to its settings: what each preset fills in."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from gateway.model.devices import (
    CHARGE_KEYS,
    TASMOTA_PREFIX,
    Device,
    DeviceSettings,
    Field,
    Message,
    Preset,
    as_text,
)
from gateway.model.route import Stock
from gateway.model.settings import MqttSettings

FIELD_KEYS = ("level", *CHARGE_KEYS, "x", "y", "lat", "lon", "acc_m")

_KEEPALIVE_S = 120  # a broker gives up on a device well within this, and its messages with it
_QUEUE_S = 25 * 3600  # Zigbee2MQTT keeps a set for a sleeper for up to a day
_SETTLE_S = 5  # ESPHome's radars are read back about a second after a set

_PLAIN_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_ENTITY = re.compile(r"([a-z_]+)/[^/+#\s]+")
_SETTABLE = ("number", "select", "switch")


class _Defaults(NamedTuple):
    topic: str
    late_s: float
    in_order: bool
    settle_s: float


_DEFAULTS: dict[Preset | None, _Defaults] = {
    "esphome": _Defaults("{id}", _KEEPALIVE_S, True, _SETTLE_S),
    "tasmota": _Defaults("{id}", _KEEPALIVE_S, True, 0),
    # It tries a new set at once, ahead of any that has failed and waits in its queue.
    "zigbee2mqtt": _Defaults("zigbee2mqtt/{id}", _QUEUE_S, False, 0),
    None: _Defaults("", _QUEUE_S, False, 0),
}
PRESETS = tuple(filter(None, _DEFAULTS))


class TableError(ValueError):
    """The key to blame, and the cure."""


def settings_of(
    table: Mapping[str, Any], broker: MqttSettings, devices: tuple[Device, ...]
) -> DeviceSettings:
    """Raises TableError."""
    preset: Preset | None = table.get("preset")
    defaults = _DEFAULTS[preset]
    topic = table.get("topic", defaults.topic).rstrip("/")
    if preset == "tasmota":
        topic = _full_topic(topic)
    if preset == "zigbee2mqtt" and table.keys().isdisjoint(CHARGE_KEYS):
        table = {"pct": "battery", **table}
    fields = {key: _field(key, table[key], preset, topic) for key in FIELD_KEYS if key in table}
    if not (topic or fields):
        raise TableError("topic", 'missing; say where a device reports, such as "sensors/{id}"')
    sets, asks = _messages(table, preset, topic, fields.get("level"))
    for level, messages in enumerate(sets):
        if set(messages) <= set(asks):
            raise TableError("ask", f"would set level {level}; give a message that changes nothing")
    if preset == "esphome" and str(table.get("level")).startswith("switch/") and not asks:
        why = "ESPHome never repeats a switch's state, so one that is on could not be confirmed"
        cure = "name a template `number` that works it, as in docs/devices.md, or give an `ask`"
        raise TableError("level", f"{why}; {cure}")
    settle_s = table.get("settle_s", defaults.settle_s)
    # An echo that is taken back looks like the work of a newer set, so it shows nothing of order.
    in_order = table.get("in_order", defaults.in_order and not settle_s)
    return DeviceSettings(
        broker=broker,
        hw=table["hw"],
        preset=preset,
        devices=devices,
        terms=Stock(table.get("late_s", defaults.late_s), in_order),
        topic=topic,
        base_topic=_base_topic(table, preset, topic),
        fields=tuple(fields.values()),
        values=table.get("values", ()),
        sets=sets,
        asks=asks,
        settle_s=settle_s,
    )


def _full_topic(topic: str) -> str:
    """Tasmota's, with a place for the prefix that tells a command from an answer."""
    if "%topic%" in topic:
        raise TableError("topic", "has %topic%, which only the device knows; write {id} for it")
    if TASMOTA_PREFIX in topic:
        return topic
    if prefixes := {"cmnd", "stat", "tele"}.intersection(topic.split("/")):
        cure = f'give the part that is common to all its topics, such as "{TASMOTA_PREFIX}/{{id}}"'
        raise TableError("topic", f"has the prefix `{min(prefixes)}`; {cure}")
    return f"{TASMOTA_PREFIX}/{topic}"


def _base_topic(table: Mapping[str, Any], preset: Preset | None, topic: str) -> str:
    if preset != "zigbee2mqtt":
        if "base_topic" in table:
            raise TableError("base_topic", "is only for Zigbee2MQTT; put it in `topic`")
        return ""
    base: str = table.get("base_topic", topic.partition("/")[0])
    if "{" in base or not topic.startswith(f"{base}/"):
        example = f"{table.get('base_topic', 'zigbee2mqtt')}/{{name}}"
        raise TableError("topic", f'must begin with the base topic, such as "{example}"')
    return base


def _field(key: str, given: str | Mapping[str, str], preset: Preset | None, topic: str) -> Field:
    if not isinstance(given, str):
        field = Field(key, given["topic"], given.get("field", ""))
    elif preset == "esphome":
        if not _ENTITY.fullmatch(given):
            cure = 'name the entity as its topic does, such as "number/level" or "sensor/battery"'
            raise TableError(key, f"{given!r} will not do; {cure}")
        field = Field(key, f"{topic}/{given}/state", "")
    elif not topic:
        raise TableError("topic", f'missing; say where `{key}` is sent, such as "sensors/{{id}}"')
    elif preset == "tasmota" and re.fullmatch(r"(?i)power\d*", given):
        field = Field(key, "", given.upper())  # its commands take any case, but it answers in this
    else:
        field = Field(key, "", given)
    if preset == "zigbee2mqtt" and field.topic:
        raise TableError(key, "takes no topic, as Zigbee2MQTT has one for each device; give text")
    if field.path:
        _check_path(key, field.path)
    if preset == "zigbee2mqtt" and key not in CHARGE_KEYS and not _PLAIN_NAME.fullmatch(field.path):
        raise TableError(key, 'must be one property, such as "motion_sensitivity"')
    return field


def _check_path(key: str, path: str) -> None:
    import jmespath
    from jmespath.exceptions import JMESPathError, JMESPathTypeError

    try:
        found = jmespath.compile(path).search({})
    except JMESPathTypeError:
        return  # a function that was given nothing, which counts as nothing said
    except (JMESPathError, RecursionError) as error:
        why = str(error).splitlines()[0].rstrip(":")
        cure = 'give a field such as "battery" or "state.level", with odd names in double quotes'
        raise TableError(key, f"{path!r} is not JMESPath ({why}); {cure}") from None
    if found is not None and path != "@":
        cure = "it must give null for a message that does not have the value"
        raise TableError(key, f"{path!r} gives {json.dumps(found)} for an empty message; {cure}")


def _messages(
    table: Mapping[str, Any], preset: Preset | None, topic: str, level: Field | None
) -> tuple[tuple[tuple[Message, ...], ...], tuple[Message, ...]]:
    """The sets of each level, and the asks."""
    values, given = table.get("values", ()), table.get("set")
    asks: list[Mapping[str, Any]] = []
    sets: list[Mapping[str, Any]] = []
    if level and preset == "zigbee2mqtt":
        asks = [{"topic": f"{topic}/get", "payload": json.dumps({level.path: ""})}]
        sets = [
            {"topic": f"{topic}/set", "payload": json.dumps({level.path: value}), "levels": (k,)}
            for k, value in enumerate(values)
        ]
    elif level and preset == "tasmota" and _PLAIN_NAME.fullmatch(level.path):
        sets = asks = [{"topic": f"{topic.replace(TASMOTA_PREFIX, 'cmnd')}/{level.path}"}]
    elif level and preset == "esphome" and level.topic.startswith(f"{topic}/"):
        kind = level.topic.removeprefix(f"{topic}/").partition("/")[0]
        if kind in _SETTABLE and level.topic.endswith("/state"):
            sets = [{"topic": f"{level.topic.removesuffix('/state')}/command"}]
    if values and not (given or sets):
        example = '{ topic = "sensors/{id}/set", payload = "{value}" }'
        raise TableError("set", f"missing; give the message that sets a level, such as {example}")
    return (
        tuple(_sets_by_level(given or sets, values)),
        tuple(Message(ask["topic"], ask.get("payload", "")) for ask in table.get("ask", asks)),
    )


def _sets_by_level(
    sets: list[Mapping[str, Any]], values: tuple[object, ...]
) -> Iterator[tuple[Message, ...]]:
    for each in sets:
        if (highest := max(each.get("levels", (0,)))) >= len(values):
            raise TableError("set", f"names level {highest}; the levels are 0 to {len(values) - 1}")
    seen: dict[tuple[Message, ...], int] = {}
    for level, value in enumerate(values):
        messages = tuple(
            Message(
                each["topic"].replace("{value}", as_text(value)),
                each.get("payload", "{value}").replace("{value}", as_text(value)),
            )
            for each in sets
            if level in each.get("levels", (level,))
        )
        if not messages:
            raise TableError("set", f"has no message for level {level}; add it to some `levels`")
        if any(set(message.topic) & set("+#") for message in messages):
            raise TableError("set", f"cannot have {value!r} in a topic; put it in the payload")
        if (other := seen.setdefault(messages, level)) != level:
            cure = "put {value} in the payload"
            raise TableError("set", f"is the same for levels {other} and {level}; {cure}")
        yield messages
