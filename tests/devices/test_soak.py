"""The soak of stock devices passes, and fails when a rule of the dialect or session is broken."""

import math
import os

import pytest

from gateway.control.node import stock
from gateway.control.node.stock import StockSession
from gateway.links.dialects.devices.dialect import Devices
from gateway.links.dialects.devices.values import SettlingLevel
from gateway.links.dialects.devices.zigbee2mqtt import Bridge
from gateway.model.route import Stock
from gateway.model.saved import Sent
from sim_nodes.soak import soak
from tests.support import run


@pytest.mark.parametrize("seed", range(1, 6))
def test_no_set_uncovers_a_target_and_the_field_recovers(seed):
    assert soak(seed, kind="stock").failure == ""


def test_a_seed_replays_a_run_in_any_process():
    command = "motesim", "soak", "--kind", "stock", "--seed", 1634, "--runs", 1, "--events"
    first, second = (run(*command, env=os.environ | {"PYTHONHASHSEED": k}) for k in "12")
    assert (first.returncode, first.stdout) == (0, second.stdout)


def around(monkeypatch, owner, name, spoiled):
    """`spoiled` is given the method that it replaces, and then its arguments."""
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: spoiled(original, *a, **k))


def with_terms(monkeypatch, change):
    around(monkeypatch, StockSession, "__init__", lambda f, s, terms, *a: f(s, change(terms), *a))


def believes_what_is_retained(monkeypatch):
    around(monkeypatch, Devices, "read", lambda f, s, topic, p, _, now: f(s, topic, p, False, now))


def believes_the_bridges_cache(monkeypatch):
    monkeypatch.setattr(Bridge, "doubt", lambda *_: "")


def believes_the_bridges_echo(monkeypatch):
    monkeypatch.setattr(Bridge, "_fault_of_options", lambda *_: "")


def believes_an_echo_before_it_has_stood(monkeypatch):
    around(monkeypatch, SettlingLevel, "__init__", lambda f, s, settle_s: f(s, 0))


def takes_sets_to_be_in_order(monkeypatch):
    with_terms(monkeypatch, lambda terms: Stock(terms.late_s, True))


def forgets_a_set_too_soon(monkeypatch):
    with_terms(monkeypatch, lambda terms: Stock(terms.late_s / 10, terms.in_order))


def forgets_its_sets_at_a_restart(monkeypatch):
    around(monkeypatch, StockSession, "__init__", lambda f, *a: f(*a[:-2], Sent(), a[-1]))


def forgets_its_sets_at_a_clean_stop(monkeypatch):
    monkeypatch.setattr(StockSession, "sent", lambda *_: Sent())


def takes_the_old_level_for_an_answer(monkeypatch):
    def hear(original, self, report, now):
        if report.cmd == stock.SAID and self._keeps_order:
            self._said = -1
        return original(self, report, now)

    around(monkeypatch, StockSession, "hear", hear)


def judges_a_set_from_where_the_device_is(monkeypatch):
    monkeypatch.setattr(StockSession, "may_land_on", lambda self, level: self.top_level)


def never_makes_a_device_speak_again(monkeypatch):
    monkeypatch.setattr(stock, "_WORD_LASTS", math.inf)


def never_sets_again(monkeypatch):
    monkeypatch.setattr(stock, "_RETRY_AFTER", (math.inf,))


BROKEN_RULES = [
    believes_what_is_retained,
    believes_the_bridges_cache,
    believes_the_bridges_echo,
    believes_an_echo_before_it_has_stood,
    takes_sets_to_be_in_order,
    forgets_a_set_too_soon,
    forgets_its_sets_at_a_restart,
    forgets_its_sets_at_a_clean_stop,
    takes_the_old_level_for_an_answer,
    judges_a_set_from_where_the_device_is,
    never_makes_a_device_speak_again,
    never_sets_again,
]


@pytest.mark.slow
@pytest.mark.timeout(1800)  # a seed takes about a second, and a rare fault may need hundreds
@pytest.mark.parametrize("break_a_rule", BROKEN_RULES)
def test_it_finds_a_broken_rule(break_a_rule, monkeypatch):
    break_a_rule(monkeypatch)
    assert any(soak(seed, kind="stock").failure for seed in range(1, 500))
