"""The soak's stock devices: each hardware table is of some preset, or stays on the wire."""

from dataclasses import replace
from functools import partial
from random import Random
from typing import Any

from gateway.model.devices import Device, DeviceSettings
from gateway.model.settings import MqttSettings
from gateway.model.site import DEFAULT_HW, Site
from gateway.readers.site_file.device_presets import settings_of
from sim_nodes.conditions import Conditions
from sim_nodes.field.scaling import scaled
from sim_nodes.field.swarm import Swarm
from sim_nodes.networks.device_firmware import Esphome
from sim_nodes.networks.devices import StockDevices
from sim_nodes.networks.zigbee2mqtt import Zigbee2mqtt
from sim_nodes.soak.kinds import NodeKind
from sim_nodes.soak.random_faults import LONGEST_FAULT
from sim_nodes.soak.random_setup import Setup
from sim_nodes.virtual.world import World

_PRESETS = ("esphome", "tasmota", "zigbee2mqtt", None)
# The share of hardware tables that stay plain nodes.
_ON_THE_WIRE = 0.15
# The share of runs with sound sensors and long lives. A mote's own fault excuses every set that is
# then on its way, so where faults are many, a gateway's mistake about late sets seldom shows.
_CALM_RUNS = 0.6
# Of the gateway, within one fault.
_RESTARTS = 6


class Stock(NodeKind):
    """A device is listed and has one board. It cannot say where it faces, so it sees all round."""

    needs_steady_plan = True

    def adapt(self, setup: Setup, rng: Random) -> Setup:
        site, conditions = setup.site, replace(setup.conditions, shared_ids=0)
        if rng.random() < _CALM_RUNS:
            site = scaled(replace(site, nodes=tuple(replace(n, pct=90) for n in site.nodes)), 10)
            conditions = Conditions(
                loss=rng.choice((0, 0.1)), delay=conditions.delay, doubles=rng.choice((0.05, 0.3))
            )
        used = sorted({node.hw or DEFAULT_HW for node in site.nodes})
        chosen = [hw for hw in used if rng.random() >= _ON_THE_WIRE] or used
        if any(site.hardware[hw].always_on for hw in chosen):  # which cannot tell of that
            conditions = replace(conditions, failed_sensors=0)
        presets = rng.sample(_PRESETS, rng.choice((1, 1, 4)))
        tables = tuple(_table(site, hw, rng.choice(presets), conditions, rng) for hw in chosen)
        hardware = {hw: replace(site.hardware[hw], fov_deg=None) for hw in chosen}
        return setup._replace(
            site=replace(site, devices=tables, hardware={**site.hardware, **hardware}),
            conditions=conditions,
            unlisted=[id for id in setup.unlisted if not any(id in t.nodes for t in tables)],
        )

    def inject_fault(self, world: World, rng: Random) -> str:
        swarm = world.swarm
        node = rng.choice(list(swarm.motes))
        if not isinstance(network := swarm.network_of.get(node), StockDevices):
            return ""
        check_in_s, firmware = swarm.site.schedule.check_in_s, network.firmware
        for_s = rng.choice((2, 8, LONGEST_FAULT - 1)) * check_in_s
        jammed = [
            id for id, its in swarm.network_of.items() if its is network and rng.random() < 0.5
        ]
        if isinstance(firmware, Zigbee2mqtt) and rng.random() < 0.7:
            text = _bridge_fault(firmware, swarm, node, for_s, rng)
        elif isinstance(firmware, Esphome) and rng.random() < 0.7:
            firmware.deaf_until = swarm.now + for_s
            return f"for {for_s:g} s the radars like {node}'s that echo a set do not take it"
        elif rng.random() < 0.6:
            clean = rng.random() < 0.5
            restart = partial(world.stop_gateway, 0.1 * check_in_s, clean=clean)
            for _ in range(_RESTARTS):
                swarm.at(swarm.now + rng.random() * for_s, restart)
            text = f"the gateway {'is restarted' if clean else 'crashes'} again and again"
        else:
            text = "all else is well"
        for id in jammed:
            network.jam(id, for_s)
        return f"for {for_s:g} s {text}, and sets come as late as they can to: {' '.join(jammed)}"


def _bridge_fault(bridge: Zigbee2mqtt, swarm: Swarm, node: str, for_s: float, rng: Random) -> str:
    match rng.randrange(5):
        case 0:
            bridge.stop()
            swarm.at(swarm.now + for_s, bridge.start)
            return f"the bridge of {node} is stopped"
        case 1 | 2:
            swarm.inject.kill(node)
            for k in range(LONGEST_FAULT):
                swarm.at(swarm.now + k * for_s / LONGEST_FAULT, bridge.repeat_cache)
            return f"{node} is dead, and its bridge keeps repeating its cache"
    bridge.configure(sound=False)
    swarm.at(swarm.now + for_s, partial(bridge.configure, sound=True))
    return f"the bridge of {node} echoes and caches levels"


def _table(
    site: Site, hw: str, preset: str | None, conditions: Conditions, rng: Random
) -> DeviceSettings:
    hardware = site.hardware[hw]
    pace = hardware.paced(site.schedule)
    charge = rng.choice(("mv", "volts")) if conditions.reports == "mv" else "pct"
    kind = "sensor/" if preset == "esphome" else ""
    table: dict[str, Any] = {key: kind + key for key in (charge, "x", "y", "acc_m")}
    table |= {"hw": (hw,), "late_s": rng.choice((1, 3, 10, 10, 40)) * pace.check_in_s}
    table |= {"preset": preset} if preset else {"in_order": rng.random() < 0.5}
    if preset == "zigbee2mqtt":
        table["topic"] = f"zigbee-{hw}/{{name}}"
    elif preset == "esphome":
        table["settle_s"] = rng.choice((0, 0.1 * pace.check_in_s))
    elif preset is None:
        table["topic"] = "field/{id}"
    if not hardware.always_on:
        levels = range(hardware.top_level + 1)
        table["values"] = tuple(rng.choice(([k * 0.7 for k in levels], [f"L{k}" for k in levels])))
        table["level"] = {"esphome": "number/range", None: "radar.range"}.get(preset, "range")
        if preset is None:
            table["set"] = [{"topic": "field/{id}/set"}]
    devices = tuple(
        Device(node.id, pace.sleep_check_in_s, (("name", f"barn/the {node.id}"),))
        for node in site.nodes
        if (node.hw or DEFAULT_HW) == hw
    )
    return settings_of(table, MqttSettings("mqtt://broker"), devices)
