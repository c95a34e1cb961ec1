"""Trying a broker or a port once, to tell a person what to fix."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from gateway.links.connection import Connection
from gateway.links.dialects import dialect_for
from gateway.links.mqtt.broker import Broker
from gateway.links.network import NETWORK_PACKET_MAX_BYTES
from gateway.links.serial.access import SERVICE_USER, bars_the_service, how_to_open
from gateway.links.serial.port import Port, port_name
from gateway.model.devices import DeviceSettings
from gateway.model.networks import LinkSettings, NetworkSettings
from gateway.model.settings import MqttSettings, SerialSettings
from gateway.model.snapshot import LinkView

_ECHO_TIMEOUT_S = 3
_RETAINED_WITHIN_S = 2  # MQTT does not mark the last of a subscription's retained messages


def link_name(settings: LinkSettings) -> str:
    if isinstance(settings, NetworkSettings):
        return settings.route.link
    return settings.name if isinstance(settings, MqttSettings) else port_name(settings)


def probe(links: Sequence[LinkSettings]) -> list[LinkView]:
    """Open each link, all at once, and close it again. No node is sent anything."""

    async def probe_all() -> list[LinkView]:
        return await asyncio.gather(*map(_probe, links))

    return asyncio.run(probe_all())


async def _probe(settings: LinkSettings) -> LinkView:
    if isinstance(settings, MqttSettings):
        problem = await _problem_of_broker(settings)
    elif isinstance(settings, NetworkSettings):
        problem = await _problem_of_network(settings)
    else:
        problem = await _problem_of_port(settings)
    return LinkView(link_name(settings), not problem, problem)


@asynccontextmanager
async def _tried(connection: Connection, changed: asyncio.Event) -> AsyncIterator[None]:
    """The block runs once the first attempt to open it has worked or failed."""
    connection.start()
    try:
        await changed.wait()
        yield
    finally:
        await connection.close()


async def _problem_of_broker(settings: MqttSettings) -> str:
    changed, echoed = asyncio.Event(), asyncio.Event()
    topic = f"{settings.prefix}/check/{secrets.token_hex(4)}"
    broker = Broker(settings, [topic], lambda *_: echoed.set(), changed.set)
    async with _tried(broker, changed):
        if not broker.publish(topic, b""):
            return broker.problem
        try:
            await asyncio.wait_for(echoed.wait(), _ECHO_TIMEOUT_S)
        except TimeoutError:
            return (
                "a test message does not come back; let this user read and write "
                f"{settings.prefix}/# in the broker's access list"
            )
        return ""


async def _problem_of_network(settings: NetworkSettings) -> str:
    """Nothing is published, as its broker may allow no topic but the network's own.

    The dialect judges what the broker retains, such as Zigbee2MQTT's options, as in the gateway.
    """
    loop, changed, dialect = asyncio.get_running_loop(), asyncio.Event(), dialect_for(settings)

    def read(topic: str, payload: bytes, retained: bool) -> None:
        dialect.read(topic, payload, retained, loop.time())

    broker = Broker(
        settings.broker,
        dialect.topics,
        read,
        changed.set,
        packet_max_bytes=NETWORK_PACKET_MAX_BYTES,
    )
    async with _tried(broker, changed):
        until = loop.time() + (_RETAINED_WITHIN_S if isinstance(settings, DeviceSettings) else 0)
        while broker.up and not dialect.problem and (dialect.is_waiting or loop.time() < until):
            await asyncio.sleep(0.1)
            dialect.due(loop.time())  # which finds what is overdue; its questions are not sent
        return broker.problem or dialect.problem


async def _problem_of_port(settings: SerialSettings) -> str:
    changed = asyncio.Event()
    port = Port(settings, lambda _: None, changed.set)
    async with _tried(port, changed):
        if not port.problem and bars_the_service(settings.port):
            cure = how_to_open(settings.port, SERVICE_USER)
            return f"root may open it, but the service may not; {cure}"
        return port.problem
