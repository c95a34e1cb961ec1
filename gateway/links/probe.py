"""Trying a broker or a port once, to tell a person what to fix."""

import asyncio
import secrets
from collections.abc import Sequence

from gateway.links.access import SERVICE_USER, bars_the_service, how_to_open
from gateway.links.broker import Broker, broker_name
from gateway.links.connection import Connection
from gateway.links.dialects import dialect_for
from gateway.links.port import Port, port_name
from gateway.model.networks import LinkSettings, NetworkSettings
from gateway.model.settings import MqttSettings
from gateway.model.snapshot import LinkView

_ECHO_TIMEOUT_S = 3


def link_name(settings: LinkSettings) -> str:
    if isinstance(settings, NetworkSettings):
        return settings.route.link
    return broker_name(settings) if isinstance(settings, MqttSettings) else port_name(settings)


def probe(links: Sequence[LinkSettings]) -> list[LinkView]:
    """Open each link, all at once, and close it again. No node is sent anything."""

    async def probe_all() -> list[LinkView]:
        return await asyncio.gather(*map(_probe, links))

    return asyncio.run(probe_all())


async def _probe(settings: LinkSettings) -> LinkView:
    settled, echoed = asyncio.Event(), asyncio.Event()
    connection: Connection
    if isinstance(settings, MqttSettings):
        topic = f"{settings.prefix}/check/{secrets.token_hex(4)}"
        connection = Broker(settings, [topic], lambda *_: echoed.set(), settled.set)
    elif isinstance(settings, NetworkSettings):  # its broker may let nothing else be written
        topics, name = dialect_for(settings).topics, link_name(settings)
        connection = Broker(settings.broker, topics, lambda *_: None, settled.set, name=name)
    else:
        connection = Port(settings, lambda _: None, settled.set)
    connection.start()
    await settled.wait()
    problem = connection.problem
    is_ours = isinstance(settings, MqttSettings)
    if is_ours and isinstance(connection, Broker) and connection.publish(topic, b""):
        try:
            await asyncio.wait_for(echoed.wait(), _ECHO_TIMEOUT_S)
        except TimeoutError:
            problem = (
                "a test message does not come back; let this user read and write "
                f"{connection.settings.prefix}/# in the broker's access list"
            )
    if isinstance(connection, Port) and not problem and bars_the_service(connection.settings.port):
        cure = how_to_open(connection.settings.port, SERVICE_USER)
        problem = f"root may open it, but the service may not; {cure}"
    await connection.close()
    return LinkView(connection.name, not problem, problem)
