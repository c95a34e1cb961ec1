import re
import subprocess
import sys
from contextlib import closing

import pytest

from gateway import load_site
from sim_nodes.live.mosquitto import Mosquitto
from tests.daemon.stand import Stand
from tests.support import BIN, ROOT, program, until

DEPLOY = ROOT / "deploy"


def output(*command):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    return done.returncode, done.stdout


def test_the_scripts_pass_shellcheck():
    scripts = [*DEPLOY.glob("*.sh"), ROOT / "tests/install-packages", ROOT / ".ci/run"]
    assert output(program("shellcheck", "shellcheck"), *scripts) == (0, "")


def test_the_unit_is_valid_hardened_and_leaves_serial_ports_usable(tmp_path):
    analyze, text = program("systemd-analyze", "systemd"), (DEPLOY / "motegate.service").read_text()
    unit = tmp_path / "motegate.service"
    unit.write_text(text.replace("/opt/motegate/current/bin", str(BIN)))
    assert output(analyze, "verify", "--man=no", unit) == (0, "")
    _, report = output(analyze, "security", "--offline=true", unit)
    assert float(re.search(r"exposure level for motegate.service: ([\d.]+)", report)[1]) <= 3
    settings = set(text.splitlines())
    assert {
        "SupplementaryGroups=dialout",
        "DeviceAllow=char-ttyUSB rw",
        "DeviceAllow=char-ttyACM rw",
    } <= settings
    assert not any(line.startswith(("PrivateDevices", "PrivateUsers")) for line in settings)


def test_the_shipped_site_reads():
    assert load_site(DEPLOY / "site.toml").mqtt.username == "@gateway"


def test_the_extras_are_read_from_the_project_and_from_what_is_installed():
    offered = output(sys.executable, DEPLOY / "extras.py", "offered", ROOT / "pyproject.toml")[1]
    assert {"alerts", "gis", "plot", "xlsx", "dev"} - set(offered.split()) == {"dev"}
    assert "xlsx" in output(sys.executable, DEPLOY / "extras.py", "installed")[1].split()
    assert offered in output(DEPLOY / "install.sh", "--help")[1]


@pytest.fixture
def stand(tmp_path):
    with closing(Stand(tmp_path)) as made:
        yield made


@pytest.fixture
def broker(tmp_path):
    """With the shipped files, and the access list's example for an id with colons."""
    passwords = tmp_path / "motegate.passwd"
    passwords.touch(0o600)
    for user in ("@gateway", "@others", "n1", "n2", "a4-cf-12-0b-7e-01"):
        subprocess.run(
            [program("mosquitto_passwd", "mosquitto"), "-b", passwords, user, "word"], check=True
        )
    access = (DEPLOY / "mosquitto/motegate.acl").read_text()
    (tmp_path / "motegate.acl").write_text(re.sub(r"(?m)^#   ", "", access))
    settings = (
        (DEPLOY / "mosquitto/motegate.conf").read_text().replace("/etc/mosquitto", str(tmp_path))
    )
    with Mosquitto(tmp_path, re.sub(r"(?m)^(listener|set_tcp_nodelay).*", "", settings)) as running:
        yield running


def test_other_programs_keep_their_topics_but_cannot_speak_for_a_node(stand, broker):
    gateway, other = (stand.peer(broker.port, user, "word") for user in ("@gateway", "@others"))
    for topic in ("motegate/up/n1", "motegate/down/n1", "zigbee2mqtt/lamp"):
        other.client.publish(topic, b"on")
    assert until(lambda: other.on("zigbee2mqtt/lamp"))
    gateway.client.publish("motegate/summary", b"well")
    assert until(lambda: other.on("motegate/summary"))
    assert [message.topic for message in until(lambda: gateway.heard)] == ["motegate/summary"]


def test_a_node_whose_id_has_colons_can_be_given_a_login(stand, broker):
    gateway = stand.peer(broker.port, "@gateway", "word")
    node = stand.peer(broker.port, "a4-cf-12-0b-7e-01", "word")
    node.client.publish("motegate/up/a4:cf:12:0b:7e:01", b"report")
    gateway.client.publish("motegate/down/a4:cf:12:0b:7e:01", b"command")
    assert until(lambda: gateway.on("motegate/up/a4:cf:12:0b:7e:01") and node.heard)


def test_the_brokers_files_keep_a_node_to_its_own_topics(stand, broker):
    assert (
        stand.peer(broker.port).refusal
        == stand.peer(broker.port, "n1", "wrong").refusal
        == "Not authorized"
    )
    gateway, node = (
        stand.peer(broker.port, "@gateway", "word"),
        stand.peer(broker.port, "n1", "word"),
    )
    for topic in ("up/n2", "down/n2", "down/n1", "status", "up/n1"):
        node.client.publish(f"motegate/{topic}", b"from n1")
    assert [message.topic for message in until(lambda: gateway.heard)] == ["motegate/up/n1"]
    for topic in ("down/n2", "down/n1"):
        gateway.client.publish(f"motegate/{topic}", b"from the gateway")
    assert [message.topic for message in until(lambda: node.heard)] == ["motegate/down/n1"]
