"""Home Assistant's real core with only MQTT, run by its own Python: `core.py FOLDER PORT`.

It opens no port. For each line on standard input it prints its entities and devices as JSON, and
at the end of the input it stops. The `hass` command would load the frontend and analytics too.
"""

import asyncio
import json
import logging
import sys
from pathlib import Path
from types import MappingProxyType

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.helpers import device_registry
from homeassistant.setup import async_setup_component


async def main(folder, port):
    (folder / "configuration.yaml").touch()
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.config.components.update(("http", "file_upload"))
    await hass.async_start()
    if hass.config_entries.async_entries("mqtt"):
        await async_setup_component(hass, "mqtt", {})
    else:
        await hass.config_entries.async_add(mqtt_entry(port))
    while await asyncio.to_thread(sys.stdin.readline):
        states = {s.entity_id: {"state": s.state, **s.attributes} for s in hass.states.async_all()}
        (entry,) = hass.config_entries.async_entries("mqtt")
        found = device_registry.async_entries_for_config_entry(
            device_registry.async_get(hass), entry.entry_id
        )
        print(json.dumps({"entities": states, "devices": [d.name for d in found]}), flush=True)
    await hass.async_stop()


def mqtt_entry(port):
    return config_entries.ConfigEntry(
        domain="mqtt",
        title="broker",
        data={"broker": "127.0.0.1", "port": port, "protocol": "5"},
        options={},
        source="user",
        version=2,
        minor_version=1,
        unique_id=None,
        discovery_keys=MappingProxyType({}),
        subentries_data=None,
    )


if __name__ == "__main__":
    logging.basicConfig(level=logging.WARNING)
    asyncio.run(main(Path(sys.argv[1]), int(sys.argv[2])))
