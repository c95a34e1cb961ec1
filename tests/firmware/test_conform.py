"""The simulated mote passes every trial, and a mote with one flaw fails the trial for it."""

import asyncio
import subprocess
from contextlib import suppress
from itertools import count
from xml.etree import ElementTree

import pytest

from firmware_proto import BadMessage, Form, NodeRules, decode, encode, sign, verify
from firmware_proto.signing import unverified
from gateway.model.settings import MqttSettings, SerialSettings
from sim_nodes.conform.bench import Bench
from sim_nodes.conform.rules import TRIALS
from sim_nodes.conform.session import try_node
from sim_nodes.conform.signing import SIGNING_TRIALS
from sim_nodes.live.carriers import carrier_for
from tests.support import BIN, run

KEY = bytes(range(16))
RULES = [name for name in TRIALS if name not in ("power_on", "readings")]


class Flawed(NodeRules):
    """Breaks the rule that the trial named `flaw` is for."""

    def __init__(self, flaw, id):
        super().__init__(id, 4, count(1).__next__, every_ms=100)
        self.flaw = flaw

    def receive(self, payload, now):
        flaw, level = self.flaw, self.level
        try:
            command, _ = decode(payload)
        except BadMessage:
            self.level = 0 if flaw == "noise" else level
            return
        if (flaw == "unknown_keys" and (b'"z"' in payload or payload[0] == 0x99)) or (
            flaw == "number_widths" and (b"1.0" in payload or b"\xca\x3f\x80" in payload)
        ):
            return
        if (flaw == "wrap" and command.cmd < self.cmd) or (
            flaw == "lease_renews" and command.cmd == self.cmd
        ):
            return
        changes = {
            "new_number": {"level": level},
            "interval": {"every_ms": 100},
            "other_boot": {"boot": self.boot},
            "other_id": {"id": self.id},
            "probe": {"level": command.level or 0},
            "top_level": {"level": (command.level or 0) % 256},
            "lease_ends": {"lease_ms": 0},
        }
        if flaw == "old_number" or (flaw == "same_number" and command.cmd == self.cmd):
            self.cmd = command.cmd - 1
        report_at = self.report_at
        self.take(command._replace(**changes.get(flaw, {})), now)
        self.report_at = report_at if flaw == "prompt" else self.report_at

    def tick(self, now):
        if self.flaw == "lease_never_lowers" and now >= self.lease_ends_at:
            self.level = 0
        super().tick(now)
        self.n = 0 if self.flaw == "counter" else self.n


class Signing(Flawed):
    """Likewise, for a node that signs. The flaw in its tags is that it compares too few bytes."""

    def __init__(self, flaw, id):
        super().__init__(flaw, id)
        self._signs = flaw not in ("lease_replayed", "no_wrap")

    def receive(self, payload, now):
        if self.flaw == "tags" and payload[:5] == sign(KEY, unverified(payload))[:5]:
            payload = sign(KEY, unverified(payload))
        with suppress(BadMessage):
            super().receive(verify(KEY, payload), now)


async def trial_of(flaw, trial, link, form, key=None):
    loop = asyncio.get_running_loop()
    node = (Signing if key else Flawed)(flaw, None if form is Form.TINY else "a")
    carrier = carrier_for(link, lambda _, payload: node.receive(payload, loop.time()))

    async def live():
        while True:
            node.tick(loop.time())
            if loop.time() >= node.report_at:
                message = encode(node.report(loop.time()), form)
                carrier.send("a", sign(key, message) if key else message)
            await asyncio.sleep(0.005)

    await carrier.open()
    living = asyncio.create_task(live())
    (result,) = [each async for each in try_node(Bench(link, None, 200, key=key), [trial], 30)]
    living.cancel()
    await carrier.close()
    return result


@pytest.mark.parametrize(
    ("flawed", "form", "skips"),
    [(False, Form.JSON, []), (True, Form.JSON, []), (True, Form.TINY, ["counter", "other_id"])],
)
def test_each_trial_fails_for_its_flaw_and_only_then(tmp_path, flawed, form, skips):
    async def all_at_once():
        return await asyncio.gather(
            *(
                trial_of(name * flawed, name, SerialSettings(str(tmp_path / name)), form)
                for name in RULES
            )
        )

    results = asyncio.run(all_at_once())
    assert [result.name for result in results if result.skipped] == skips
    assert [r for r in results if not r.skipped and ("; sent " in r.failure) != flawed] == []


def test_each_trial_of_signing_fails_for_its_flaw_and_only_then(tmp_path):
    cases = [(name * flawed, name) for name in SIGNING_TRIALS for flawed in (False, True)]

    async def all_at_once():
        links = (SerialSettings(str(tmp_path / str(k))) for k in count())
        return await asyncio.gather(*(trial_of(*c, next(links), Form.COMPACT, KEY) for c in cases))

    results = asyncio.run(all_at_once())
    assert ["; sent " in result.failure for result in results] == [False, True] * 3


def test_a_tiny_node_is_tried_on_the_plain_topics(broker):
    link = MqttSettings(broker.url)
    result = asyncio.run(trial_of("", "new_number", link, Form.TINY))
    assert (result.failure, result.skipped) == ("", "")


def test_the_simulated_mote_passes_over_a_broker_and_junit_is_written(example, broker):
    example.write_text(
        example.read_text().partition("[[serial]]")[0].replace("check_in_s = 5", "check_in_s = 0.2")
        + f'[mqtt]\nurl = "{broker.url}"'
    )
    perfect = ("--loss", "0", "--doubles", "0")
    with subprocess.Popen([BIN / "motesim", "motes", example, "--only", "n1", *perfect]) as motes:
        try:
            done = run(
                "motesim",
                "conform",
                broker.url,
                "--every-ms",
                150,
                "--junit",
                example.with_name("j.xml"),
            )
        finally:
            motes.terminate()
    assert done.returncode == 0, done.stdout
    assert ElementTree.parse(example.with_name("j.xml")).getroot().attrib == {
        "name": "n1",
        "tests": str(len(TRIALS)),
        "failures": "0",
        "skipped": "1",
    }
