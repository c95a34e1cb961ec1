"""A swarm on the real clock, behind a site's links."""

import asyncio
import math
from collections.abc import Callable, Collection
from contextlib import suppress

from firmware_proto.codec import decode, encode
from firmware_proto.messages import BadMessage, Command, Report
from firmware_proto.signing import unverified, verify
from gateway.links.keyring import read_keyring
from gateway.model.errors import RunError
from gateway.model.networks import NetworkSettings
from gateway.model.settings import SerialSettings
from gateway.model.site import Site
from sim_nodes.conditions import Conditions
from sim_nodes.field.network import networks_of
from sim_nodes.field.swarm import Swarm
from sim_nodes.live.carriers import BrokerEnd, carrier_for
from sim_nodes.networks import serve

_SLACK_S = 1  # for the links and a busy machine, between a report and what the gateway makes of it


class LiveField:
    """A node with a port of its own uses that, and one on a network uses a model of that. The
    others are dealt out among the shared links.

    The nodes named in `real` are not simulated: their commands go to `relays`.
    """

    def __init__(
        self,
        site: Site,
        conditions: Conditions,
        seed: int,
        *,
        console: bool = False,
        real: Collection[str] = (),
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self.keyring = read_keyring(site)
        carriers = {
            link: carrier_for(link, self._received, console=console) for link in site.wire_links
        }
        own = {x.node: c for x, c in carriers.items() if isinstance(x, SerialSettings) and x.node}
        shared = [carrier for carrier in carriers.values() if carrier not in own.values()]
        behind = networks_of(site).keys() - real
        rest = [node.id for node in site.nodes if node.id not in own and node.id not in behind]
        if rest and not shared:
            raise RunError(
                f"{rest[0]} has no link to report on; add [mqtt], "
                "or a [[serial]] with a socket:// port"
            )
        self._carriers = list(carriers.values())
        self._carrier_of = own | {id: shared[k % len(shared)] for k, id in enumerate(rest)}
        simulated = [node for node in site.nodes if node.id not in real]
        self.swarm = Swarm(site, simulated, conditions, seed, self._uplink, _SLACK_S)
        self._carriers += map(self._serve, site.networks)
        self.relays: dict[str, Callable[[bytes], None]] = {}
        self._began = math.inf
        self._timer: asyncio.TimerHandle | None = None
        self._cuts: list[asyncio.Task[None]] = []

    async def open(self) -> None:
        """Raises RunError. The motes stay off until `switch_on`."""
        for carrier in self._carriers:
            await carrier.open()

    def switch_on(self) -> None:
        self._began = self._loop.time()
        self.catch_up()

    async def close(self) -> None:
        self._began = math.inf
        for cut in self._cuts:
            cut.cancel()
        await asyncio.gather(*self._cuts, return_exceptions=True)
        for carrier in self._carriers:
            await carrier.close()

    def catch_up(self) -> None:
        """Bring the swarm to the present. Call it before and after meddling with it."""
        if self._timer:
            self._timer.cancel()
        if self._began < math.inf:
            self.swarm.run_until(self._loop.time() - self._began)
            if self.swarm.clock.next_at < math.inf:
                self._timer = self._loop.call_at(
                    self._began + self.swarm.clock.next_at, self.catch_up
                )

    def send(self, node: str, payload: bytes) -> bool:
        return self._carrier_of[node].send(node, payload)

    def cut_link(self, for_s: float) -> None:
        """Hang up every link, and come back."""
        self._cuts.append(self._loop.create_task(self._cut(self._cuts[-1:], for_s)))

    async def _cut(self, earlier: list[asyncio.Task[None]], for_s: float) -> None:
        await asyncio.gather(*earlier)
        for carrier in self._carriers:
            await carrier.close()
        await asyncio.sleep(for_s)
        await self.open()

    def _serve(self, settings: NetworkSettings) -> BrokerEnd:
        def publish(topic: str, payload: bytes, *, retain: bool = False) -> bool:
            return end.publish(topic, payload, retain=retain)

        def receive(topic: str, payload: bytes) -> None:
            self.catch_up()
            with suppress(ValueError, KeyError, TypeError):  # a real one only logs what is wrong
                network.receive(topic, payload)
            self.catch_up()

        network = serve(self.swarm, settings, publish)
        end = BrokerEnd(settings.broker, network.topics, receive)
        return end

    def _uplink(self, node: str, report: Report) -> bool:
        payload = encode(report, self.swarm.conditions.form)
        if self.keyring and self.swarm.motes[node].signs:
            payload = self.keyring.sign(node, payload)
        return self.send(node, payload)

    def _received(self, named: str | None, payload: bytes) -> None:
        with suppress(BadMessage):
            command, _ = decode(unverified(payload))
            node = named or str(command.id)
            if node in self.relays:
                self.relays[node](payload)
            elif isinstance(command, Command) and (mote := self.swarm.motes.get(node)):
                if self.keyring and mote.signs:
                    verify(self.keyring.key(node), payload)
                self.catch_up()
                self.swarm.downlink(node, command)
                self.catch_up()
