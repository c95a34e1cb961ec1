"""The soak's LoRaWAN nodes: all of a field, or some beside quicker ones."""

from dataclasses import replace
from random import Random

from gateway.model.networks import LorawanSettings
from gateway.model.settings import MqttSettings
from sim_nodes.field.scaling import paced, scaled
from sim_nodes.networks.lorawan import LorawanServer
from sim_nodes.soak.kinds import NodeKind
from sim_nodes.soak.random_faults import LONGEST_FAULT
from sim_nodes.soak.random_setup import Setup
from sim_nodes.virtual.world import World


class Lorawan(NodeKind):
    """Its check-ins are long enough for the faults to last a day or more, and spend the ration."""

    needs_steady_plan = True

    def adapt(self, setup: Setup, rng: Random) -> Setup:
        check_in_s = rng.choice((900, 1800, 3600))
        factor = check_in_s / setup.site.schedule.check_in_s
        # A handover is given twice as many check-ins here, so a battery must last as many more.
        site = scaled(paced(setup.site, check_in_s), 2 * factor)
        network = LorawanSettings(
            broker=MqttSettings("mqtt://broker"),
            server=rng.choice(("chirpstack", "things-stack")),
            application="soak",
            longest_check_in_s=site.schedule.sleep_check_in_s,
            downlinks_a_day=rng.choice((10, 10, 30, 200)),
        )
        if rng.random() < 0.3:
            network, quick_s = replace(network, hw=("short",)), check_in_s / rng.choice((2, 5))
            hardware = {
                name: table if name in network.hw else replace(table, check_in_s=quick_s)
                for name, table in site.hardware.items()
            }
            site = replace(site, hardware=hardware)
        until_s = setup.until_s and setup.until_s * factor
        return setup._replace(site=replace(site, lorawan=(network,)), until_s=until_s)

    def inject_fault(self, world: World, rng: Random) -> str:
        swarm = world.swarm
        node = rng.choice(list(swarm.motes))
        if not isinstance(server := swarm.network_of.get(node), LorawanServer):
            return ""
        if rng.random() < 0.4:
            server.rejoin(node)
            return f"{node} joins again"
        for_s = rng.choice((2, 8, LONGEST_FAULT)) * swarm.site.schedule.check_in_s
        server.jam(node, for_s)
        return f"the downlinks of {node} stay in the queue for {for_s:g} s"
