"""Models of other people's networks, which stand between motes and a broker."""

from gateway.model.devices import DeviceSettings
from gateway.model.networks import LorawanSettings, NetworkSettings
from sim_nodes.field.network import Network, Publish, networks_of
from sim_nodes.field.swarm import Swarm
from sim_nodes.networks.devices import StockDevices
from sim_nodes.networks.lorawan import LorawanServer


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
            swarm.network_of[node] = network
    return network
