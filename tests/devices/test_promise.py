"""Nothing that only looks like a device's word gets another device lowered.

The bench fails as soon as a set leaves the gate uncovered.
"""

import pytest

from firmware_proto.messages import Report
from gateway.control.node.session import Order
from gateway.control.node.stock import SAID, StockSession
from gateway.model.route import Route, Stock
from gateway.model.saved import Sent
from tests.devices.bench import (
    BENCHES,
    CHECK_IN_S,
    DAY_S,
    ESPHOME,
    TASMOTA,
    ZIGBEE,
    TasmotaBench,
    bridge_info,
    on_duty,
    site_of,
)

A_DAY = DAY_S / CHECK_IN_S
each_preset = pytest.mark.parametrize("table", BENCHES, ids=["zigbee2mqtt", "esphome", "tasmota"])
each_stop = pytest.mark.parametrize("stop", [None, "clean", "power cut"])


def with_a_raise_unheard(folder, table, stop):
    """So a stays up until b is believed."""
    bench = on_duty(folder, table)
    bench.deaf.add("b")
    bench.prefer("b")
    bench.run(1)
    assert bench.air
    if stop:
        bench.restart(clean=stop == "clean")
        bench.run(2)
    return bench


@each_preset
def test_a_handover_makes_before_it_breaks(tmp_path, table):
    bench = on_duty(tmp_path, table)
    bench.prefer("b")
    assert bench.run(4).levels == {"a": 0, "b": 1}
    assert list(dict.fromkeys(bench.sets)) == [("b", 1), ("a", 0)]
    sent = len(bench.sets)
    assert len(bench.run(2 * A_DAY).sets) == sent


@each_preset
@each_stop
def test_a_set_that_fails_lowers_nobody_and_is_a_trouble(tmp_path, table, stop):
    bench = with_a_raise_unheard(tmp_path, table, stop)
    seen = {kind for _ in range(40) for kind in bench.run(1).troubles()}
    assert "not_obeying" in seen
    assert bench.levels == {"a": 1, "b": 0}


@each_stop
def test_an_optimistic_echo_lowers_nobody(tmp_path, stop):
    bench = with_a_raise_unheard(tmp_path, ZIGBEE, stop)
    bench.publish("zigbee2mqtt/bridge/info", bridge_info(options={"filtered_cache": ["range"]}))
    for _ in range(3):
        bench.say("b", range="near")
    assert ("a", 0) not in bench.sets
    assert bench.view("b").level == 0
    assert "`optimistic: false`" in bench.dialect.problem


@each_stop
def test_an_echo_that_the_radar_takes_back_lowers_nobody(tmp_path, stop):
    bench = with_a_raise_unheard(tmp_path, ESPHOME, stop)
    for _ in range(3):
        bench.publish("b/number/gate/state", "4.000000")
        bench.now += 1
        bench.publish("b/binary_sensor/presence/state", "ON")
        assert bench.view("b").level == 0
        bench.run(1)
    assert ("a", 0) not in bench.sets


@each_stop
def test_a_cached_copy_lowers_nobody(tmp_path, stop):
    bench = with_a_raise_unheard(tmp_path, ZIGBEE, stop)
    bench.say("b")
    bench.now += 30
    bench.publish("zigbee2mqtt/b", {"range": "near", "last_seen": bench.stamp})
    assert bench.view("b").level == 0
    bench.publish("zigbee2mqtt/bridge/state", {"state": "online"})
    bench.publish("zigbee2mqtt/b", {"range": "near", "last_seen": bench.stamp + 1})
    assert bench.view("b").level == 0
    assert ("a", 0) not in bench.sets


@pytest.mark.parametrize(
    ("table", "topic", "payload"),
    [
        (ZIGBEE, "zigbee2mqtt/b", {"range": "near", "last_seen": 1e12}),
        (ESPHOME, "b/number/gate/state", "4.000000"),
        (TASMOTA, "tele/b/STATE", {"Dimmer": 50}),
    ],
    ids=["zigbee2mqtt", "esphome", "tasmota"],
)
@each_stop
def test_a_retained_state_lowers_nobody_and_keeps_nobody_alive(
    tmp_path, table, topic, payload, stop
):
    bench = with_a_raise_unheard(tmp_path, table, stop)
    bench.mute.add("b")
    for _ in range(8):
        bench.publish(topic, payload, retained=True)
        bench.run(1)
    assert bench.view("b").state == "silent"
    assert ("a", 0) not in bench.sets


@each_stop
def test_a_set_that_arrives_a_day_late_uncovers_nothing(tmp_path, stop):
    bench = on_duty(tmp_path, ZIGBEE)
    bench.deaf.add("a")
    bench.prefer("b")
    bench.run(1)
    assert set(bench.air) == {("a", 0)}
    bench.prefer("a")  # which still says that it is sensing
    bench.air.clear()
    bench.deaf.clear()
    if stop:
        bench.restart(clean=stop == "clean")
    bench.run(A_DAY - 2)
    bench.arrive("a", 0)
    assert bench.run(2 * A_DAY).levels == {"a": 1, "b": 0}


@pytest.mark.parametrize(("table", "level"), [(ZIGBEE, 2), (TASMOTA, 1)], ids=["no order", "order"])
def test_a_set_that_can_be_overtaken_is_judged_as_a_lowering_from_the_top(tmp_path, table, level):
    """b reaches the well only at level 2, and a late set of 1 could take such a raise back."""
    bench = on_duty(tmp_path, table, targets="id,x,y\ngate,0,0\nwell,10,0\n")
    bench.deaf.add("b")
    bench.controller.steering.hold("b", 1, None, bench.now)
    assert set(bench.run(1).air) == {("b", 1)}
    bench.mute.add("a")
    assert [each for each in bench.run(20).sets if each[0] == "b"][-1] == ("b", level)


def test_a_reload_that_gives_the_values_other_levels_lowers_nobody_on_an_old_word(tmp_path):
    """The table had off and near the wrong way round, so it is b that truly covers the gate."""
    bench = TasmotaBench(site_of(tmp_path, TASMOTA.replace("0, 50", "50, 0")), a=1, b=0)
    bench.prefer("a")
    assert bench.run(4).sets == []
    bench.levels = {"a": 0, "b": 1}
    bench.deaf.add("a")
    bench.reload(site_of(tmp_path, TASMOTA))
    bench.say("b")
    assert ("b", 0) not in bench.sets
    bench.deaf.clear()
    assert bench.run(4).levels == {"a": 1, "b": 0}


def test_a_reload_that_leaves_a_devices_table_alone_keeps_its_word(tmp_path):
    bench = on_duty(tmp_path, TASMOTA)
    bench.reload(site_of(tmp_path, TASMOTA, targets="id,x,y\ngate,0,0\nwell,1,0\n"))
    assert bench.view("a").state == "live"


def test_sets_in_order_need_no_wait_once_a_change_is_seen(tmp_path):
    bench = on_duty(tmp_path, TASMOTA, "late_s = 86400")
    for id, other in ("ba", "ab", "ba"):
        bench.prefer(id)
        assert bench.run(3).levels == {id: 1, other: 0}


def test_a_change_that_may_be_older_than_the_sets_clears_none():
    session = StockSession(Stock(100, True), 10, 1, 2, Sent(), 0)
    session.hear(Report(None, 0, 1, 1, SAID), 0)
    for now, level in ((1, 0), (2, 2)):
        assert session.give(Order(level, 0, 1), 0, Route("link"), now)
    session.hear(Report(None, 0, 2, 2, SAID), 3)
    assert session.sure_level == 0


def test_saying_the_level_that_it_had_does_not_show_that_a_lowering_has_been_undone():
    """Both sets may still be on their way, and then the first puts it to sleep for a moment."""
    session = StockSession(Stock(100, True), 10, 1, 2, Sent(), 0)
    for now, level in ((1, 0), (3, 1)):
        session.hear(Report(None, 0, now, 1, SAID), now)
        assert session.give(Order(level, 0, 1), 0, Route("link"), now + 1)
    session.hear(Report(None, 0, 5, 1, SAID), 5)
    assert session.sure_level == 0


def test_a_device_that_cannot_be_asked_is_set_to_its_top_level_to_make_it_speak(tmp_path):
    bench = TasmotaBench(site_of(tmp_path, TASMOTA), a=1, b=0)
    for _ in range(3):
        bench.publish("tele/a/SENSOR", {"Time": "noon"})
        assert bench.sets == [] or bench.now >= 2 * CHECK_IN_S
        bench.now += CHECK_IN_S
    assert bench.sets[0] == ("a", 2)


def test_a_level_is_doubted_if_its_change_may_have_been_missed(tmp_path):
    bench = on_duty(tmp_path, TASMOTA)
    bench.dialect.reconnected()
    bench.publish("tele/a/SENSOR", {"Time": "noon"})
    assert bench.view("a").state == "new"
    assert bench.run(1).view("a").state == "live"


def test_a_level_is_doubted_after_zigbee2mqtt_has_been_away(tmp_path):
    bench = on_duty(tmp_path, ZIGBEE)
    bench.deaf.update("ab")
    for state in ("offline", "online"):
        bench.publish("zigbee2mqtt/bridge/state", {"state": state})
    for _ in range(2):
        bench.say("a", range=None)
    assert bench.view("a").state == "new"


def test_a_sensing_device_that_keeps_its_level_to_itself_is_set_and_then_doubted(tmp_path):
    bench = on_duty(tmp_path, TASMOTA)
    bench.deaf.update("ab")
    bench.say = lambda id: bench.publish(f"tele/{id}/SENSOR", {"Time": "noon"})
    assert bench.run(28).sets == []
    assert set(bench.run(4).sets) == {("a", 1)}
    assert bench.run(30).view("a").state != "live"


def test_a_value_of_no_level_is_a_trouble_and_is_set_right_only_when_that_is_safe(tmp_path):
    bench = on_duty(tmp_path, TASMOTA)
    bench.deaf.update("ab")
    bench.publish("tele/a/STATE", {"Dimmer": 75})
    bench.publish("tele/b/STATE", {"Dimmer": 75})
    for _ in range(4):
        bench.now += CHECK_IN_S / 2
        bench.publish("tele/a/SENSOR", {"Time": "noon"})
    assert "75" in bench.troubles()["bad_reading"].cause
    assert bench.air
    assert all(level for _, level in bench.air)


def test_a_gauge_that_jumps_to_zero_and_back_costs_no_handover(tmp_path):
    bench = on_duty(tmp_path, ZIGBEE)
    for battery in (100, 100, 0, 0, 0, 0, 100, 0, 100):
        bench.now += CHECK_IN_S / 10
        bench.say("a", battery=battery)
    assert bench.view("a").pct > 90
    assert bench.sets == []


def test_a_device_that_is_always_on_covers_and_is_never_set(tmp_path):
    table = 'always_on = true\n[[devices]]\npreset = "tasmota"\nhw = "default"\n'
    bench = TasmotaBench(site_of(tmp_path, table), a=2, b=2)
    bench.say = lambda id: bench.publish(f"tele/{id}/SENSOR", {"Time": "noon"})
    assert bench.run(5).view("a").level == 2
    assert not bench.sets + list(bench.dialect.due(bench.now))


def test_a_devices_id_is_not_heard_on_another_link(tmp_path):
    bench = on_duty(tmp_path, TASMOTA)
    for n in (1, 2):
        assert not bench.controller.hear("b", Report("b", 7, n, 2, 0), Route("wire"), bench.now + n)
    assert bench.controller.outbox.empty()[0] == []
    assert "b is a stock device" in bench.troubles()["dropped"].cause
