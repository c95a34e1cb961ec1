"""A target is not called covered on a level that the gateway has reason to doubt."""

from random import Random

import pytest

from gateway.control.controller import Controller
from tests.devices.bench import (
    CHECK_IN_S,
    ESPHOME,
    TASMOTA,
    ZIGBEE,
    TasmotaBench,
    on_duty,
    site_of,
)

WILLS = {ESPHOME: ("a/status", "offline"), TASMOTA: ("tele/a/LWT", "Offline")}
each_with_a_will = pytest.mark.parametrize("table", WILLS, ids=["esphome", "tasmota"])


def gate(bench):
    return bench.controller.snapshot(bench.now).targets[0].state


@each_with_a_will
def test_a_device_is_replaced_as_soon_as_its_will_comes(tmp_path, table):
    bench = on_duty(tmp_path, table)
    bench.deaf.add("b")
    bench.publish(*WILLS[table])
    assert (bench.view("a").state, gate(bench)) == ("silent", "uncovered")
    assert bench.sets == [("b", 1)]
    bench.say("a")
    assert (bench.view("a").state, gate(bench)) == ("live", "covered")


def test_the_will_of_a_device_that_is_always_on_counts_too(tmp_path):
    table = 'always_on = true\n[[devices]]\npreset = "tasmota"\nhw = "default"\n'
    bench = TasmotaBench(site_of(tmp_path, table), a=2)
    bench.say = lambda id: bench.publish(f"tele/{id}/SENSOR", {"Time": "noon"})
    assert gate(bench.run(3)) == "covered"
    bench.publish("tele/a/LWT", "Offline")
    assert gate(bench) == "uncovered"


@each_with_a_will
def test_a_device_that_sleeps_between_its_reports_is_not_taken_for_gone(tmp_path, table):
    bench = on_duty(tmp_path, table)
    status, offline = WILLS[table]
    for _ in range(5):
        bench.publish(status, offline.replace("ff", "n"))
        bench.run(1)
        bench.publish(status, offline)
        assert bench.view("a").state == "live"
    assert bench.sets == []


def test_a_device_that_goes_to_sleep_when_it_is_lowered_is_not_taken_for_gone(tmp_path):
    bench = on_duty(tmp_path, TASMOTA)
    bench.controller.steering.new_battery("b", 100, bench.now)
    bench.controller.steering.hold("a", 0, None, bench.now)
    assert bench.run(1).levels["a"] == 0
    bench.publish("tele/a/LWT", "Offline")
    assert bench.view("a").state == "held"


@pytest.mark.parametrize("observe", [False, True])
def test_a_level_from_before_a_restart_covers_nothing(tmp_path, observe):
    bench = on_duty(tmp_path, TASMOTA)
    saved = bench.controller.saved(bench.now, last=True)
    bench.controller = Controller(bench.site, Random(0), bench.now, saved, observe=observe)
    bench.dialect.reconnected()
    bench.deaf.update("ab")
    bench.say = lambda id: bench.publish(f"tele/{id}/SENSOR", {"Time": "noon"})
    assert gate(bench.run(8)) == "doubtful"
    bench.publish("tele/a/STATE", {"Dimmer": 50})
    assert gate(bench) == "covered"
    assert bool(bench.sets) != observe


@pytest.mark.parametrize(("word", "state"), [("off", "doubtful"), ("near", "covered")])
def test_another_level_in_what_may_be_a_copy_casts_doubt_on_the_old(tmp_path, word, state):
    """With the option `debounce`, a true word can come late, and with a `last_seen` that is old."""
    bench = on_duty(tmp_path, ZIGBEE)
    bench.deaf.update("ab")
    bench.say("a", range=None)
    bench.now += CHECK_IN_S / 10
    bench.publish("zigbee2mqtt/a", {"range": word, "last_seen": bench.stamp})
    assert gate(bench) == state
    assert bench.view("a").heard_ago_s >= CHECK_IN_S / 10


def test_the_history_does_not_say_that_a_doubted_device_went_down(tmp_path):
    bench = on_duty(tmp_path, TASMOTA)
    bench.controller.take_history(bench.now)
    bench.controller.doubt_device("a", bench.now + 1, is_gone=False)
    causes = {change.cause for change in bench.controller.take_history(bench.now + 1).changes}
    assert causes == {"a could no longer be taken at its word"}
