import json
import socket

import msgpack
import pytest

from sim_nodes.live.mosquitto import Mosquitto
from tests.daemon.stand import report
from tests.support import run, until


def table(broker, more=""):
    return f'[mqtt]\nurl = "{broker.url}"\n{more}\n'


def test_both_links_at_once_and_a_clean_goodbye(stand, broker):
    cable, peer = stand.cable(), stand.peer(broker.port)
    daemon = stand.daemon(table(broker) + cable.table)
    assert (peer.ask("a").id, cable.ask("b").id) == ("a", "b")
    daemon.process.terminate()
    assert daemon.process.wait(30) == 0
    late = stand.peer(broker.port)
    assert until(lambda: late.on("motegate/status")) == [b"offline"]
    assert late.on("motegate/down/a") == []


def test_a_retained_oversized_or_misnamed_report_is_dropped(stand, broker):
    peer = stand.peer(broker.port)
    peer.client.publish("motegate/up/ghost", report("ghost"), retain=True)
    until(lambda: peer.on("motegate/up/ghost"))
    daemon = stand.daemon(table(broker)).linked()
    peer.client.publish("motegate/up/big", b"\x80" * 5_000_000)
    peer.client.publish("motegate/up/a", report("b"))
    peer.ask()
    status = daemon.status()
    assert (status["dropped"], [node["id"] for node in status["nodes"]]) == (
        {"retained": 1, "size": 1, "id": 1},
        ["a"],
    )


def test_two_sites_share_a_broker_and_a_clash_of_prefixes_is_reported(stand, broker):
    first = stand.daemon(table(broker)).linked()
    second = stand.daemon(table(broker), name="second").linked()
    for daemon in (first, second):
        daemon.says("another gateway uses the prefix")
        assert "is down" not in daemon.log()


def test_it_starts_before_the_broker_and_outlives_its_restart(stand, broker):
    broker.stop()
    daemon = stand.daemon(table(broker))
    daemon.says("is the server running?")
    for _ in range(2):
        broker.start()
        peer = stand.peer(broker.port)
        peer.ask()
        assert until(lambda peer=peer: peer.on("motegate/status"))[-1] == b"online"
        broker.stop()


def test_data_reaches_its_topic_and_its_file_whatever_it_holds(stand, broker):
    peer = stand.peer(broker.port)
    daemon = stand.daemon(table(broker), top='data_file = "data.jsonl"').linked()
    peer.ask(
        data={
            "t": float("nan"),
            "raw": b"\0\xff",
            1: msgpack.ExtType(5, b"x"),
            "text": 'a\n"\u2028',
        }
    )
    expected = {"t": None, "raw": "AP8=", "1": {"ext": 5, "data": "eA=="}, "text": 'a\n"\u2028'}
    assert json.loads(until(lambda: peer.on("motegate/data/a"))[0]) == expected
    file = daemon.site_file.with_name("data.jsonl")
    line = until(lambda: file.exists() and file.read_text().splitlines())[0]
    assert (json.loads(line)["node"], json.loads(line)["data"]) == ("a", expected)


def test_the_summary_is_retained_and_events_are_published(stand, broker):
    peer = stand.peer(broker.port)
    stand.daemon(table(broker)).linked()
    peer.ask(cmd=peer.ask().cmd, level=1)
    kinds = {"node_joined", "node_silent", "target_uncovered"}
    until(lambda: kinds <= {json.loads(event)["kind"] for event in peer.on("motegate/events")})
    late = stand.peer(broker.port)
    until(
        lambda: any(
            json.loads(each)["health"] == "uncovered" for each in late.on("motegate/summary")
        )
    )
    assert any(message.retain for message in late.heard if message.topic == "motegate/summary")


def test_an_observer_publishes_nothing(stand, broker):
    peer = stand.peer(broker.port)
    daemon = stand.daemon(table(broker), "--observe").linked()
    until(
        lambda: (
            peer.client.publish("motegate/up/a", report(data=1)) and daemon.status()["life_left_h"]
        )
    )
    assert {message.topic for message in peer.heard} == {"motegate/up/a"}


@pytest.mark.parametrize(
    ("without", "outcome"),
    [
        ("nothing", "is up"),
        ("ca_file", "name its authority's certificate in `ca_file`"),
        ("_file = 'KEYS/client", "cert_file"),
        ("password_file", "check `username` and the password"),
    ],
)
def test_tls_is_verified_and_the_password_is_never_shown(stand, keys, without, outcome):
    settings = (
        f"cafile {keys}/ca.crt\ncertfile {keys}/broker.crt\nkeyfile {keys}/broker.key\n"
        f"require_certificate true\npassword_file {keys}/passwords"
    )
    lines = [
        "username = 'gw'",
        "ca_file = 'KEYS/ca.crt'",
        "cert_file = 'KEYS/client.crt'",
        "key_file = 'KEYS/client.key'",
        "password_file = 'KEYS/password'",
    ]
    more = "\n".join(line.replace("KEYS", str(keys)) for line in lines if without not in line)
    with Mosquitto(stand.folder, settings) as broker:
        daemon = stand.daemon(table(broker, more).replace("mqtt://", "mqtts://"))
        daemon.says(outcome)
        shown = (
            daemon.log()
            + json.dumps(daemon.status())
            + run("motegate", "check", daemon.site_file, "--json").stdout
        )
    assert "s3cret" not in shown


def test_a_password_may_come_from_the_environment(stand, keys):
    with Mosquitto(stand.folder, f"password_file {keys}/passwords") as broker:
        more = "username = 'gw'\npassword_env = 'WORD'"
        daemon = stand.daemon(table(broker, more), env={"WORD": "s3cret-word"}).linked()
        assert "s3cret" not in daemon.log()


def test_a_hang_up_in_the_tls_handshake_is_explained_and_tried_again(stand):
    with socket.create_server(("127.0.0.1", 0)) as server:
        daemon = stand.daemon(f'[mqtt]\nurl = "mqtts://127.0.0.1:{server.getsockname()[1]}"')
        for _ in range(3):
            server.accept()[0].close()
        daemon.says("in the TLS handshake")
    assert daemon.process.poll() is None
