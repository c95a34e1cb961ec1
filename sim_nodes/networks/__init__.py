"""Models of other people's networks, which stand between motes and a broker."""

from gateway.model.devices import DeviceSettings
from gateway.model.networks import LorawanSettings, NetworkSettings
from gateway.model.site import DEFAULT_HW, Site
from sim_nodes.network import Network, Publish
from sim_nodes.networks.devices import StockDevices
from sim_nodes.networks.lorawan import LorawanServer
from sim_nodes.swarm import Swarm


def serve(swarm: Swarm, settings: NetworkSettings, publish: Publish) -> Network:
    """Put this network's motes behind a model of it."""
    network: Network
    if isinstance(settings, DeviceSettings):
        network = StockDevices(settings, swarm, publish)
    else:
        assert isinstance(settings, LorawanSettings)
        network = LorawanServer(settings, swarm, publish)
    for node, its in networks_of(swarm.site).items():
        if its == settings and node in swarm.motes:
            swarm.carriers[node] = network
    return network


def networks_of(site: Site) -> dict[str, NetworkSettings]:
    """By node. A LoRaWAN table with no `hw` gets those that have no other network, nor a port."""
    found: dict[str, NetworkSettings] = {id: each for each in site.devices for id in each.nodes}
    ported = {port.node for port in site.serial}
    open_to_all = [each for each in site.lorawan if not each.hw]
    for k, node in enumerate(site.nodes):
        named = [each for each in site.lorawan if (node.hw or DEFAULT_HW) in each.hw]
        if node.id not in found and node.id not in ported and (among := named or open_to_all):
            found[node.id] = among[k % len(among)]
    return found
