"""Mistakes in `[[devices]]` are refused with the cure, and `sniff` explains each message."""

import json
import subprocess
import sys

import pytest

from gateway.links.dialects.devices import dialect as devices
from gateway.links.probe import probe
from gateway.links.sniffer import sniff
from gateway.model.errors import InputError
from tests.devices.bench import CUSTOM, ESPHOME, TASMOTA, ZIGBEE, bridge_info, site_of
from tests.support import BIN, run, until

LORAWAN = '[[lorawan]]\nserver = "chirpstack"\nurl = "mqtt://x"\napplication = "x"\nhw = "default"'
SPARE = "[hardware.spare]\nrange_m = [1, 2]\ndraw_ma = [1, 2]\ncapacity_mah = 1\n"


@pytest.mark.parametrize(
    ("tables", "place", "cure"),
    [
        (ZIGBEE.replace("zigbee2mqtt", "zigbee"), "preset", "zigbee2mqtt"),
        (ZIGBEE.replace('"default"', '"defualt"'), "hw", "default"),
        (SPARE + ZIGBEE.replace("default", "spare"), "hw", "no listed node"),
        (ZIGBEE + LORAWAN, "hw", "one link"),
        (ZIGBEE + '[[serial]]\nport = "/dev/{id}"', "hw", "one link"),
        (ZIGBEE.replace('"off", ', ""), "values", "give 3, for levels 0 to 2"),
        (TASMOTA.replace("50", '"100.0"'), "values", "twice"),
        (TASMOTA.replace("50", "nan"), "values", "finite"),
        (ZIGBEE.replace('level = "range"', ""), "level", "motion_sensitivity"),
        (ZIGBEE.replace('"range"', '"a.b"'), "level", "one property"),
        (ESPHOME.replace("number/", ""), "level", '"number/level"'),
        (ESPHOME.replace("number/", "sensor/"), "set", "missing"),
        (ESPHOME.replace("number/", "switch/"), "level", "template `number`"),
        (TASMOTA + 'topic = "%prefix%/%topic%/"', "topic", "write {id}"),
        (CUSTOM.replace("3, 6", '"+", 6').replace("/set", "/{value}"), "set", "in the payload"),
        (TASMOTA + 'topic = "tele/{id}/STATE"', "topic", "has the prefix `tele`"),
        (TASMOTA + 'ask = { topic = "cmnd/{id}/Dimmer", payload = "0" }', "ask", "set level 0"),
        (ESPHOME.replace("gate", "Max Gate"), "level", "as its topic does"),
        (ZIGBEE + 'topic = "zigbee2mqtt/{q}"', "topic", "one of id, x, y, name"),
        ("always_on = true" + TASMOTA, "level", "always on"),
        (ZIGBEE + 'topic = "zigbee2mqtt/{nmae}"', "topic", "name"),
        (ZIGBEE + 'topic = "{name}"', "topic", "base topic"),
        (ZIGBEE + 'topic = "zigbee2mqtt/door"', "topic", "a and b share"),
        (ZIGBEE + 'topic = "zigbee2mqtt/+"', "topic", "leave out +"),
        (ZIGBEE + 'topic = "zigbee2mqtt/{id"', "topic", "stray brace"),
        (CUSTOM.replace("own_word = true", ""), "own_word", "echo"),
        (CUSTOM.replace("{id}/set", "{id}"), "set", "two topics"),
        (CUSTOM.replace("{id}/set", "set"), "set", "the same for a and b"),
        (CUSTOM.replace("{value}", "1"), "set", "{value}"),
        (CUSTOM.replace("' }", "', levels = [1, 2] }"), "set", "no message for level 0"),
        (CUSTOM.replace("radar.gate", "radar..gate"), "level", "JMESPath"),
        (CUSTOM.replace("radar.gate", "gate || `0`"), "level", "null"),
        (CUSTOM + 'lat = "n"', "lon", "missing"),
        (CUSTOM + 'username = "me"', "url", "missing"),
    ],
    ids=lambda each: each[-20:],
)
def test_a_mistake_is_refused_with_its_cure(tmp_path, tables, place, cure):
    with pytest.raises(InputError) as refusal:
        site_of(tmp_path, tables)
    assert f"devices[1].{place}" in str(refusal.value)
    assert cure in str(refusal.value)


def test_a_node_is_in_one_table_only(tmp_path):
    with pytest.raises(InputError, match=r"also named by devices\[1\]"):
        site_of(tmp_path, ZIGBEE + TASMOTA)


@pytest.mark.parametrize(("name", "cure"), [("", "b has no 'name'"), ("#", "no \\+, #")])
def test_a_cell_must_make_a_topic(tmp_path, name, cure):
    with pytest.raises(InputError, match=cure):
        site_of(tmp_path, TASMOTA + 'topic = "{name}"', f"id,x,y,name\na,0,0,x\nb,1,1,{name}\n")


def test_a_site_without_devices_loads_none_of_their_code(example):
    code = (
        "import sys, pathlib, gateway.daemon.process, gateway.readers.site as site;"
        "site.read_site(pathlib.Path(sys.argv[1]));"
        "sys.exit(bool({'jmespath', 'gateway.links.dialects.devices'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", code, example]).returncode == 0


def on_broker(folder, table, broker):
    site = site_of(folder, f'{table}url = "{broker.url}"')
    site.path.write_text(site.path.read_text().replace('[mqtt]\nurl = "mqtt://127.0.0.1"\n', ""))
    return site


@pytest.mark.timeout(60)
def test_sniff_says_when_zigbee2mqtt_is_not_where_the_table_has_it(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(devices, "_BRIDGE_PATIENCE_S", 0)

    def show(sighting):
        if "base_topic" in sighting["reason"]:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        sniff(on_broker(tmp_path, ZIGBEE, broker).devices, show)


def retain(peer, topic, document):
    heard = len(peer.heard)
    peer.client.publish(topic, json.dumps(document), retain=True)
    until(lambda: len(peer.heard) > heard)


def test_a_probe_finds_what_the_gateway_would_and_sends_nothing(
    tmp_path, stand, broker, monkeypatch
):
    links, peer = on_broker(tmp_path, ZIGBEE, broker).devices, stand.peer(broker.port)
    with monkeypatch.context() as patch:
        patch.setattr(devices, "_BRIDGE_PATIENCE_S", 0)
        assert "nothing is on zigbee2mqtt/bridge/info" in probe(links)[0].problem
    retain(peer, "zigbee2mqtt/bridge/info", bridge_info(options={}))
    assert "set `optimistic: false` and `filtered_cache: [range]`" in probe(links)[0].problem
    retain(peer, "zigbee2mqtt/bridge/info", bridge_info() | {"schema": "x" * 100_000})
    assert probe(links)[0].up
    retain(peer, "zigbee2mqtt/b/set", {"range": "off"})
    assert "b: the broker retains a set" in probe(links)[0].problem
    assert len(peer.heard) == 3


@pytest.mark.slow
def test_check_finds_unsafe_options_with_or_without_a_running_gateway(stand, broker):
    retain(stand.peer(broker.port), "zigbee2mqtt/bridge/info", bridge_info(options={}))
    site_file = on_broker(stand.folder, ZIGBEE, broker).path
    alone = run("motegate", "check", site_file, "--connect")
    assert (alone.returncode, "`optimistic: false`" in alone.stdout) == (1, True)
    with subprocess.Popen([BIN / "motegate", "run", site_file]) as gateway:
        try:
            until(lambda: "optimistic" in run("motegate", "status", site_file).stdout)
            beside = run("motegate", "check", site_file, "--connect")
        finally:
            gateway.terminate()
    assert (beside.returncode, beside.stdout) == (1, alone.stdout)


def test_sniff_shows_how_each_message_was_understood(tmp_path, stand, broker):
    site = on_broker(tmp_path, TASMOTA, broker)
    peer, shown = stand.peer(broker.port), tmp_path / "shown"
    peer.client.publish("tele/a/STATE", '{"Dimmer": 100}', retain=True)
    until(lambda: peer.heard)
    with (
        shown.open("w") as out,
        subprocess.Popen([BIN / "motegate", "sniff", site.path], stdout=out) as sniffer,
    ):
        try:
            until(lambda: "not believed: the broker had retained it" in shown.read_text())
            peer.client.publish("tele/a/STATE", '{"Dimmer": 50}')
            until(lambda: 'level=1  [tele/a/STATE {"Dimmer": 50}]' in shown.read_text())
        finally:
            sniffer.terminate()
    assert not [message for message in peer.heard if message.topic.startswith("cmnd")]
