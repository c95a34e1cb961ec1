"""What a model of a network is. It runs on the swarm's clock, in virtual time and live alike."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol

from firmware_proto.messages import Report
from gateway.model.networks import NetworkSettings
from gateway.model.site import DEFAULT_HW, Site
from sim_nodes.mote.mote import Mote


class Publish(Protocol):
    def __call__(self, topic: str, payload: bytes, *, retain: bool = False) -> bool:
        """True if a gateway took the message as a fresh report, as far as is known."""


class Network(ABC):
    """It hands commands to motes by `Swarm.obey`, and calls `Swarm.delivered` for each fresh
    report.

    `topics` are the filters that it subscribes to.
    """

    topics: Sequence[str]

    @abstractmethod
    def carry(self, mote: Mote, report: Report) -> None:
        """A mote has this to say now."""

    @abstractmethod
    def receive(self, topic: str, payload: bytes) -> None:
        """The gateway has published this."""

    def excuse(self) -> None:
        """The gateway's state was wiped, so do not blame it for what it sent before."""
        return

    def offences(self) -> list[str]:
        """The network's own rules that the gateway has broken."""
        return []


def networks_of(site: Site) -> dict[str, NetworkSettings]:
    """The network that each node is on, if any.

    A LoRaWAN table with no `hw` takes the nodes that have no other network and no port of their
    own. Several such tables share them in turn.
    """
    found: dict[str, NetworkSettings] = {
        device.id: each for each in site.devices for device in each.devices
    }
    ported = {port.node for port in site.serial}
    open_to_all = [each for each in site.lorawan if not each.hw]
    for k, node in enumerate(site.nodes):
        named = [each for each in site.lorawan if (node.hw or DEFAULT_HW) in each.hw]
        if node.id not in found and node.id not in ported and (among := named or open_to_all):
            found[node.id] = among[k % len(among)]
    return found
