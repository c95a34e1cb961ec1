import re
import shutil
import subprocess
from contextlib import closing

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


def test_the_brokers_files_keep_a_node_to_its_own_topics(tmp_path):
    passwords = tmp_path / "motegate.passwd"
    passwords.touch(0o600)
    for user in ("@gateway", "n1", "n2"):
        subprocess.run(
            [program("mosquitto_passwd", "mosquitto"), "-b", passwords, user, "word"], check=True
        )
    shutil.copy(DEPLOY / "mosquitto/motegate.acl", tmp_path)
    settings = (
        (DEPLOY / "mosquitto/motegate.conf").read_text().replace("/etc/mosquitto", str(tmp_path))
    )
    stand = Stand(tmp_path)
    with (
        Mosquitto(tmp_path, re.sub(r"(?m)^(listener|set_tcp_nodelay).*", "", settings)) as broker,
        closing(stand),
    ):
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
