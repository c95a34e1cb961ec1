"""Home Assistant and alerts, while the site has their tables. Only then are they imported."""

import asyncio
import dataclasses
import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from gateway.daemon.logs.event_log import EventLog
from gateway.daemon.troubles import Troubles
from gateway.links.mqtt.credentials import Credentials
from gateway.model.settings import MqttSettings
from gateway.model.site import Site
from gateway.model.snapshot import Snapshot

if TYPE_CHECKING:
    from gateway.daemon.home_assistant.feed import Feed
    from gateway.daemon.publishing.alerting import Alerting

_SHORTEST_LOOK_S, _LONGEST_LOOK_S = 0.1, 5
# Reports wait while a snapshot is made. This is a little slower than the summary's pace, so on a
# large field the summary's snapshots serve here too.
_NODES_PER_S = 400


class Notifier:
    """Shows both a snapshot every few seconds. With `observe`, nothing is sent.

    `snapshot(age_s)` gives one that is at most so old.
    """

    def __init__(
        self,
        snapshot: Callable[[float], Snapshot],
        log: EventLog,
        troubles: Troubles,
        *,
        observe: bool,
    ) -> None:
        self._snapshot, self._log, self._troubles = snapshot, log, troubles
        self._observe = observe
        self._alerting: Alerting | None = None
        self._feed: Feed | None = None
        self._timer: asyncio.TimerHandle | None = None

    async def arrange(self, site: Site, credentials: Mapping[MqttSettings, Credentials]) -> None:
        if self._observe:
            return
        if site.alerts and not self._alerting:
            from gateway.daemon.publishing.alerting import Alerting

            self._alerting = await Alerting.open(site, self._log, self._troubles)
        if site.home_assistant and not self._feed:
            from gateway.daemon.home_assistant.feed import Feed

            self._feed = Feed(site, self._log, self._troubles)
        self._stop_looking()
        if self._alerting:
            await self._alerting.arrange(site)
            if not site.alerts:
                await self._alerting.close()
                self._alerting = None
        if self._feed:
            await self._feed.arrange(site, credentials)
        self._look(min(max(site.quickest.check_in_s, _SHORTEST_LOOK_S), _LONGEST_LOOK_S), None)

    async def close(self) -> None:
        self._stop_looking()
        await asyncio.gather(*(part.close() for part in (self._alerting, self._feed) if part))

    def _stop_looking(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _look(self, every_s: float, last: Snapshot | None) -> None:
        if not self._alerting and (not self._feed or self._feed.is_idle):
            return
        snapshot = last
        try:
            snapshot = self._next_snapshot(last)
            if self._alerting and snapshot is not last:
                self._alerting.see(snapshot, time.monotonic())
            if self._feed and snapshot is not last:
                self._feed.see(snapshot)
        except Exception as error:  # the gateway must go on serving the field
            self._troubles.failed("looking for news", error)
        self._timer = asyncio.get_running_loop().call_later(every_s, self._look, every_s, snapshot)

    def _next_snapshot(self, last: Snapshot | None) -> Snapshot:
        """If making one fails, give the last with that error added, or all would seem well."""
        try:
            return self._snapshot(len(last.nodes) / _NODES_PER_S if last else 0)
        except Exception as error:
            if not last:
                raise
            self._troubles.failed("looking for news", error)
            old = (each for each in last.troubles if each.kind != "gateway_error")
            new = (each for each in self._troubles.current() if each.kind == "gateway_error")
            return dataclasses.replace(last, troubles=(*old, *new))
