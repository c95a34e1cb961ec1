"""The soak passes, and fails when one of the controller's rules is broken."""

import dataclasses

import pytest

from gateway.control import troubles
from gateway.control.commands import handover
from gateway.control.field.tallies import Tally
from gateway.control.node import counters
from gateway.control.node.charge import kalman
from gateway.control.node.position import place
from gateway.control.node.record import NodeRecord
from gateway.control.node.session import CounterSession, Order
from gateway.control.node.whereabouts import Whereabouts
from gateway.control.planning.goal import Goal
from sim_nodes.soak import needs, soak
from tests.support import run


@pytest.mark.parametrize("seed", range(24))
def test_no_command_uncovers_a_target_and_the_field_recovers(seed):
    assert soak(seed).failure == ""


def test_a_seed_replays_a_run():
    first, second = (
        run("motesim", "soak", "--seed", 20, "--runs", 1, "--events") for _ in range(2)
    )
    assert (first.returncode, first.stdout) == (0, second.stdout)
    assert "FAULT" in first.stdout


def after_summing_up(monkeypatch, spoil):
    original = CounterSession._sum_up
    monkeypatch.setattr(CounterSession, "_sum_up", lambda self: (original(self), spoil(self)))


def sure_of_whatever_is_reported(monkeypatch):
    after_summing_up(monkeypatch, lambda s: setattr(s, "sure_level", s.level * s.confirmed))


def lowers_without_looking(monkeypatch):
    monkeypatch.setattr(handover, "may_lower", lambda *_: None)


def counts_drops_from_the_reported_level(monkeypatch):
    after_summing_up(monkeypatch, lambda s: setattr(s, "top_level", s.level))


def keeps_only_one_watcher(monkeypatch):
    ask = Tally.ask
    monkeypatch.setattr(Tally, "ask", lambda self, needs: ask(self, [min(n, 1) for n in needs]))


def gives_up_with_no_date(monkeypatch):
    monkeypatch.setattr(Goal, "date_in_h", lambda self, now: 1)


def looks_all_round(monkeypatch):
    fit = Whereabouts.fit

    def unturned(self, listed, hardware, coverage):
        fit(self, listed, dataclasses.replace(hardware, fov_deg=None), coverage)

    monkeypatch.setattr(Whereabouts, "fit", unturned)


def believes_a_first_report(monkeypatch):
    def take_echo(self, echo):
        if not self.confirmed:
            self.confirmed, self._number, self._echo = True, echo, echo
            self._pending[echo] = Order(None, 0, round(1000 * self._first_every_s))
        elif echo in self._pending:
            original(self, echo)
        self._sum_up()

    original = CounterSession._take_echo
    monkeypatch.setattr(CounterSession, "_take_echo", take_echo)


def never_forgets_a_counter(monkeypatch):
    monkeypatch.setattr(counters, "_FORGET_AFTER", 1e12)


def takes_each_fix_for_a_move(monkeypatch):
    monkeypatch.setattr(place, "_AGREEING", 1)


def leaves_no_margin(monkeypatch):
    monkeypatch.setattr(Whereabouts, "error_m", 0)


def trusts_a_shared_id(monkeypatch):
    monkeypatch.setattr(counters.Counters, "_note_rival", lambda *_, sure: None)


def forgets_a_failed_sensor_on_a_reload(monkeypatch):
    def relist(self, *arguments):
        self.reported.max_level = None
        original(self, *arguments)

    original = NodeRecord.relist
    monkeypatch.setattr(NodeRecord, "relist", relist)


def conceals_an_uncovered_target(monkeypatch):
    monkeypatch.setattr(troubles, "_OF_TARGETS", {})


def never_finds_a_new_battery(monkeypatch):
    monkeypatch.setattr(kalman, "_LOST_SPREAD", 0)


@pytest.mark.parametrize(
    "break_a_rule",
    [
        sure_of_whatever_is_reported,
        lowers_without_looking,
        counts_drops_from_the_reported_level,
        pytest.param(believes_a_first_report, marks=pytest.mark.slow),
        never_forgets_a_counter,
        pytest.param(takes_each_fix_for_a_move, marks=pytest.mark.slow),
        pytest.param(leaves_no_margin, marks=pytest.mark.slow),
        trusts_a_shared_id,
        forgets_a_failed_sensor_on_a_reload,
        conceals_an_uncovered_target,
        never_finds_a_new_battery,
    ],
)
def test_it_finds_a_broken_rule(break_a_rule, monkeypatch):
    monkeypatch.setattr(needs, "_PLAIN", 1)
    break_a_rule(monkeypatch)
    assert any(soak(seed).failure for seed in range(1, 500))


@pytest.mark.parametrize(
    "break_a_rule",
    [
        keeps_only_one_watcher,
        gives_up_with_no_date,
        pytest.param(looks_all_round, marks=pytest.mark.slow),
    ],
)
def test_it_finds_a_broken_rule_of_the_further_needs(break_a_rule, monkeypatch):
    break_a_rule(monkeypatch)
    assert any(soak(seed).failure for seed in range(1, 500))
