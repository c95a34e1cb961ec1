"""Which of Zigbee2MQTT's messages are a device's own word.

Left as it comes, it publishes its whole cache each time, with sets that no device has taken. The
options that stop that are the user's to set. Its retained `bridge/info` shows whether they are.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from gateway.model.devices import CHARGE_KEYS, DeviceSettings, Value, as_number
from gateway.model.words import some

_SETTABLE, _READABLE = 2, 4  # bits of a property's `access`
_BURST_S = 2  # within which two messages with one `last_seen` are both news
_CHOICES_SHOWN = 20  # of the choices that a cure names
_CONFIGURATION = "in Zigbee2MQTT's configuration"


@dataclass(slots=True)
class _Heard:
    """A device's last message. `fresh_at` is when its `last_seen` rose to this."""

    last_seen: float
    fresh_at: float = -math.inf


class Bridge:
    """What Zigbee2MQTT says of itself and its devices.

    `faults` has, by node, why nothing of it is believed, as `cause; cure`. The `unreadable` nodes
    cannot be asked for their level.
    """

    def __init__(self, settings: DeviceSettings) -> None:
        base = settings.base_topic
        self.topics = [f"{base}/bridge/{name}" for name in ("info", "devices", "state")]
        self.info_topic, _, self.state_topic = self.topics
        self._names = {d.id: d.fill(settings.topic)[len(base) + 1 :] for d in settings.devices}
        level = settings.field("level")
        self._property, self._values = level.path if level else "", settings.values
        self._uncached = [field.path for field in settings.fields if field.key not in CHARGE_KEYS]
        self._option_faults: dict[str, str] = {}
        self._value_faults: dict[str, str] = {}
        self.unreadable: set[str] = set()
        self.has_described_itself = self.is_offline = False
        self._heard: dict[str, _Heard] = {}

    def reconnected(self) -> None:
        """Messages may have been missed, so a copy could have a `last_seen` that is new to us."""
        self._heard.clear()

    @property
    def faults(self) -> Mapping[str, str]:
        return self._value_faults | self._option_faults

    def fault(self, node: str) -> str:
        return self._option_faults.get(node) or self._value_faults.get(node, "")

    def read(self, topic: str, document: Any) -> str:
        """One of the bridge's own topics. Returns a remark."""
        match topic.rpartition("/")[2]:
            case "info":
                self._read_options(_table(document, "config"))
                ids = some(sorted(self._option_faults))
                return f"the options must change for {ids}" if ids else "Zigbee2MQTT's options"
            case "devices":
                self._read_exposes(document if isinstance(document, list) else [])
                ids = some(sorted(self._value_faults))
                return (
                    f"`level` or `values` does not suit {ids}" if ids else "Zigbee2MQTT's devices"
                )
        self.reconnected()
        self.is_offline = "offline" in (document, _table(document).get("state"))
        return "Zigbee2MQTT is offline" if self.is_offline else "Zigbee2MQTT is online"

    def doubt(self, node: str, document: Any, said: Iterable[str], now: float) -> str:
        """Why a message with the keys `said` is not the device's own word, or nothing if it is."""
        if not self.has_described_itself:
            return f"{self.info_topic} has not come, so Zigbee2MQTT's options are not known"
        if (last_seen := _seconds(_table(document).get("last_seen"))) is None:
            return "it has no `last_seen`, so it may be a copy"
        before = self._heard.get(node)
        if before and last_seen == before.last_seen:
            # A copy can follow at once too, but it has only what is cached.
            is_news = now <= before.fresh_at + _BURST_S and not set(said) <= set(CHARGE_KEYS)
        else:
            is_news = before is not None and last_seen > before.last_seen
            self._heard[node] = _Heard(last_seen, now if is_news else -math.inf)
        if before is None:
            # It may also carry the last of what was cached before `filtered_cache` was set.
            return "it is the first, with no earlier `last_seen` to tell it from a copy"
        return "" if is_news else "its `last_seen` is no newer, so it is a copy from the cache"

    def _read_options(self, config: dict[str, Any]) -> None:
        self.has_described_itself = bool(config)
        own = {str(_table(each).get("friendly_name")): each for each in _values(config, "devices")}
        self._option_faults = {}
        for node, name in self._names.items():
            options = _table(config, "device_options") | _table(own.get(name))
            if name not in own:
                fault = f"Zigbee2MQTT has no device {name!r}; give its friendly name in `topic`"
            else:
                fault = self._fault_of_options(name, options, _table(config, "advanced"))
            if fault:
                self._option_faults[node] = fault
                self._heard.pop(node, None)

    def _fault_of_options(
        self, name: str, options: dict[str, Any], advanced: dict[str, Any]
    ) -> str:
        general, own, key = [], [], self._property
        if advanced.get("last_seen", "disable") == "disable":
            general.append("`last_seen: epoch`")
        if advanced.get("output") == "attribute":
            general.append("`output: attribute_and_json`")
        is_optimistic = options.get("optimistic") is not False
        if key and is_optimistic and not _lists(options, "filtered_optimistic", key):
            own.append("`optimistic: false`")
        is_cached = not all(_lists(options, "filtered_cache", each) for each in self._uncached)
        if is_cached and advanced.get("cache_state") is not False:
            own.append(f"`filtered_cache: [{', '.join(self._uncached)}]`")
        places = (general, "under `advanced`"), (own, f"for the device {name!r}")
        if cures := [f"{' and '.join(lines)} {place}" for lines, place in places if lines]:
            cause = "Zigbee2MQTT's echoes and cached copies would pass for the device's word"
            return f"{cause}; {_CONFIGURATION}, set {', and '.join(cures)}"
        for hidden in (*self._uncached, "last_seen"):
            if _lists(options, "filtered_attributes", hidden):
                cure = f"take it out of `filtered_attributes` of {name!r} {_CONFIGURATION}"
                return f"Zigbee2MQTT hides `{hidden}`; {cure}"
        return ""

    def _read_exposes(self, devices: list[Any]) -> None:
        described = {str(_table(each).get("friendly_name")): each for each in devices}
        self._value_faults, self.unreadable = {}, set()
        for node, name in self._names.items():
            if not (self._property and (definition := _table(described.get(name), "definition"))):
                continue
            exposes = {str(each.get("property")): each for each in _exposes(definition)}
            if (expose := exposes.get(self._property)) and _allows(expose, _SETTABLE):
                faults = filter(None, (_fault_of_value(value, expose) for value in self._values))
                if fault := next(faults, ""):
                    self._value_faults[node] = fault
                if not _allows(expose, _READABLE):
                    self.unreadable.add(node)
            else:
                names = [repr(key) for key, each in exposes.items() if _allows(each, _SETTABLE)]
                cure = (
                    f"give one of {some(names, _CHOICES_SHOWN)}"
                    if names
                    else "it can only be always on"
                )
                self._value_faults[node] = (
                    f"`level` is {self._property}, which it cannot set; {cure}"
                )


def _fault_of_value(value: Value, expose: dict[str, Any]) -> str:
    """Zigbee2MQTT itself sends on a number that is out of range."""
    cause = f"{expose['property']} cannot be {value!r}"
    if expose.get("type") == "numeric":
        least, most = (as_number(expose.get(key)) for key in ("value_min", "value_max"))
        least, most = -math.inf if least is None else least, math.inf if most is None else most
        if isinstance(value, str | bool) or not least <= value <= most:
            return f"{cause}; give `values` from {least:g} to {most:g}, without quotes"
    elif expose.get("type") in ("enum", "binary"):
        choices = expose.get("values") or [expose.get("value_off"), expose.get("value_on")]
        if isinstance(choices, list) and value not in choices:
            return f"{cause}; give `values` from {some(list(map(repr, choices)), _CHOICES_SHOWN)}"
    return ""


def _exposes(definition: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """A switch or a light has no property of its own, only features."""
    for expose in map(_table, _values(definition, "exposes")):
        yield from [expose] if "property" in expose else map(_table, _values(expose, "features"))


def _allows(expose: dict[str, Any], bit: int) -> bool:
    return isinstance(access := expose.get("access"), int) and bool(access & bit)


def _lists(options: dict[str, Any], option: str, key: str) -> bool:
    """These options hold JavaScript's patterns. Only the plain name is taken as a match."""
    return any(str(each).strip("^$") == key for each in _values(options, option))


def _table(document: Any, *keys: str) -> dict[str, Any]:
    for key in keys:
        document = _table(document).get(key)
    return document if isinstance(document, dict) else {}


def _values(document: dict[str, Any], key: str) -> list[Any]:
    found = document.get(key)
    return found if isinstance(found, list) else list(_table(found).values())


def _seconds(last_seen: object) -> float | None:
    """It is milliseconds since 1970, or ISO 8601."""
    if (number := as_number(last_seen)) is not None:
        return number / 1000 if math.isfinite(number) else None
    try:
        return datetime.fromisoformat(str(last_seen)).timestamp()
    except (ValueError, OverflowError, OSError):
        return None
