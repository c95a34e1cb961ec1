"""The real controller and dialect, against a model of each server's queue."""

from dataclasses import replace
from random import Random

import pytest
from chirpstack_api import integration
from google.protobuf.json_format import Parse

from firmware_proto import Report
from gateway.control.controller import Controller
from gateway.control.node import downlinks, rationed
from gateway.control.node.session import CounterSession
from gateway.model.geometry import Origin
from gateway.model.health import judge
from gateway.model.networks import LorawanSettings, ServerReadings
from gateway.model.route import Rationed, Route
from gateway.model.settings import MqttSettings, ScheduleSettings
from gateway.model.site import Node
from sim_nodes.conditions import Conditions
from sim_nodes.networks.lorawan import LorawanServer
from sim_nodes.soak import soak
from sim_nodes.virtual.world import World
from tests.support import small_site

HOUR, DAY = 3600, 86_400
PACE = ScheduleSettings(check_in_s=900, sleep_check_in_s=900, lease_s=54_000, round_s=6 * HOUR)
both = pytest.mark.parametrize("server", ["chirpstack", "things-stack"])


def world_on(server, loss=0, site=None, **keys):
    broker = MqttSettings("mqtt://broker")
    network = LorawanSettings(broker=broker, server=server, application="app", **keys)
    site = replace(site or small_site(schedule=PACE), lorawan=(network,))
    world = World(site, Conditions(loss=loss, doubles=0, uplink_bytes=11), 1, iterations=3)
    return world, next(iter(world.swarm.network_of.values()))


def troubles(world):
    return {
        trouble.kind: trouble for trouble in world.controller.snapshot(world.swarm.now).troubles
    }


@both
def test_a_whole_life_keeps_to_the_ration_with_one_downlink_queued_at_a_time(server):
    site = small_site(schedule=PACE)
    world, model = world_on(server, 0.1, replace(site, targets=site.targets[:1]))
    for mote in world.swarm.motes:
        world.swarm.inject.drain(mote, 10)
    world.run()
    score = world.swarm.truth.score
    assert score.covered_s > 3 * 190 * HOUR
    assert (score.breaches, model.longest_queue, model.longest_uplink) == ([], 1, 11)
    assert model.most_a_day <= 10


def test_chirpstacks_own_library_parses_every_downlink_of_a_run(monkeypatch):
    parsed, receive = [], LorawanServer.receive

    def parse_too(self, topic, payload):
        parsed.append(Parse(payload, integration.DownlinkCommand()))
        receive(self, topic, payload)

    monkeypatch.setattr(LorawanServer, "receive", parse_too)
    world, model = world_on("chirpstack", 0.2)
    world.run(3 * DAY)
    assert len(parsed) >= model.downlinks > 6
    assert all(item.HasField("expires_at") for item in parsed)


@both
def test_a_deaf_node_is_tried_ever_more_seldom_and_is_named(server):
    world, model = world_on(server)
    world.swarm.inject.deafen("c", 10 * DAY)
    world.swarm.run_until(10 * DAY)
    assert model.most_a_day <= 10
    assert model.downlinks < 60
    assert "c" in troubles(world)["not_obeying"].nodes


@both
def test_a_queue_that_cannot_be_sent_from_does_not_grow(server):
    world, model = world_on(server)
    model.jam("c", 5 * DAY)
    world.swarm.run_until(6 * DAY)
    assert (model.longest_queue, world.swarm.truth.uncovered) == (1, [])


def test_a_lowering_that_waits_for_days_is_in_the_air_until_a_newer_command_is_echoed():
    site = small_site(schedule=replace(PACE, lease_s=0))
    world, model = world_on("things-stack", site=replace(site, targets=site.targets[:1]))
    world.run(HOUR)
    world.hold("a", 1)
    world.run(DAY)
    model.jam("a", 3 * DAY)
    world.hold("a", 0)
    world.run(DAY + 3 * HOUR)  # another has taken over, and the lowering is queued
    world.hold("a", 1)
    world.run(3 * DAY)
    assert sum(mote.level > 0 for mote in world.swarm.motes.values()) == 2
    world.run(6 * DAY)
    assert [id for id, mote in world.swarm.motes.items() if mote.level] == ["a"]
    assert world.swarm.truth.score.breaches == []


@both
def test_restarts_do_not_renew_the_ration_and_a_spent_one_is_named(server):
    world, model = world_on(server)
    for k in range(1, 11):
        world.run(2 * k * HOUR)
        world.stop_gateway(60)
    world.run(22 * HOUR)
    assert model.most_a_day == 10
    assert "ration_spent" in troubles(world)
    world.run(3 * DAY)
    assert (model.most_a_day, troubles(world)) == (10, {})


def test_forgetting_a_node_does_not_renew_its_ration():
    world, model = world_on("chirpstack")
    world.reload(replace(world.site, nodes=world.site.nodes[1:]))
    for k in range(1, 20):
        world.run(k * HOUR)
        world.forget("a")
    assert model.most_a_day == 10


def test_the_last_of_a_ration_is_kept_for_raising():
    world, _ = world_on("things-stack")
    for k in range(1, 12):
        world.run(k * 1.5 * HOUR)
        world.hold("a", k % 2)
    world.hold("a", 0)
    world.run(20 * HOUR)
    view = next(view for view in world.controller.snapshot(20 * HOUR).nodes if view.id == "a")
    assert (view.level, view.kind, view.state) == (1, "lorawan", "held")
    assert view.downlinks_left
    assert "ration" in view.kept_up


@both
def test_leases_are_renewed_within_the_ration_and_carry_the_field_when_the_gateway_is_gone(server):
    site = small_site(schedule=PACE)
    world, model = world_on(server, 0.1, replace(site, targets=site.targets[:1]))
    swarm = world.swarm
    for mote in swarm.motes:
        swarm.inject.drain(mote, 10)
    boots = {mote.rules.boot for mote in swarm.motes.values()}
    world.run(6 * DAY)
    assert boots == {mote.rules.boot for mote in swarm.motes.values()}
    world.stop_gateway(100 * DAY)
    world.run(18 * DAY)
    assert (swarm.truth.uncovered, swarm.truth.score.gaps_s) == ([], 0)
    assert model.most_a_day <= 10


def mixed_world(**keys):
    """a is on LoRaWAN at 15 minutes; b and c are on the wire at one."""
    site = small_site()
    tables = site.hardware | {"lora": replace(site.hardware["default"], check_in_s=900)}
    nodes = (Node("a", site.nodes[0].position, hw="lora"), *site.nodes[1:])
    site = replace(site, hardware=tables, nodes=nodes)
    return world_on("chirpstack", site=replace(site, **keys), hw=("lora",))[0]


def test_each_kind_of_node_is_given_up_at_its_own_pace():
    world = mixed_world()

    def silent():
        views = world.controller.snapshot(world.swarm.now).nodes
        return [view.id for view in views if view.state == "silent"]

    world.run(4 * HOUR)
    every_s = [round(mote.every_s, -1) for mote in world.swarm.motes.values()]
    assert (every_s, troubles(world)) == ([pytest.approx(900, 0.03), 60, 60], {})
    world.swarm.inject.kill("a")
    world.swarm.inject.kill("b")
    world.run(4.2 * HOUR)
    assert silent() == ["b"]
    world.run(5.6 * HOUR)
    assert silent() == ["a", "b"]


def test_waiting_for_a_slow_node_does_not_hide_a_target_that_it_cannot_reach():
    world = mixed_world()
    world.swarm.inject.kill("a")
    world.run(600)
    world.swarm.inject.kill("c")
    world.run(1200)
    snapshot = world.controller.snapshot(1200)
    assert (snapshot.mode, judge(snapshot).verdict) == ("starting", "uncovered")
    assert troubles(world)["uncovered"].targets == ("well",)


def test_a_quick_node_hands_over_in_time_for_a_slow_one():
    site = mixed_world().site
    tables = {name: replace(table, capacity_mah=10) for name, table in site.hardware.items()}
    world = mixed_world(hardware=tables, nodes=site.nodes[:2], targets=site.targets[:1])
    world.swarm.inject.kill("a")
    world.run(2 * HOUR)
    world.swarm.inject.reboot("a")
    world.run(3 * HOUR)
    world.pause()  # so that b senses until it must hand over
    assert world.swarm.motes["b"].level
    world.run(14 * HOUR)
    assert (world.swarm.motes["a"].level, world.swarm.truth.score.gaps_s) == (1, 0)


def test_a_node_whose_table_is_not_the_links_is_refused_and_named():
    world = mixed_world()
    world.reload(replace(world.site, nodes=world.site.nodes[1:]))
    world.forget("a")
    world.run(3 * HOUR)
    assert "a has the table [hardware.default]" in troubles(world)["dropped"].cause


def test_restarts_that_spend_the_ration_let_no_lease_run_out():
    world, _ = world_on("things-stack")
    boots = {mote.rules.boot for mote in world.swarm.motes.values()}
    for k in range(1, 7):
        world.run(1.5 * k * HOUR)
        world.stop_gateway(60)
    world.run(4 * DAY)
    assert boots == {mote.rules.boot for mote in world.swarm.motes.values()}


def test_a_deaf_node_that_is_mended_and_reset_is_tried_at_once():
    world, _ = world_on("things-stack")
    world.swarm.inject.deafen("c", 3 * DAY)
    world.swarm.run_until(3 * DAY)
    world.swarm.inject.reboot("c")
    world.swarm.run_until(3 * DAY + 2 * HOUR)
    assert world.swarm.truth.uncovered == []


def test_a_networks_figures_never_displace_a_nodes_own_even_after_a_restart():
    site = small_site(nodes=(), origin=Origin(48, 9))
    route, from_server = Route("link", terms=Rationed(10)), ServerReadings(20, 48, 9)
    controller = Controller(site, Random(0), 0)
    controller.hear(
        "own", Report(None, 1, 0, 0, 0, 90, lat=48.001, lon=9), route, 0, None, from_server
    )
    controller = Controller(site, Random(0), 0, controller.saved(0))
    for n in range(1, 9):
        for id in ("own", "bare"):
            controller.hear(id, Report(None, 1, n, 0, 0), route, 60 * n, None, from_server)
    views = controller.snapshot(500).nodes
    assert [(round(v.pct), round(v.position.y)) for v in views] == [(90, 111), (20, 0)]


@pytest.mark.parametrize("seed", range(1, 7))
def test_the_soak_passes(seed):
    assert soak(seed, kind="lorawan").failure == ""


def has_no_ration(monkeypatch):
    monkeypatch.setattr(downlinks.Downlinks, "left_today", lambda self, now: self.a_day)


def forgets_the_ration_at_a_restart(monkeypatch):
    monkeypatch.setattr(downlinks.Downlinks, "ago_s", lambda self, now: ())


def takes_a_queued_command_for_gone(monkeypatch):
    def sum_up(self):
        CounterSession._sum_up(self)
        self.sure_level = self.level * self.confirmed

    monkeypatch.setattr(rationed.RationedSession, "_sum_up", sum_up)


@pytest.mark.parametrize(
    "break_a_rule",
    [
        has_no_ration,
        pytest.param(forgets_the_ration_at_a_restart, marks=pytest.mark.slow),
        takes_a_queued_command_for_gone,
    ],
)
def test_the_soak_finds_a_broken_rule(break_a_rule, monkeypatch):
    break_a_rule(monkeypatch)
    assert any(soak(seed, kind="lorawan").failure for seed in range(1, 300))
