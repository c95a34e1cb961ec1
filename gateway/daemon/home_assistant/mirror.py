"""What the broker retains on one site's topics, and making that what it should be."""

import asyncio
import contextlib
from collections.abc import Callable, Iterable

from gateway.daemon.home_assistant.devices import SITE, Topics
from gateway.links.mqtt.broker import Broker
from gateway.model.settings import MqttSettings
from gateway.model.site import MAX_NODES, MAX_TARGETS

# A batch holds the loop for about a millisecond, and is all that is ever on its way.
BATCH = 20
MESSAGES_PER_S = 500
# Two for each device, and as many again for those that are gone. More wait for a later connection.
_TOPICS_MAX = 4 * (MAX_NODES + MAX_TARGETS + 1)
_STATUS_TOPIC = "homeassistant/status"


class Interrupted(Exception):
    """The connection is down, or has been since the last `begin`."""


class Denied(Exception):
    """A message on this topic did not come back. A broker gives no other sign of a refusal."""


class Mirror:
    """It hears its own topics, so it knows what an earlier run left, and what has got through.

    The connection is its own. So no report or command queues behind discovery, and its will makes
    the entities unavailable until their states are true again. `on_status` is told True when Home
    Assistant connects, and False when it leaves or our own connection changes.
    """

    def __init__(
        self,
        settings: MqttSettings,
        topics: Topics,
        on_status: Callable[[bool], None],
        keys: Iterable[str],
    ) -> None:
        self.topics = topics
        self.keys = set(keys)  # of devices that Home Assistant may know
        self._on_status = on_status
        self._held: dict[str, int] = {}  # a hash of each payload
        self._awaited: dict[str, bytes] = {}
        self._echoed = asyncio.Event()
        self._has_begun = False
        self._status_topics = sorted({_STATUS_TOPIC, f"{topics.discovery_prefix}/status"})
        self.connection = Broker(
            settings,
            # The states first: a broker may cut a long answer short, and they are the smaller.
            [topics.state("+"), topics.config("+"), *self._status_topics],
            self._message,
            self._changed,
            will=(topics.availability, b"offline"),
        )

    async def begin(self) -> None:
        """Return once the retained messages are in. They come before the echo of a new one."""
        if not self._has_begun:
            await self._send({self.topics.availability: b"offline"})
            self._has_begun = True

    async def retain(self, messages: Iterable[tuple[str, bytes]]) -> None:
        """Publish those that the broker lacks, in order. An empty one removes, and always goes."""
        batch: dict[str, bytes] = {}
        for number, (topic, payload) in enumerate(messages, 1):
            if not self._has_begun:
                raise Interrupted
            if not payload or self._held.get(topic) != hash(payload):
                batch[topic] = payload
            if len(batch) == BATCH:
                await self._send(batch)
                batch = {}
            elif number % BATCH == 0:
                await asyncio.sleep(0)
        if batch:
            await self._send(batch)

    async def remove(self, keys: set[str]) -> None:
        topics = self.topics
        order = sorted(keys, key=lambda key: key == SITE)  # the others are its children
        await self.retain((of(key), b"") for key in order for of in (topics.config, topics.state))
        self.keys -= keys

    def publish_all_again(self) -> None:
        """Forget what the broker holds, so that `retain` skips nothing."""
        self._held.clear()

    async def _send(self, batch: dict[str, bytes]) -> None:
        connection = self.connection
        self._awaited = awaited = dict(batch)
        self._echoed.clear()
        for topic, payload in batch.items():
            if not connection.publish(topic, payload, retain=True):
                raise Interrupted
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(connection.echo_wait_s):
                await self._echoed.wait()
        if self._awaited is not awaited:
            raise Interrupted
        if awaited:
            raise Denied(next(iter(awaited)))
        await asyncio.sleep(len(batch) / MESSAGES_PER_S)

    def _message(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic in self._status_topics:
            if not retained:
                self._on_status(payload == b"online")
            return
        key = self.topics.key_of(topic)
        if not payload:
            self._held.pop(topic, None)
        elif topic == self.topics.availability or (key and len(self._held) < _TOPICS_MAX):
            self._held[topic] = hash(payload)
            self.keys.update([key] if key else [])
        if not retained and self._awaited.get(topic) == payload:
            del self._awaited[topic]
            if not self._awaited:
                self._echoed.set()

    def _changed(self) -> None:
        """A broker that has restarted may hold nothing. Home Assistant still knows the `keys`."""
        self._held.clear()
        self._has_begun, self._awaited = False, {}
        self._echoed.set()
        self._on_status(False)
