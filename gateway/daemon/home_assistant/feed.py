"""Keeping Home Assistant's devices up to date, and removing them when the table goes."""

import asyncio
import contextlib
import math
import time
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from gateway.daemon.home_assistant.devices import (
    Device,
    Topics,
    config_payload,
    devices,
    state_payload,
)
from gateway.daemon.home_assistant.mirror import Denied, Interrupted, Mirror
from gateway.daemon.logs.event_log import EventLog
from gateway.daemon.troubles import Troubles
from gateway.links.connection import retry_wait_s
from gateway.links.mqtt.credentials import Credentials
from gateway.model.settings import MqttSettings
from gateway.model.site import Site
from gateway.model.snapshot import Snapshot
from gateway.model.troubles import Trouble

_PART = "Home Assistant"
# How long to wait for a broker that is down, in order to take the devices off it: when the table
# has gone, and when the devices are to move to another broker or prefix.
_REMOVAL_PATIENCE_S, _MOVING_PATIENCE_S = 3600, 10
# Removals are remembered while Home Assistant is away. It keeps any beyond these, as unavailable.
_UNSEEN_MAX = 1000


class Feed:
    """One task does all the publishing, a pass for each snapshot, from the latest that it has."""

    def __init__(self, site: Site, log: EventLog, troubles: Troubles) -> None:
        self._site, self._log, self._troubles = site, log, troubles
        self._snapshot: Snapshot | None = None
        self._mirror: Mirror | None = None
        self._woken = asyncio.Event()
        self._arranged_at = self._fine_at = time.monotonic()
        self._is_listening = False  # whether Home Assistant is known to be connected
        self._has_reconnected = False  # since the last pass
        self._unseen: set[str] = set()  # devices whose removal it may have missed
        self._task = asyncio.create_task(self._run())

    async def arrange(self, site: Site, credentials: Mapping[MqttSettings, Credentials]) -> None:
        self._site, self._snapshot, self._arranged_at = site, None, time.monotonic()
        if self._mirror and (renewed := credentials.get(self._mirror.connection.settings)):
            await self._mirror.connection.renew(renewed)

    @property
    def is_idle(self) -> bool:
        """Whether the site has no table, and its devices have been taken away."""
        return not (self._site.home_assistant or self._mirror)

    def see(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._woken.set()

    async def close(self) -> None:
        """The devices stay, and are unavailable."""
        self._task.cancel()
        await asyncio.wait([self._task])
        if self._mirror:
            await self._mirror.connection.close()

    async def _run(self) -> None:
        while await self._woken.wait():
            self._woken.clear()
            if not (snapshot := self._snapshot):
                continue
            try:
                if mirror := await self._follow_site():
                    await self._publish(mirror, snapshot)
            except Interrupted:
                self._show_connection(snapshot)
            except Denied as denied:
                self._show(f"our own {denied} does not come back", self._access_cure())
                await self._go_offline()
            except Exception as error:  # the gateway must go on serving the field
                self._troubles.failed("publishing to Home Assistant", error)
                await self._go_offline()
            else:
                self._fine_at = time.monotonic()
                self._troubles.end("discovery_failed", _PART, "discovery is no longer failing")

    async def _follow_site(self) -> Mirror | None:
        """Have the mirror that the site wants, once the devices are off any other place."""
        site, old = self._site, self._mirror
        broker, topics = site.mqtt, None
        if site.home_assistant and broker:
            topics = Topics(site.home_assistant.discovery_prefix, broker.prefix)
        keys: set[str] = set()
        if old and (old.topics, old.connection.settings) != (topics, broker):
            if old.topics == topics and broker and broker.name == old.connection.name:
                keys = old.keys  # only the login has changed
            else:
                await self._withdraw(old, _MOVING_PATIENCE_S if topics else _REMOVAL_PATIENCE_S)
            await old.connection.close()
            self._mirror = None
        if broker and topics and not self._mirror:
            self._mirror = Mirror(broker, topics, self._heard_status, keys)
            self._mirror.connection.start()
        if self._mirror:
            self._mirror.connection.keep_pace(site.quickest.check_in_s)
        return self._mirror

    async def _publish(self, mirror: Mirror, snapshot: Snapshot) -> None:
        await mirror.begin()
        topics, link = mirror.topics, mirror.connection.name
        if any((t.kind, t.part) == ("link_conflict", link) for t in snapshot.troubles):
            # Two gateways on one prefix would each remove the other's devices.
            await mirror.retain([(topics.availability, b"offline")])
            return
        revived: set[str] = set()
        if self._has_reconnected:
            self._has_reconnected = False
            mirror.publish_all_again()
            # It only removes a device that it has discovered since its start. So those that went
            # while it was away are announced once more, and removed by the next pass.
            revived, self._unseen = self._unseen, set()
        wanted: set[str] = set()
        await mirror.retain(_messages(devices(snapshot, self._site, mirror.keys), topics, wanted))
        gone = mirror.keys - wanted
        # A node that was not saved may yet report.
        awaited = {key for key in gone if snapshot.mode == "starting" and key.startswith("node-")}
        await mirror.retain((topics.state(key), b"{}") for key in awaited)
        await self._remove(mirror, gone - awaited)
        again = (Device(key, key, {}) for key in revived - wanted)
        await mirror.retain(_messages(again, topics, wanted))
        await mirror.retain([(topics.availability, b"online")])

    async def _remove(self, mirror: Mirror, keys: set[str]) -> None:
        await mirror.remove(keys)
        if not self._is_listening:
            self._unseen.update(islice(keys, _UNSEEN_MAX - len(self._unseen)))

    async def _withdraw(self, mirror: Mirror, patience_s: float) -> None:
        try:
            await mirror.begin()
            await self._remove(mirror, set(mirror.keys))
            await mirror.retain([(mirror.topics.availability, b"")])
        except (Interrupted, Denied) as failure:
            is_denied = isinstance(failure, Denied)
            if not is_denied and time.monotonic() < self._arranged_at + patience_s:
                raise
            left = f"cannot take the site's devices off {mirror.connection.name}"
            self._log.say("limit", f"{left}; delete any that are left in Home Assistant")
        else:
            mirror.connection.forgo_will()
            self._log.say("gateway", "the site's devices are taken out of Home Assistant")

    def _heard_status(self, is_online: bool) -> None:
        self._is_listening = is_online
        self._has_reconnected |= is_online
        self._woken.set()

    def _show_connection(self, snapshot: Snapshot) -> None:
        """While the link to the same broker is down too, that link's trouble says it all."""
        assert self._mirror
        connection, now = self._mirror.connection, time.monotonic()
        if any(link.name == connection.name and not link.up for link in snapshot.links):
            self._fine_at = now
        patience_s = 3 * retry_wait_s(math.inf, connection.check_in_s)
        if connection.problem and now > self._fine_at + patience_s:
            why, _, cure = connection.problem.partition("; ")
            self._show(why, cure or self._access_cure())

    async def _go_offline(self) -> None:
        """Mark the entities unavailable, or their old states would look fresh."""
        if mirror := self._mirror:
            with contextlib.suppress(Interrupted, Denied):
                await mirror.retain([(mirror.topics.availability, b"offline")])

    def _access_cure(self) -> str:
        assert self._mirror
        topics = self._mirror.topics
        both = f"{topics.config('+')} and {topics.state('+')}"
        return f"let this user read and write {both} in the broker's access list"

    def _show(self, why: str, cure: str) -> None:
        cause = f"Home Assistant is not kept up to date: {why}"
        self._troubles.begin(Trouble("discovery_failed", cause, cure, part=_PART))


def _messages(
    found: Iterable[Device], topics: Topics, keys: set[str]
) -> Iterator[tuple[str, bytes]]:
    """Each device's key is added to `keys` as its messages are made."""
    for device in found:
        keys.add(device.key)
        yield topics.state(device.key), state_payload(device)
        yield topics.config(device.key), config_payload(device, topics)
