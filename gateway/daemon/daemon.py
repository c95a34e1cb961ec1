"""The running gateway: its parts wired together, and what an operator can ask of it."""

import asyncio
import dataclasses
import random
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import AsyncExitStack

from gateway.admin.requests import Change
from gateway.admin.server import AdminServer
from gateway.control.controller import Controller
from gateway.daemon.calendar import Calendar
from gateway.daemon.driver import Driver
from gateway.daemon.logs.event_log import EventLog
from gateway.daemon.planner import Planner
from gateway.daemon.publishing.dashboard import Dashboard
from gateway.daemon.publishing.notifier import Notifier
from gateway.daemon.publishing.status_publisher import StatusPublisher
from gateway.daemon.reloading import read_again, unlisted_warning
from gateway.daemon.snapshots import SnapshotCache
from gateway.daemon.state_watch import StateWatch
from gateway.daemon.time_left import TimeLeft
from gateway.daemon.traffic.drops import Drops
from gateway.daemon.traffic.intake import Intake
from gateway.daemon.traffic.link_set import LinkSet
from gateway.daemon.traffic.node_output import NodeOutput
from gateway.daemon.troubles import Troubles
from gateway.links.keyring import read_keyring
from gateway.links.mqtt.credentials import Credentials
from gateway.model.errors import InputError, RunError, reason
from gateway.model.history import HistoryBatch
from gateway.model.saved import Saved
from gateway.model.settings import MqttSettings, ScheduleSettings
from gateway.model.site import Site
from gateway.model.snapshot import Snapshot
from gateway.model.snapshot_detail import Detail, Kind
from gateway.model.troubles import Trouble
from gateway.model.words import count
from gateway.store.store import Store

_CHORES_EVERY_S = 1


class Daemon:
    """`give_up` is called, with the reason, when only a restart can help."""

    def __init__(
        self,
        site: Site,
        store: Store,
        planner: Planner,
        log: EventLog,
        troubles: Troubles,
        give_up: Callable[[str], None],
        *,
        observe: bool,
    ) -> None:
        self._site, self._store, self._planner, self._log = site, store, planner, log
        self._troubles = troubles
        self._controller = Controller(
            site, random.SystemRandom(), time.monotonic(), store.saved, observe=observe
        )
        self._snapshots = SnapshotCache(self._make_snapshot)
        self._drops = drops = Drops(log, troubles)
        self._admin = AdminServer(site.state_dir, self)
        self._links = links = LinkSet(self._admin, troubles, listen_only=observe)
        self._driver = Driver(self._controller, planner, log, troubles, drops, links.send, give_up)
        self._output = NodeOutput(site, troubles, links.publish, drops)
        self._intake = Intake(self._driver, links, self._output, drops, troubles)
        self._publisher = StatusPublisher(links, self._snapshots.fresh)
        self._time_left = TimeLeft(self._controller)
        self._dashboard = Dashboard(self, log)
        self._notifier = Notifier(self._snapshots.no_older_than, log, troubles, observe=observe)
        self._state = StateWatch(site.state_dir, store, self._admin, self.saved, troubles)
        last_seen = store.recent_events[-1].time if store.recent_events else 0
        self._calendar = Calendar(troubles, last_seen)
        self._give_up = give_up
        self._downlinks_saved = 0
        self._reloading = asyncio.Lock()
        store.follow(self._take_history)
        log.subscribe(self._publisher.note)
        troubles.subscribe(self._publisher.outdate)
        troubles.subscribe(self._snapshots.outdate)

    async def start(self, on_exit: AsyncExitStack) -> None:
        """Open everything, and have `on_exit` close it."""
        on_exit.callback(self._output.close)
        on_exit.callback(self._driver.close)
        on_exit.push_async_callback(self._links.close)
        on_exit.push_async_callback(self._notifier.close)
        on_exit.push_async_callback(self._dashboard.close)
        on_exit.push_async_callback(self._admin.close)
        self._links.take_keyring(read_keyring(self._site))
        await self._dashboard.arrange(self._site)
        await self._arrange_links({})
        self._state.show_trouble()
        await self._admin.start()
        self._tell_date(time.monotonic())
        self._driver.settle()
        await self._notifier.arrange(self._site, {})

    async def do_chores(self) -> None:
        """Until cancelled."""
        while True:
            await asyncio.sleep(_CHORES_EVERY_S)
            self._driver.call("reading the clock", self._tell_date)
            self._driver.call("saving the state", self._save_if_due)
            self._driver.call("looking for trouble", self._review_troubles)
            self._driver.call("publishing the summary", self._publisher.refresh)
            self._log.report_suppressed()

    async def watch_state(self) -> None:
        """Until cancelled. It is not one of the chores, as they must not wait for a slow disk."""
        await self._state.run(self._give_up)

    def saved(self, *, last: bool = False) -> Saved:
        return self._controller.saved(time.monotonic(), last=last)

    def snapshot(self) -> Snapshot:
        """The field now, or a moment ago if it is large."""
        return self._snapshots.current()

    async def snapshot_in_full(self) -> Snapshot:
        return await self._time_left.complete(self.snapshot())

    def detail(self, kind: Kind, id: str) -> Detail:
        return self._controller.detail(kind, id)

    async def steer(self, change: Change) -> None:
        try:
            change(self._controller.steering, time.monotonic())
        finally:
            self._snapshots.outdate()
            self._driver.settle()
        await self._state.save()

    async def reload(self) -> Sequence[str]:
        """Take up the site and its secrets as they are now, or raise and change nothing.

        Returns the site's warnings.
        """
        async with self._reloading:
            try:
                read = await asyncio.to_thread(read_again, self._site)
                site, warnings, credentials, keyring = read
                await self._dashboard.arrange(site)
            except (InputError, RunError) as error:
                why = "; ".join(str(error).splitlines())
                cause = f"reload refused, the old site stays: {why}"
                cure = "mend that, and reload again"
                refused = Trouble("reload_refused", cause, cure, part="site")
                self._troubles.begin(refused, log="each_cause")
                raise
            self._links.take_keyring(keyring)
            self._controller.reload(site, time.monotonic())
            self._snapshots.outdate()
            warnings += unlisted_warning(self._site, site, self.snapshot)
            self._site = site
            self._calendar.trust_clock()
            self._tell_date(time.monotonic())
            self._output.configure(site)
            self._planner.configure(site.schedule)
            self._driver.settle()
            await self._arrange_links(credentials)
            self._snapshots.outdate()
            self._output.review(time.monotonic())
            self._troubles.end("reload_refused", "site", "the site file is in force again")
            await self._notifier.arrange(site, credentials)
            self._log.say("operator", f"reloaded {site.path}: {describe(site)}")
            for warning in warnings:
                self._log.say("limit", warning)
            return warnings

    async def _arrange_links(self, credentials: Mapping[MqttSettings, Credentials]) -> None:
        self._log.keep_pace(self._site.quickest.check_in_s)
        self._troubles.keep_pace(self._site.slowest.check_in_s)
        # Overwrite the mark of a clean stop before any set is sent. After a power cut, it would
        # hide that a set may still be on its way.
        if self._site.devices:
            self._store.record(self.saved(), self.snapshot(), time.monotonic())
        await self._links.arrange(self._site, self._intake, credentials)
        self._intake.rearranged(self._site)
        self._drops.rearranged(self._site.slowest, self._links)

    def _tell_date(self, now: float) -> None:
        left_s = self._calendar.left_s(self._site.schedule.until, time.time(), now)
        self._controller.set_date(left_s, now)

    def _review_troubles(self, now: float) -> None:
        for part in (self._troubles, self._drops, self._output):
            part.review(now)
        if error := self._log.failure:
            cause = f"cannot write the gateway's log: {reason(error)}"
            cure = "make room for it, or see to whatever reads the gateway's standard error"
            self._troubles.begin(Trouble("file_unwritable", cause, cure, part="log"))
        else:
            self._troubles.end("file_unwritable", "log", "the log is being written again")

    def _save_if_due(self, now: float) -> None:
        if self._downlinks_saved != (sent := self._links.downlinks):
            self._downlinks_saved = sent
            self._store.hurry(now)  # or a power cut would forget how much of a ration is spent
        if self._store.due(now):
            self._store.record(self.saved(), self.snapshot(), now)

    def _take_history(self) -> HistoryBatch:
        batch = self._controller.take_history(time.monotonic())
        suspended_s = time.clock_gettime(time.CLOCK_BOOTTIME) - time.monotonic()
        return dataclasses.replace(batch, time=time.time(), suspended_s=suspended_s)

    def _make_snapshot(self, now: float) -> Snapshot:
        snapshot = self._controller.snapshot(now)
        return dataclasses.replace(
            snapshot,
            dropped=dict(self._drops.totals() + Counter(snapshot.dropped)),
            time=time.time(),
            links=self._links.views(),
            events=self._log.recent,
            troubles=(*snapshot.troubles, *self._troubles.current()),
        )


def describe(site: Site) -> str:
    listed = count(len(site.nodes), "listed node")
    text = f"{count(len(site.targets), 'target')}, {listed}, {count(len(site.links), 'link')}"
    name = site.schedule.scheduler
    return text if name == ScheduleSettings.scheduler else f"{text}, the scheduler `{name}`"
