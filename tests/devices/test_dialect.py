"""How each preset's messages are understood, and what is sent."""

import json
from random import Random

import pytest

from firmware_proto.messages import Command, Form
from gateway.links.dialects.dialect import Refused
from tests.devices.bench import (
    CHECK_IN_S,
    CUSTOM,
    ESPHOME,
    TASMOTA,
    ZIGBEE,
    Ear,
    bridge_info,
    site_of,
)

INFO, DEVICES = "zigbee2mqtt/bridge/info", "zigbee2mqtt/bridge/devices"


@pytest.fixture
def ear(tmp_path):
    return lambda tables: Ear(site_of(tmp_path, tables))


def written(ear, level, node="a"):
    sent = ear.dialect.write(node, Command(None, 0, 0, level, 0, 0, 0), Form.MAP, ear.now)
    return [(topic, payload.decode()) for topic, payload in sent]


@pytest.mark.parametrize(
    ("tables", "sent"),
    [
        (ESPHOME, [("a/number/gate/command", "4")]),
        (TASMOTA, [("cmnd/a/Dimmer", "50")]),
        (TASMOTA + 'topic = "home/{id}/%prefix%"', [("home/a/cmnd/Dimmer", "50")]),
        (
            ZIGBEE + 'topic = "zigbee2mqtt/{Name}"',
            [("zigbee2mqtt/barn/north door/set", '{"range": "near"}')],
        ),
        (CUSTOM, [("field/a/set", '{"gate": 3}')]),
        (
            TASMOTA
            + 'set = [{topic = "x/{id}"}, {topic = "y/{id}", payload = "ON", levels = [1]}]',
            [("x/a", "50"), ("y/a", "ON")],
        ),
    ],
)
def test_a_level_is_set_in_the_devices_own_words(ear, tables, sent):
    assert written(ear(tables), 1) == sent


def test_esphome_has_a_topic_for_each_value(ear):
    ear = ear(ESPHOME + 'settle_s = 0\nvolts = "sensor/v"\nlat = "sensor/n"\nlon = "sensor/e"')
    assert ear.said("a/status", "online") == {}
    assert ear.said("a/number/gate/state", "8.000000") == {"level": 2}
    assert ear.said("a/sensor/v/state", "3.750") == {"mv": 3750}
    assert ear.said("a/sensor/v/state", "nan") is None
    assert ear.said("a/sensor/n/state", "48.1") is None
    assert ear.said("a/sensor/e/state", "9.2") == {"lat": 48.1, "lon": 9.2}
    assert ear.said("a/sensor/n/state", "48.2") is None
    assert ear.said("a/sensor/e/state", "9.3", after_s=60) is None
    assert ear.said("a/number/gate/state", "nan") == {"level": 0, "ignored": {"level": "nan"}}
    assert ear.said("b/status", "offline") is None
    assert ear.said("b/sensor/anything/state", "1") == {}


def test_a_rise_counts_once_it_has_stood_and_a_fall_at_once(ear):
    ear = ear(ESPHOME)
    assert ear.said("a/number/gate/state", "8") == {}
    assert ear.said("a/sensor/x/state", "1", after_s=4) is None
    assert ear.said("a/sensor/x/state", "1", after_s=2) == {"level": 2}
    assert ear.said("a/number/gate/state", "4") == {"level": 1}
    assert ear.said("a/number/gate/state", "8") is None
    assert ear.said("a/status", "online", after_s=60) == {}  # it may have been taken back unheard
    assert ear.said("a/sensor/x/state", "1") is None
    assert ear.said("a/number/gate/state", "8") == {"level": 2}


def test_a_chatty_device_is_passed_on_only_now_and_then(ear):
    ear = ear(ESPHOME)
    heard = [ear.said("a/sensor/distance/state", "1", after_s=1) for _ in range(CHECK_IN_S)]
    assert heard.count({}) == 4


def test_tasmota_answers_in_capitals_and_sends_bare_words_too(ear):
    table = TASMOTA.replace("Dimmer", "Power2").replace("0, 50, 100", '"OFF", "ON", "BLINK"')
    ear = ear(table + 'mv = "ANALOG.Range"')
    assert ear.asked() == [("cmnd/a/POWER2", ""), ("cmnd/b/POWER2", "")]
    assert ear.said("stat/a/RESULT", {"POWER2": "ON"}) == {"level": 1}
    assert ear.said("tele/a/SENSOR", {"ANALOG": {"Range": 3700}}) == {"mv": 3700}
    assert ear.said("tele/b/LWT", "Offline") is None
    assert ear.said("stat/b/POWER2", "ON") == {}


@pytest.mark.parametrize(("key", "value", "other"), [("mv", 3.7, "volts"), ("volts", 3700, "mv")])
def test_volts_are_not_taken_for_millivolts(ear, key, value, other):
    ear = ear(CUSTOM + f'{key} = "v"')
    assert ear.said("field/a", {"v": value}) == {}
    assert f"a: gives {value} for `{key}`; name that key `{other}`" in ear.dialect.problem


def test_a_custom_message_counts_only_if_it_has_a_field(ear):
    ear = ear(CUSTOM + 'pct = { topic = "power/{id}" }')
    assert ear.said("field/a", {"status": "offline"}) is None
    assert ear.said("field/a", {"radar": {"gate": "6"}}) == {"level": 2}
    assert ear.said("power/a", "55") == {"pct": 55}
    assert ear.said("power/a", "155") == {"ignored": {"pct": 155}}
    assert isinstance(ear.read("field/a", "6 m")[0], Refused)


def test_a_device_is_asked_only_when_it_has_not_said_its_level(ear):
    ear, ask = ear(TASMOTA), ("cmnd/a/Dimmer", "")
    assert ask in ear.asked()
    for _ in range(5):
        ear.read("tele/a/STATE", {"Dimmer": 0})
        assert ask not in ear.asked(CHECK_IN_S)
    written(ear, 1)
    assert ask in ear.asked()
    assert sum(ask in ear.asked(CHECK_IN_S / 4) for _ in range(400)) <= 100 / 4 + 2
    ear.read("tele/a/LWT", "Online")
    assert ask in ear.asked()


def test_a_device_that_never_says_its_level_is_a_problem_until_it_does(ear):
    ear = ear(TASMOTA)
    for _ in range(10):
        ear.read("tele/a/STATE", {"POWER": "ON"}, after_s=CHECK_IN_S)
    assert "a: it is heard, but has not said its level" in ear.dialect.problem
    ear.read("tele/a/STATE", {"Dimmer": 0})
    assert ear.dialect.problem == ""


def test_a_charge_that_never_comes_is_a_problem_until_it_does(ear):
    ear = ear(ESPHOME + 'volts = "sensor/battery"')

    def problem_after(check_ins):
        for _ in range(check_ins):
            ear.read("a/number/gate/state", "2", after_s=CHECK_IN_S)
        return ear.dialect.problem

    remark = ear.read("a/sensor/battery_voltage/state", "3.9")[-1].remark
    assert "`level` at a/number/gate/state, `volts` at a/sensor/battery/state" in remark
    assert problem_after(11) == ""  # a gauge may be read only once an hour
    assert "not said its charge, which is only estimated; compare `volts`" in problem_after(2)
    ear.read("a/sensor/battery/state", "3.9")
    assert ear.dialect.problem == ""
    ear.dialect.reconnected()
    assert problem_after(50) == ""


def test_a_retained_charge_shows_that_its_topic_is_right(ear):
    ear = ear(ESPHOME + 'volts = "sensor/battery"')
    assert ear.said("a/sensor/battery/state", "3.9", retained=True) is None
    for _ in range(50):
        ear.read("a/number/gate/state", "2", after_s=CHECK_IN_S)
    assert ear.dialect.problem == ""


def test_a_zigbee_device_need_not_have_a_battery(ear):
    ear = ear(ZIGBEE)
    ear.read(INFO, bridge_info())
    for stamp in range(50):
        said = ear.said("zigbee2mqtt/a", {"range": "off", "last_seen": stamp}, after_s=CHECK_IN_S)
    assert (said, ear.dialect.problem) == ({"level": 0}, "")


def test_a_retained_set_is_a_problem_until_it_is_cleared(ear):
    ear = ear(TASMOTA)
    ear.read("cmnd/a/Dimmer", "0", retained=True)
    assert "'cmnd/a/Dimmer'" in ear.dialect.problem
    assert ear.said("tele/a/STATE", {"Dimmer": 50}) is None
    ear.read("cmnd/a/Dimmer", "")
    assert ear.dialect.problem == ""
    assert ear.said("tele/a/STATE", {"Dimmer": 50}) == {"level": 1}


@pytest.mark.parametrize(
    ("tables", "topics", "held"),
    [
        (ZIGBEE, ["zigbee2mqtt/a/set/range", "zigbee2mqtt/a/set"], "a:"),
        (CUSTOM.replace("{id}/set", "set").replace('gate":', '{id}":'), ["field/set"], "a (and 1"),
    ],
    ids=["two topics", "two devices"],
)
def test_every_retained_set_counts_for_every_device_that_takes_it(ear, tables, topics, held):
    ear = ear(tables)
    ear.read(INFO, bridge_info())
    for topic in topics:
        assert topic in ear.dialect.topics
        ear.read(topic, "off", retained=True)
    for topic in reversed(topics):
        assert ear.dialect.problem.startswith(held)
        assert written(ear, 1) == []
        ear.read(topic, "")
    assert ear.dialect.problem == ""


def test_a_device_that_connects_anew_is_asked_as_it_may_have_been_reset(ear):
    ear = ear(TASMOTA)
    ear.read("tele/a/STATE", {"Dimmer": 50})
    ear.read("tele/a/LWT", "Online")
    assert ("cmnd/a/Dimmer", "") in ear.asked()


def test_a_mask_must_be_exact_and_a_fraction_only_as_near_as_a_small_float(ear):
    ear = ear(CUSTOM.replace("0, 3, 6", "0, 100.1, 16777215"))
    assert ear.said("field/a", {"radar": {"gate": "100.099998"}}) == {"level": 1}
    assert ear.said("field/a", {"radar": {"gate": 2**24 - 1}}) == {"level": 2}
    assert ear.said("field/a", {"radar": {"gate": 2**24 - 4}})["level"] == 0


def zigbee_says(ear, **state):
    ear.read("zigbee2mqtt/a", {"last_seen": "2026-05-04T06:00:00Z"})
    return ear.said("zigbee2mqtt/a", {"last_seen": "2026-05-04T08:00:01+02:00", **state})


@pytest.mark.parametrize(
    "info",
    [
        bridge_info(),
        bridge_info(options={"filtered_optimistic": ["^range$"]}, cache_state=False),
    ],
)
def test_zigbee2mqtt_is_believed_with_the_right_options(ear, info):
    ear = ear(ZIGBEE)
    ear.read(INFO, info, retained=True)
    assert zigbee_says(ear, range="far", battery=80) == {"level": 2, "pct": 80}
    assert ear.said("zigbee2mqtt/a", {"last_seen": 2e12, "range": None, "battery": 80}) is None
    assert ear.dialect.problem == ""


def test_a_copy_that_follows_the_devices_word_at_once_is_no_sign_of_life(ear):
    ear = ear(ZIGBEE)
    ear.read(INFO, bridge_info(), retained=True)
    zigbee_says(ear, battery=80)
    again = {"last_seen": "2026-05-04T08:00:01+02:00", "battery": 80}
    (news,) = ear.read("zigbee2mqtt/a", again | {"range": None})
    assert "a copy from the cache" in news.remark
    assert ear.said("zigbee2mqtt/a", again | {"range": "far"})["level"] == 2


@pytest.mark.parametrize(
    ("info", "cure"),
    [
        (bridge_info(last_seen="disable"), "`last_seen: epoch` under `advanced`"),
        (bridge_info(output="attribute"), "`output: attribute_and_json`"),
        (
            bridge_info(options={"optimistic": False}),
            "`filtered_cache: [range]` for the device 'a'",
        ),
        (bridge_info(options={"filtered_cache": ["range"]}), "`optimistic: false`"),
        (bridge_info(names=["b"]), "no device 'a'"),
    ],
)
def test_zigbee2mqtt_is_neither_believed_nor_driven_without_them(ear, info, cure):
    ear = ear(ZIGBEE)
    ear.read(INFO, info, retained=True)
    assert zigbee_says(ear, range="far") is None
    assert written(ear, 1) == []
    assert cure in ear.dialect.problem


def test_zigbee2mqtt_is_not_believed_before_it_has_described_itself(ear):
    ear = ear(ZIGBEE)
    assert zigbee_says(ear, range="far") is None
    assert ear.asked() + ear.asked(60) == []
    assert "base_topic" in ear.dialect.problem


@pytest.mark.parametrize(
    ("expose", "problem", "asked"),
    [
        ({"type": "enum", "values": ["off", "near", "far"], "access": 7}, "", 2),
        ({"type": "enum", "values": ["off", "near", "far"], "access": 3}, "", 1),
        ({"type": "enum", "values": ["off", "near"], "access": 7}, "cannot be 'far'", 1),
        ({"type": "numeric", "value_min": 0, "value_max": 6, "access": 7}, "from 0 to 6", 1),
        ({"type": "enum", "access": 1}, "cannot set", 1),
    ],
)
def test_the_values_are_checked_against_what_the_device_exposes(ear, expose, problem, asked):
    ear, exposes = ear(ZIGBEE), [{"features": [{"property": "range", **expose}]}]
    ear.read(INFO, bridge_info())
    ear.read(DEVICES, [{"friendly_name": "a", "definition": {"exposes": exposes}}])
    assert problem in ear.dialect.problem
    assert bool(ear.dialect.problem) == bool(problem)
    assert bool(written(ear, 1)) != bool(problem)
    assert len(ear.asked()) == asked


@pytest.mark.parametrize("tables", [ESPHOME, TASMOTA, ZIGBEE, CUSTOM + 'pct = "abs(battery)"'])
def test_any_bytes_are_safe(ear, tables):
    ear, rng = ear(tables), Random(0)
    keys = "config advanced devices friendly_name definition exposes features property access type"
    keys += " values last_seen range battery Dimmer radar gate state filtered_cache value_min"
    leaves = [None, True, "a", "range", "enum", "numeric", 7, 10**400, float("nan"), "\ud800", ""]

    def junk(depth):
        if not depth or rng.random() < 0.2:
            return rng.choice(leaves)
        inner = {key: junk(depth - 1) for key in rng.sample(keys.split(), 4)}
        return inner if rng.random() < 0.8 else list(inner.values())

    topics = [topic.replace("+", "x") for topic in ear.dialect.topics] + ["a/number/gate/state"]
    for k in range(600):
        ear.read(INFO, bridge_info())
        raw = rng.choice([rng.randbytes(8), b"[" * 5000, *[json.dumps(junk(k % 4)).encode()] * 6])
        ear.dialect.read(rng.choice(topics), raw, False, k)
        ear.dialect.due(k)
