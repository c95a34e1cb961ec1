"""The soak of signing nodes passes, and fails when a rule against forgers is broken."""

import pytest

from firmware_proto import NodeRules, signing
from gateway.control.node import session
from gateway.links.keyring import Keyring
from sim_nodes.soak import soak


@pytest.mark.parametrize("seed", range(1, 7))
def test_no_forged_altered_or_replayed_message_uncovers_a_target(seed):
    assert soak(seed, kind="signed").failure == ""


def probes_with_no_leap(monkeypatch):
    monkeypatch.setattr(session, "_PROBE_LEAPS", (1, 1))


def lets_a_repeat_renew_a_lease(monkeypatch):
    start = NodeRules.__init__
    monkeypatch.setattr(NodeRules, "__init__", lambda *a, signs, **k: start(*a, **k))


def checks_no_tag(monkeypatch):
    monkeypatch.setattr(signing.hmac, "compare_digest", lambda *_: True)


def takes_unsigned_reports(monkeypatch):
    def check(self, node, payload):
        return signing.is_signed(payload) and original(self, node, payload)

    original = Keyring.check
    monkeypatch.setattr(Keyring, "check", check)


@pytest.mark.parametrize(
    "break_a_rule",
    [probes_with_no_leap, lets_a_repeat_renew_a_lease, checks_no_tag, takes_unsigned_reports],
)
def test_it_finds_a_broken_rule(break_a_rule, monkeypatch):
    break_a_rule(monkeypatch)
    assert any(soak(seed, kind="signed").failure for seed in range(1, 60))
