"""Which stock devices `sniff` has not heard: one on another topic gives it nothing to show."""

from collections.abc import Iterator, Sequence

from gateway.links.dialects.dialect import RETAINED_REMARK
from gateway.links.sightings import Sighting
from gateway.model.devices import Device, DeviceSettings
from gateway.model.words import count

_MOST_NAMED = 10


class RollCall:
    """Of all the tables' devices, or `only` of that one."""

    def __init__(self, tables: Sequence[DeviceSettings], only: str | None) -> None:
        self._unheard = {
            device.id: (table, device)
            for table in tables
            for device in table.devices
            if only in (None, device.id)
        }

    def opening(self) -> Iterator[str]:
        """Where the first device of each table is listened for."""
        shown = set()
        for table, device in self._unheard.values():
            if table.hw not in shown:
                shown.add(table.hw)
                yield f"Listening for {device.id} on {_topics(table, device)}."
        if shown:
            yield "Ctrl-C ends it, and names each device that was not heard."

    def hear(self, sighting: Sighting) -> None:
        """A retained message does not count: a device that is renamed leaves those behind."""
        if sighting["kind"] != "command" and sighting.get("remark") != RETAINED_REMARK:
            self._unheard.pop(sighting["node"], None)

    def closing(self) -> Iterator[str]:
        for table, device in list(self._unheard.values())[:_MOST_NAMED]:
            yield f"Nothing new came from {device.id} on {_topics(table, device)}."
        if (more := len(self._unheard) - _MOST_NAMED) > 0:
            yield f"Nor from {count(more, 'other device')}."
        if self._unheard:
            yield (
                "If a device has spoken meanwhile, check its id, its table's `topic` and the "
                "broker's access list. `mosquitto_sub -v -t '#'` shows every topic in use."
            )


def _topics(table: DeviceSettings, device: Device) -> str:
    templates = table.own_topics or [field.topic for field in table.fields]
    return " or ".join(dict.fromkeys(map(device.fill, templates)))
