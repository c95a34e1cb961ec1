"""Other people's programs, which are installed under build/ the first time that they are needed."""

import json
import os
import shutil
import subprocess
import threading
from pathlib import Path

import pytest

from tests.support import ROOT, until

ESPHOME, PYTHON = "2026.10.0", "3.13"
ZIGBEE2MQTT, NODE = "2.14.1", "24"


def installed(name, packages, install):
    """A prefix of its own, as the system's Python or Node may be too old."""
    prefix = ROOT / "build" / "conda" / name
    if not (done := prefix / "installed").exists():
        if not shutil.which("micromamba"):
            pytest.skip(f"needs micromamba, to fetch what {name} runs on")
        create = ["micromamba", "create", "-qyp", prefix, "-c", "conda-forge", *packages]
        subprocess.run(create, check=True)
        path = f"{prefix}/bin:{os.environ['PATH']}"
        subprocess.run(install, cwd=prefix, env=os.environ | {"PATH": path}, check=True)
        done.touch()
    return prefix


def esphome():
    install = ["python", "-m", "pip", "install", "-q", f"esphome=={ESPHOME}"]
    return installed(f"esphome-{ESPHOME}", [f"python={PYTHON}", "pip"], install) / "bin" / "esphome"


class Zigbee2mqtt:
    """`settings` are what the devices are truly at, and `history` has each state that those had."""

    def __init__(self, folder, broker_url, devices, **configuration):
        package = f"zigbee2mqtt@{ZIGBEE2MQTT}"
        install = ["npm", "install", "--silent", "--ignore-scripts", "--prefix", "app", package]
        self._prefix = installed(f"zigbee2mqtt-{ZIGBEE2MQTT}", [f"nodejs={NODE}"], install)
        self._folder, self.devices = folder, devices
        self.settings = {device["name"]: device["setting"] for device in devices}
        self.history = [dict(self.settings)]
        for k, device in enumerate(devices, 1):
            device["ieee"] = f"0x{k:016x}"
        folder.mkdir()
        document = {
            "version": 5,
            "mqtt": {"server": broker_url},
            "serial": {"port": "stand-in"},
            "frontend": {"enabled": False},
            "ota": {"disable_automatic_update_check": True},
            "advanced": {"log_output": ["file"], **configuration.pop("advanced", {})},
            "devices": {each["ieee"]: {"friendly_name": each["name"]} for each in devices},
        }
        (folder / "configuration.yaml").write_text(json.dumps(document | configuration))

    def __enter__(self):
        devices = [each | {"setting": self.settings[each["name"]]} for each in self.devices]
        (self._folder / "devices.json").write_text(json.dumps(devices))
        script = Path(__file__).with_name("zigbee_radio.js")
        self._has_started = False
        self._process = subprocess.Popen(
            [self._prefix / "bin" / "node", script, self._prefix / "app" / "node_modules"],
            env=os.environ | {"ZIGBEE2MQTT_DATA": str(self._folder)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self._reader = threading.Thread(target=self._read)
        self._reader.start()
        until(lambda: self._has_started or self._process.poll() is not None, 120)
        assert self._has_started
        return self

    def __exit__(self, *error):
        self._process.stdin.close()
        try:
            self._process.wait(20)
        finally:
            self._process.kill()
            self._reader.join()
            self._process.stdout.close()

    def change(self, name, **changes):
        print(json.dumps({"name": name, **changes}), file=self._process.stdin, flush=True)

    def _read(self):
        for line in self._process.stdout:
            news = json.loads(line) if line.startswith("{") else {}
            self._has_started |= "started" in news
            if "setting" in news:
                self.settings[news["name"]] = news["setting"]
                self.history.append(dict(self.settings))
