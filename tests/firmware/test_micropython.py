import json
import subprocess
from pathlib import Path

import pytest

from firmware_proto import BadMessage, Form, decode, encode
from tests.firmware.test_examples import running
from tests.support import ROOT, conda_program, run
from tests.wire.vectors import RULES

pytestmark = pytest.mark.slow
HOST = Path(__file__).with_name("micropython_host.py")


@pytest.fixture
def micropython(monkeypatch):
    monkeypatch.setenv("MICROPYPATH", f"{ROOT}/firmware_proto/micropython:.frozen")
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


def test_it_conforms_over_a_broker(micropython, broker):
    with running(micropython, HOST, "node", str(broker.port)):
        done = run("motesim", "conform", broker.url)
    assert done.returncode == 0, done.stdout
