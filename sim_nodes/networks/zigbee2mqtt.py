"""A model of Zigbee2MQTT, with its cache and its echoes."""

import json
from collections.abc import Mapping
from random import Random

from gateway.cli.output import warn
from gateway.model.devices import CHARGE_KEYS, Device, DeviceSettings
from sim_nodes.field.network import Publish
from sim_nodes.field.swarm import Swarm
from sim_nodes.networks.device_firmware import Firmware, Occasion, Outbound, put

_MARK = "motesim"  # the model's version, by which it knows a real Zigbee2MQTT's messages
# It first listens so long for a real one, whose retained messages it must not overwrite.
_LISTENS_S = 0.5


class Zigbee2mqtt(Firmware):
    """Each message is the bridge's whole cache. A device says its level only if it is asked; or,
    if it is a terse one that cannot be, when it is set. Some devices have a queue.

    It begins with the options that the gateway needs.
    """

    def __init__(self, settings: DeviceSettings, swarm: Swarm, publish: Publish, rng: Random):
        super().__init__(settings, swarm, publish, rng)
        self._bridge = f"{settings.base_topic}/bridge"
        self.topics = [f"{self._bridge}/info"]
        self._queueing = self._about_half()
        self._caches: dict[Device, dict[str, object]] = {}
        self._last_seen: dict[Device, int] = {}
        self._is_sound, self._is_real, self.is_running = True, False, False
        swarm.at(min(_LISTENS_S, swarm.site.quickest.check_in_s / 2), self.start)

    def overhear(self, topic: str, payload: bytes) -> None:
        if topic in self.topics and payload and _MARK.encode() not in payload and not self._is_real:
            self._is_real, self.is_running = True, False
            warn(f"a real Zigbee2MQTT is on {topic}, so its motes stay silent; use another broker")

    def start(self) -> None:
        if not self._is_real:
            self.is_running = True
            self._tell("state", {"state": "online"})
            self.configure(sound=self._is_sound)
            self.repeat_cache()

    def stop(self) -> None:
        self._tell("state", {"state": "offline"})
        self.is_running = False

    def configure(self, *, sound: bool) -> None:
        """Unless it is `sound`, it echoes each set, and caches more than the charge."""
        self._is_sound, level = sound, self._settings.field("level")
        uncached = [field.path for field in self._settings.fields if field.key not in CHARGE_KEYS]
        options = {"optimistic": False, "filtered_cache": uncached} if sound else {}
        names = {
            device: device.fill(self._settings.topic)[len(self._settings.base_topic) + 1 :]
            for device in self._settings.devices
        }
        devices = {f"0x{k:016x}": {"friendly_name": name} for k, name in enumerate(names.values())}
        config = {"advanced": {"last_seen": "epoch"}, "device_options": options, "devices": devices}
        self._tell("info", {"version": _MARK, "config": config})
        exposes = {
            "property": level and level.path,
            "type": "enum",
            "values": self._settings.values,
        }
        self._tell(
            "devices",
            [
                {"friendly_name": name, "definition": {"exposes": [exposes | {"access": access}]}}
                for device, name in names.items()
                for access in [7 if self.can_be_asked(device) else 3]
            ],
        )

    def repeat_cache(self) -> None:
        """As at its start, and at Home Assistant's."""
        for device in list(self._caches):
            for message in self._state(device, {}):
                self._publish(message.topic, message.payload, retain=message.retain)

    def speak(self, occasion: Occasion) -> list[Outbound]:
        if not self.is_running:
            return []
        device = occasion.device
        says = occasion.was_asked or (occasion.was_set and not self.can_be_asked(device))
        self._last_seen[device] = 1_800_000_000_000 + round(1000 * self._swarm.now)
        messages = self._state(device, self._values(occasion, with_level=says))
        return [m._replace(tells_all=says or not self._settings.values) for m in messages]

    def can_be_asked(self, device: Device) -> bool:
        return device.id not in self._terse

    def queues_for(self, device: Device) -> bool:
        return device.id in self._queueing

    def echo_of_bridge(self, device: Device, level: int) -> list[Outbound]:
        return (
            [] if self._is_sound else self._state(device, {"level": self._settings.values[level]})
        )

    def _state(self, device: Device, news: Mapping[str, object]) -> list[Outbound]:
        values = self._caches.get(device, {}) | dict(news)
        self._caches[device] = {
            k: v for k, v in values.items() if k in CHARGE_KEYS or not self._is_sound
        }
        document = {"last_seen": self._last_seen.get(device)}
        for key, _, path in self._settings.fields:
            document = put(document, path, values.get(key))  # null, as for Home Assistant
        topic, retain = device.fill(self._settings.topic), device.id in self._retaining
        return [Outbound(topic, json.dumps(document).encode(), retain)] * self.is_running

    def _tell(self, name: str, document: object) -> None:
        if self.is_running:
            self._publish(f"{self._bridge}/{name}", json.dumps(document).encode(), retain=True)
