"""What a real broker is left holding."""

import json
import math
import re
import signal
import subprocess
from dataclasses import replace

import pytest

from gateway import load_site
from gateway.daemon.home_assistant.devices import devices, escaped, state_payload
from gateway.model.errors import InputError
from gateway.model.settings import HomeAssistantSettings
from gateway.model.troubles import Trouble
from sim_nodes.live.mosquitto import Mosquitto
from tests.daemon.test_mqtt import table
from tests.home_assistant.motes import Motes
from tests.snapshots import node, snapshot, target
from tests.support import ROOT, program, small_site, until

TABLE = "[home_assistant]\n"
OURS, STATES = "homeassistant/device/motegate-motegate", "motegate/home_assistant"


def held(peer):
    """What the broker retains, as far as a peer that has heard it all can tell."""
    latest = {message.topic: message.payload for message in list(peer.heard)}
    return {topic: payload for topic, payload in latest.items() if payload}


def announced(peer):
    return {topic.split("/")[3] for topic in held(peer) if topic.startswith(f"{OURS}/")}


def is_online(peer):
    return held(peer).get(f"{STATES}/availability") == b"online"


def states(seen):
    site = small_site(home_assistant=HomeAssistantSettings())
    return {each.key: json.loads(state_payload(each)) for each in devices(seen, site, ())}


def test_ids_are_escaped_one_to_one():
    ids = ["a.b", "a:b", "a_b", "a-b", "a_2eb", "A.b", "a b", "é", "#/+", "é" * 99, "é" * 100]
    assert len(set(map(escaped, ids))) == len(ids)
    assert all(re.fullmatch(r"[A-Za-z0-9_-]{1,192}", escaped(id)) for id in ids)


def test_what_is_not_known_is_not_given():
    nodes = (
        node("live"),
        node("silent", "silent"),
        node("expected", "expected", heard_ago_s=None),
        node("dead", "flat", heard_ago_s=400),
        node("low", "flat"),
        node("noise", "new"),
    )
    found = states(snapshot(nodes=nodes, life_left_h=math.inf))
    assert [key for key, state in found.items() if "charge" in state] == ["node-live", "node-low"]
    assert (found["site"]["life"], "node-noise" in found) == (None, False)
    bare = snapshot(targets=(target("gate", "uncovered"), replace(target("well"), watchers=2)))
    assert [states(bare)[f"target-{id}"]["problem"] for id in ("gate", "well")] == ["ON", "ON"]
    assert states(replace(bare, mode="starting"))["target-gate"] == {}
    for kind, shown in (("waiting", None), ("uncovered", "ON")):
        named = replace(bare, mode="starting", troubles=(Trouble(kind, "", "", targets=("gate",)),))
        assert states(named)["target-gate"].get("problem") == shown


def test_it_needs_a_broker(example):
    example.write_text(re.sub(r"(?ms)^\[mqtt\].*", "", example.read_text()) + TABLE)
    with pytest.raises(InputError, match=r"home_assistant: needs a broker; add \[mqtt\]"):
        load_site(example)


def test_it_publishes_changes_and_removes_what_is_gone_and_only_its_own(stand, broker):
    peer = stand.peer(broker.port)
    others = {
        "homeassistant/device/motegate-motegate_2fb/site/config": b"another site's",
        "homeassistant/device/lamp/config": b"another program's",
        f"{STATES}/status": b"of a site with a longer prefix",
    }
    left = {f"{OURS}/node-old/config": b"{}", f"{STATES}/target-old": b"{}"}
    for topic, payload in (others | left).items():
        peer.client.publish(topic, payload, retain=True)
    with Motes(peer, a={"pct": 80}):
        daemon = stand.daemon(table(broker) + TABLE)
        until(lambda: announced(peer) == {"site", "target-gate", "node-a"})
        until(lambda: held(peer).keys().isdisjoint(left) and is_online(peer))
        until(lambda: json.loads(held(peer)[f"{STATES}/node-a"]).get("level") == 1)
        assert len(peer.on(f"{OURS}/node-a/config")) == 1
        assert peer.on(f"{STATES}/node-a").count(held(peer)[f"{STATES}/node-a"]) == 1
        peer.client.publish("homeassistant/status", "online")
        until(lambda: len(peer.on(f"{OURS}/node-a/config")) == 2)

        daemon.edit(TABLE, f"{TABLE}nodes = false\n")
        daemon.client.reload()
        until(lambda: announced(peer) == {"site", "target-gate"})
        daemon.edit(f"{TABLE}nodes = false\n", "")
        daemon.client.reload()
        daemon.says("taken out of Home Assistant")
    daemon.process.terminate()
    daemon.process.wait(30)
    late = stand.peer(broker.port)
    late.client.publish("end", "end")
    until(lambda: late.on("end"))
    assert {topic: kept for topic, kept in held(late).items() if "assistant" in topic} == others


def test_it_outlives_the_broker_and_its_death_is_seen(stand, broker):
    daemon = stand.daemon(table(broker) + TABLE)
    first = stand.peer(broker.port)
    until(lambda: is_online(first))
    broker.stop()
    broker.start()
    peer = stand.peer(broker.port)
    until(lambda: is_online(peer))
    assert announced(peer) == {"site", "target-gate"}
    daemon.process.kill()
    until(lambda: not is_online(peer))


@pytest.mark.slow
def test_a_long_start_removes_a_target_that_is_gone_but_waits_for_a_node(stand, broker):
    peer = stand.peer(broker.port)
    for key in ("node-old", "target-old"):
        peer.client.publish(f"{OURS}/{key}/config", b"{}", retain=True)
    stand.daemon(table(broker) + TABLE, check_in_s=900)
    until(lambda: is_online(peer))
    assert announced(peer) == {"site", "target-gate", "node-old"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "name", "topic", "shown"),
    [
        ("daemon.home_assistant.feed", "state_payload", "availability", b"offline"),
        ("control.views", "target_views", "site", b"has had an error"),
    ],
)
def test_a_fault_of_our_own_leaves_no_old_state_looking_fresh(
    stand, broker, module, name, topic, shown
):
    fault, peer = stand.folder / "fault", stand.peer(broker.port)
    prelude = (
        f"import os, gateway.{module} as m; real = m.{name}\n"
        f"m.{name} = lambda it: 1 / 0 if os.path.exists({str(fault)!r}) else real(it)"
    )
    stand.daemon(table(broker) + TABLE, prelude=prelude)
    until(lambda: is_online(peer))
    fault.touch()
    until(lambda: shown in held(peer)[f"{STATES}/{topic}"])


@pytest.mark.slow
def test_an_observer_announces_nothing_and_a_new_prefix_moves_the_devices(stand, broker):
    peer = stand.peer(broker.port)
    observer = stand.daemon(table(broker) + TABLE, "--observe", name="observer").linked()
    until(lambda: observer.status()["uptime_s"] > 1)
    assert peer.heard == []
    daemon = stand.daemon(table(broker) + TABLE)
    until(lambda: is_online(peer))
    daemon.edit(TABLE, f'prefix = "b"\n{TABLE}')
    daemon.client.reload()
    until(lambda: held(peer).get("b/home_assistant/availability") == b"online")
    assert announced(peer) == set()


@pytest.mark.slow
def test_a_second_gateway_on_the_prefix_removes_nothing(stand, broker):
    peer = stand.peer(broker.port)
    stand.daemon(table(broker) + TABLE)
    until(lambda: is_online(peer))
    second = stand.daemon(table(broker) + TABLE, name="second")
    second.trouble("link_conflict")
    (second.site_file.parent / "targets.csv").write_text("id,x,y\nwell,0,0\n")
    second.client.reload()
    until(lambda: second.status()["uptime_s"] > 3)
    assert (b"" in peer.on(f"{OURS}/target-gate/config"), is_online(peer)) == (False, False)


@pytest.mark.slow
def test_a_denial_is_a_trouble_and_the_shipped_access_list_cures_it(stand):
    acl, passwords = stand.folder / "acl", stand.folder / "passwords"
    shipped = (ROOT / "deploy/mosquitto/motegate.acl").read_text()
    acl.write_text(re.sub(r"(?m)^topic .*homeassistant.*", "", shipped))
    passwords.touch(0o600)
    for user in ("@gateway", "@homeassistant"):
        command = [program("mosquitto_passwd", "mosquitto"), "-b", passwords, user, "word"]
        subprocess.run(command, check=True)
    with Mosquitto(stand.folder, f"password_file {passwords}\nacl_file {acl}") as broker:
        peer = stand.peer(broker.port, "@homeassistant", "word")
        login = 'username = "@gateway"\npassword_env = "WORD"'
        daemon = stand.daemon(table(broker, login) + TABLE, env={"WORD": "word"})
        assert f"{OURS}/+/config" in daemon.trouble("discovery_failed")["cure"]
        assert (is_online(peer), daemon.troubles("link_down")) == (False, [])
        acl.write_text(shipped)
        broker._process.send_signal(signal.SIGHUP)
        daemon.gets_over("discovery_failed")
        until(lambda: is_online(peer) and announced(peer) == {"site", "target-gate"})
        peer.client.publish("homeassistant/status", "online")
        until(lambda: len(peer.on(f"{OURS}/site/config")) == 2)
