"""Simulated devices let a site be rehearsed: in virtual time, and with the real daemon."""

from dataclasses import replace

import pytest

from gateway.analysis.site_files import write_site
from gateway.model.errors import RunError
from gateway.readers.site import read_site
from sim_nodes import Rig
from sim_nodes.conditions import Conditions
from sim_nodes.field.scaling import lasting
from sim_nodes.virtual.world import World
from tests.devices.bench import CUSTOM, DAY_S, ESPHOME, TASMOTA, ZIGBEE, site_of

TABLES = {
    "esphome": ESPHOME + 'pct = "sensor/battery"\ntopic = "home/{id}"',
    "tasmota": TASMOTA + 'pct = "ANALOG.Range"\ntopic = "{name}/%prefix%"',
    "zigbee2mqtt": ZIGBEE + 'topic = "zigbee2mqtt/{name}"',
    "custom": CUSTOM + 'pct = { topic = "power/{id}" }\nask = { topic = "field/{id}/get" }',
}
each_kind = pytest.mark.parametrize("tables", TABLES.values(), ids=TABLES)


@each_kind
def test_two_devices_take_turns_and_last_nearly_as_long_as_both(tmp_path, tables):
    site = lasting(site_of(tmp_path, tables), 4 * DAY_S)
    world = World(site, Conditions(), 0, iterations=2)
    world.run()
    assert world.swarm.truth.score.breaches == []
    assert world.swarm.truth.score.covered_s > 0.9 * 4 * DAY_S


@each_kind
def test_a_site_is_written_as_it_was_read(tmp_path, tables):
    (folder := tmp_path / "copy").mkdir()
    site = site_of(tmp_path, tables)
    (first,), (second,) = site.devices, read_site(write_site(site, folder)).site.devices

    def spelled(table):
        texts = (*table.own_topics, *table.fields, *table.sets, table.asks)
        return [device.fill(repr(text)) for device in table.devices for text in texts]

    assert spelled(first) == spelled(second)
    blank = dict.fromkeys(("devices", "topic", "sets", "asks", "fields"), ())
    assert replace(first, **blank) == replace(second, **blank)


def test_a_field_that_is_computed_cannot_be_simulated(tmp_path):
    site = site_of(tmp_path, CUSTOM + 'pct = "abs(battery)"')
    with pytest.raises(RunError, match="plain field"):
        World(site, Conditions(), 0)


@pytest.mark.slow
def test_the_rig_keeps_its_pace_for_hardware_that_has_one_of_its_own(tmp_path, broker):
    with Rig(site_of(tmp_path, "check_in_s = 10" + TASMOTA), check_in_s=0.5) as rig:
        assert read_site(rig.site_file).site.quickest.check_in_s == pytest.approx(0.5)
        rig.wait_covered()


@pytest.mark.slow
@each_kind
def test_the_rig_carries_devices_through_a_handover(tmp_path, tables, broker):
    with Rig(site_of(tmp_path, tables + "\nlate_s = 3000")) as rig:
        rig.wait_covered()
        (first,) = rig.levels()
        rig.drain(first, 1)
        rig.wait_for(lambda: rig.levels().keys() == {"a", "b"} - {first})
        assert rig.breaches() == []
