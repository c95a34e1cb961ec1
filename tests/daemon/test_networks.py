"""The real daemon on real brokers, with several kinds of link in one site."""

import base64
import json
import select
import subprocess
from dataclasses import replace

import pytest

from firmware_proto import Form, Report, decode, encode
from gateway.model.errors import InputError
from gateway.model.networks import LorawanSettings
from gateway.model.settings import MqttSettings
from sim_nodes import Rig
from sim_nodes.live.mosquitto import Mosquitto
from tests.readers.sites import HARDWARE, read
from tests.support import BIN, program, run, small_site, until

EUI = "00aa00bb00cc0007"
ROOT = f"application/app/device/{EUI}"
TABLE = '[[lorawan]]\nserver = "chirpstack"\nurl = "{url}"\napplication = "app"\n'


def uplink(f_cnt, **keys):
    data = base64.b64encode(encode(Report(None, 7, 0, 0, 0, **keys), Form.TINY)).decode()
    return json.dumps({"fPort": 10, "fCnt": f_cnt, "data": data, "rxInfo": ["x" * 20_000]})


def test_a_node_is_probed_shown_and_sniffed_and_a_restart_keeps_its_ration(stand, broker):
    tables = TABLE.format(url=broker.url)
    daemon, peer = stand.daemon(tables, check_in_s=60).linked(), stand.peer(broker.port)
    with subprocess.Popen(
        [BIN / "motegate", "sniff", daemon.site_file], stdout=subprocess.PIPE, text=True
    ) as sniff:
        try:
            peer.client.publish(f"{ROOT}/event/up", uplink(1, pct=80))
            (downlink,) = until(lambda: peer.on(f"{ROOT}/command/down"))
            until(lambda: peer.client.publish(f"{ROOT}/event/join", "{}") and has_output(sniff))
            assert "it has joined" in sniff.stdout.readline()
        finally:
            sniff.kill()
    assert decode(base64.b64decode(json.loads(downlink)["data"]))[0].level is None
    assert {message.topic.split("/")[0] for message in peer.heard} == {"application"}
    (node,) = daemon.status()["nodes"]
    assert (node["id"], node["pct"], node["downlinks_left"]) == (EUI, 80, 9)
    assert "downlinks left" in run("motegate", "status", daemon.site_file).stdout

    daemon.process.terminate()
    daemon.process.wait()
    assert "works" in run("motegate", "check", daemon.site_file, "--connect").stdout
    daemon = stand.daemon(tables, check_in_s=60).linked()
    peer.client.publish(f"{ROOT}/event/up", uplink(2))
    until(lambda: daemon.status()["nodes"][0]["downlinks_left"] == 8)


@pytest.mark.slow
def test_reports_that_keep_coming_on_the_wrong_port_are_a_trouble(stand, broker):
    tables = TABLE.format(url=broker.url) + "f_port = 2\n"
    daemon, peer = stand.daemon(tables).linked(), stand.peer(broker.port)

    def dropped():
        peer.client.publish(f"{ROOT}/event/up", uplink(1))
        return [each for each in daemon.status()["troubles"] if each["kind"] == "dropped"]

    (trouble,) = until(dropped)
    assert "a report on port 10, but `f_port` is 2" in trouble["cause"]
    assert trouble["nodes"] == [EUI]


def has_output(process):
    return select.select([process.stdout], [], [], 0.2)[0]


def test_nodes_on_two_brokers_are_answered_and_only_the_first_has_the_feeds(
    stand, broker, tmp_path
):
    (tmp_path / "second").mkdir()
    with Mosquitto(tmp_path / "second") as second:
        daemon = stand.daemon("".join(f'[[mqtt]]\nurl = "{b.url}"\n' for b in (broker, second)))
        peers = stand.peer(broker.port), stand.peer(second.port)
        assert [peer.ask(id).id for peer, id in zip(peers, "ab", strict=True)] == ["a", "b"]
        until(lambda: peers[0].on("motegate/summary"))
        assert peers[1].on("motegate/summary") == []
        assert [node["link"] for node in daemon.status()["nodes"]] == [broker.url, second.url]


@pytest.mark.parametrize("server", ["chirpstack", "things-stack"])
def test_the_rig_hands_over_from_a_quick_node_to_a_slow_one_on_lorawan(server):
    program("mosquitto", "mosquitto")
    site = small_site()
    network = LorawanSettings(
        broker=MqttSettings("mqtt://unused"), server=server, application="app", hw=("lora",)
    )
    site = replace(
        site,
        targets=site.targets[:1],
        hardware=site.hardware | {"lora": replace(site.hardware["default"], check_in_s=120)},
        nodes=(replace(site.nodes[0], hw="lora"), site.nodes[1]),
        lorawan=(network,),
    )
    with Rig(site) as rig:
        rig.wait_covered()
        assert [node["kind"] for node in rig.status()["nodes"]] == ["lorawan", "wire"]
        assert run("motegate", "hold", rig.site_file, "a", 0).returncode == 0
        rig.wait_for(lambda: rig.levels() == {"b": 1})
        assert run("motegate", "release", rig.site_file, "a").returncode == 0
        rig.kill("b")
        rig.wait_for(lambda: rig.levels() == {"a": 1})
        assert rig.breaches() == []


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        (TABLE + 'hw = "lorra"', "there is no table [hardware.lorra]"),
        (TABLE + "downlinks_a_day = 1", "from 4"),
        (TABLE + 'password_env = "KEY"', "a password needs one"),
        (TABLE.replace('"app"', '"a/#"'), "with no +, # or /"),
        (TABLE + TABLE, "named twice"),
        ('[[mqtt]]\nurl = "{url}"\n' * 2, "a second time"),
        ("check_in_s = 900\nsleep_check_in_s = 60", "is under check_in_s"),
    ],
)
def test_a_mistake_in_the_site_is_refused_with_its_cure(tmp_path, tables, said):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, tables=HARDWARE + tables.format(url="mqtt://host"))
    assert said in str(refusal.value)


def test_an_eui_in_the_node_file_stays_text(tmp_path):
    euis = ["0000000000000007", "00000000000001e5", "70B3D57ED0000001"]
    nodes = "id,x,y\n" + "".join(f"{eui},0,0\n" for eui in euis)
    site = read(tmp_path, nodes, tables=HARDWARE + TABLE.format(url="mqtt://host")).site
    assert ([node.id for node in site.nodes], site.lorawan[0].euis) == (euis, (euis[2],))
