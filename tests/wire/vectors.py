"""The spec's byte vectors, for every implementation's tests."""

import json
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "firmware_proto" / "vectors"
MESSAGES, FRAMES, RULES, SIGNING = (
    json.loads((FOLDER / f"{name}.json").read_text())
    for name in ("messages", "frames", "rules", "signing")
)


def name(vector):
    return f"{vector.get('framing', '')} {vector['name']}".strip()


def raw(vector):
    return vector["text"].encode() if "text" in vector else bytes.fromhex(vector["hex"])


def play(vector, make_node):
    """Put a node through one scenario of rules.json."""
    node = make_node(**vector["node"])
    for step in vector["steps"]:
        node.elapse(step["after_ms"])
        if "receive" in step:
            node.take(bytes.fromhex(step["receive"]))
        sent = node.report().hex() if node.report_due() else None
        assert (sent, node.wake_in_ms()) == (step.get("send"), step["wake_in_ms"]), step
