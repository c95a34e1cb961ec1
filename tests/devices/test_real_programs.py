"""ESPHome takes the example, and the real daemon drives the real Zigbee2MQTT."""

import json
import shutil
import subprocess

import pytest

from gateway.readers.site import read_site
from tests.devices.programs import Zigbee2mqtt, esphome
from tests.support import ROOT, until

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

CHECK_IN_S = 0.5
SOUND = {
    "advanced": {"last_seen": "ISO_8601"},
    "device_options": {
        "optimistic": False,
        "filtered_cache": ["motion_sensitivity", "static_detection_distance"],
    },
}
HUE, TUYA = "barn/north door", "yard"
TABLES = """
[hardware.tuya]
range_m = [10, 20]
draw_ma = [1, 4]
capacity_mah = 2500
[mqtt]
url = "{url}"
[[devices]]
preset = "zigbee2mqtt"
hw = "default"
topic = "zigbee2mqtt/{{name}}"
level = "motion_sensitivity"
values = ["low", "medium", "high"]
late_s = {late_s}
[[devices]]
preset = "zigbee2mqtt"
hw = "tuya"
level = "static_detection_distance"
values = [0, 2.5, {farthest}]
late_s = {late_s}
"""


def test_esphome_accepts_the_example_and_its_topics_are_the_sites(tmp_path):
    shutil.copytree(ROOT / "firmware_proto" / "esphome", tmp_path, dirs_exist_ok=True)
    names = "wifi_ssid", "wifi_password", "mqtt_username", "mqtt_password"
    secrets = dict.fromkeys(names, "long-enough") | {"mqtt_broker": "127.0.0.1"}
    (tmp_path / "secrets.yaml").write_text(json.dumps(secrets))
    checked = subprocess.run([esphome(), "config", "node.yaml"], cwd=tmp_path, capture_output=True)
    assert checked.returncode == 0, checked.stdout.decode()
    (tmp_path / "targets.csv").write_text("id,x,y\ngate,0,0\n")
    (tmp_path / "nodes.csv").write_text("id,x,y\nshed-3,1,0\n")
    (table,) = read_site(tmp_path / "site.toml").site.devices
    assert b"topic_prefix: shed-3" in checked.stdout
    for field in table.fields:
        prefix, kind, name, _ = table.devices[0].fill(field.topic).split("/")
        assert prefix == "shed-3"
        assert f"\n{kind}:\n".encode() in checked.stdout
        assert f"name: {name.title()}\n".encode() in checked.stdout


def bridge(stand, broker, **configuration):
    devices = [
        {"name": name, "kind": kind, "setting": setting, "battery": 90, "check_in_s": CHECK_IN_S}
        for name, kind, setting in ((HUE, "hue", 1), (TUYA, "tuya", 0))
    ]
    return Zigbee2mqtt(stand.folder / "zigbee", broker.url, devices, **configuration)


def gateway(stand, broker, late_s=1, farthest=6):
    (stand.folder / "site").mkdir(exist_ok=True)
    nodes = f"id,x,y,hw,name\nbarn,5,0,default,{HUE}\nyard,-5,0,tuya,\n"
    (stand.folder / "site" / "nodes.csv").write_text(nodes)
    tables = TABLES.format(url=broker.url, late_s=late_s, farthest=farthest)
    return stand.daemon(tables, top='nodes = "nodes.csv"', check_in_s=CHECK_IN_S)


def node(daemon, id):
    return next(each for each in daemon.status()["nodes"] if each["id"] == id)


def test_zigbee2mqtt_is_driven_through_a_handover(stand, broker):
    with bridge(stand, broker, **SOUND) as zigbee:
        daemon = gateway(stand, broker)
        zigbee.change(TUYA, battery=1)
        until(lambda: len(zigbee.history) > 2 and zigbee.settings == {HUE: 1, TUYA: 0}, 60)
        zigbee.change(TUYA, battery=95)
        until(lambda: node(daemon, "yard")["state"] == "live", 60)
        zigbee.change(HUE, battery=1)
        until(lambda: zigbee.settings == {HUE: 0, TUYA: 250}, 60)
        assert not daemon.troubles("link_conflict")
    assert all(any(settings.values()) for settings in zigbee.history)


def test_the_options_that_zigbee2mqtt_comes_with_are_named_until_they_are_mended(stand, broker):
    with bridge(stand, broker) as zigbee:
        daemon, peer = gateway(stand, broker, farthest=99), stand.peer(broker.port, topic="none")

        def cures():
            return " ".join(f"{t['cause']}; {t['cure']}" for t in daemon.troubles("link_conflict"))

        until(lambda: "`filtered_cache: [motion_sensitivity]`" in cures())
        assert "`last_seen: epoch`" in cures()
        assert "`optimistic: false`" in cures()
        assert node(daemon, "barn")["state"] != "live"

        def request(what, **keys):
            peer.client.publish(f"zigbee2mqtt/bridge/request/{what}", json.dumps(keys))

        request("options", options={"advanced": {"last_seen": "epoch"}})
        for name in (HUE, TUYA):
            request("device/options", id=name, options=SOUND["device_options"])
        until(lambda: node(daemon, "barn")["state"] == "live", 60)
        until(lambda: "cannot be 99; give `values` from 0 to 6" in cures())
        assert zigbee.settings[TUYA] == 0


def test_the_cache_of_a_restarted_zigbee2mqtt_brings_no_dead_device_back(stand, broker):
    zigbee, topic = bridge(stand, broker, **SOUND), f"zigbee2mqtt/{HUE}"
    with zigbee:
        daemon, peer = gateway(stand, broker), stand.peer(broker.port, topic=topic)
        until(lambda: any(b"battery" in said for said in peer.on(topic)), 60)  # so it is cached
        until(lambda: node(daemon, "barn")["state"] == "live", 60)
    until(lambda: node(daemon, "barn")["state"] == "silent")
    assert "offline" in daemon.troubles("link_conflict")[0]["cause"]
    zigbee.devices[0]["asleep"] = True
    peer = stand.peer(broker.port, topic=topic)
    with zigbee:
        until(lambda: node(daemon, "yard")["state"] == "live", 60)
        assert "battery" in json.loads(peer.on(topic)[0])
        assert node(daemon, "barn")["state"] == "silent"
