import json
import os
import subprocess
from pathlib import Path

import pytest

from firmware_proto import BadMessage, Form, decode, encode
from sim_nodes.live.mosquitto import Mosquitto
from tests.firmware.test_examples import running
from tests.support import ROOT, conda_program, program, run, until
from tests.wire.vectors import RULES, SIGNING

pytestmark = pytest.mark.slow
HOST = Path(__file__).with_name("micropython_host.py")
BOARD = Path(__file__).with_name("board")


@pytest.fixture
def micropython(monkeypatch):
    """With UMQTT set to a folder that holds the real `umqtt`, that is used."""
    folders = os.environ.get("UMQTT", BOARD), BOARD, ROOT / "firmware_proto/micropython", ".frozen"
    monkeypatch.setenv("MICROPYPATH", ":".join(map(str, folders)))
    return conda_program("micropython", "micropython")


def as_json(hex):
    try:
        return encode(decode(bytes.fromhex(hex))[0], Form.JSON).decode()
    except BadMessage:
        return "broken"


def test_it_keeps_the_rules_of_the_vectors(micropython):
    vectors = [
        vector
        | {
            "steps": [
                s | {"receive": as_json(s["receive"])} if "receive" in s else s
                for s in vector["steps"]
            ]
        }
        for vector in RULES
    ]
    done = subprocess.run(
        [micropython, HOST, "vectors"], input=json.dumps(vectors), capture_output=True, text=True
    )
    for vector, steps in zip(RULES, json.loads(done.stdout), strict=True):
        for step, (sent, wake_in_ms) in zip(vector["steps"], steps, strict=True):
            expected = decode(bytes.fromhex(step["send"]))[0] if "send" in step else None
            assert (sent and decode(json.dumps(sent).encode())[0], wake_in_ms) == (
                expected,
                step["wake_in_ms"],
            ), vector["name"]


def test_a_receiver_with_no_fix_does_not_spoil_the_report(micropython):
    script = "import motegate; print(motegate.Rules(7, 4, 4, 9).report({'lat': float('nan')}))"
    report, _ = decode(subprocess.check_output([micropython, "-c", script]))
    assert (report.level, report.lat) == (4, None)


def test_the_example_conforms_on_a_broker_that_limits_the_keepalive(micropython, tmp_path):
    with (
        Mosquitto(tmp_path, "allow_anonymous true\nmax_keepalive 60") as broker,
        running(micropython, HOST, "main", str(broker.port), "any"),
    ):
        done = run("motesim", "conform", broker.url)
    assert done.returncode == 0, done.stdout
    assert "3,700 mV" in done.stdout


def test_a_node_with_a_key_conforms(micropython, broker):
    key = SIGNING["keys"][0]["key"]
    with running(micropython, HOST, "signing", str(broker.port), key):
        done = run("motesim", "conform", broker.url, "--key", key)
    assert (done.returncode, "pass  no_wrap" in done.stdout) == (0, True), done.stdout


def test_the_example_outlives_a_wrong_password_and_a_broker_that_restarts(micropython, tmp_path):
    users, said = tmp_path / "users", tmp_path / "said"

    def set_password(password):
        passwd = program("mosquitto_passwd", "mosquitto")
        subprocess.run([passwd, "-b", "-c", users, "esp-1", password], check=True)

    set_password("another")
    with (
        Mosquitto(tmp_path, f"allow_anonymous true\npassword_file {users}") as broker,
        said.open("w") as console,
        running(micropython, HOST, "main", str(broker.port), "mine", stdout=console),
    ):
        until(lambda: "refused the user name or the password" in said.read_text())
        set_password("mine")
        for _ in range(2):
            broker.stop()
            broker.start()
            done = run("motesim", "conform", broker.url, "--only", "new_number")
            assert done.returncode == 0, done.stdout
