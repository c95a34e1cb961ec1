"""The running gateway: its parts wired together, and what an operator can ask of it."""

import asyncio
import dataclasses
import math
import random
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import AsyncExitStack

from gateway.admin.requests import Change
from gateway.admin.server import AdminServer
from gateway.control.controller import Controller
from gateway.daemon.calendar import Calendar
from gateway.daemon.dashboard import Dashboard
from gateway.daemon.driver import Driver
from gateway.daemon.drops import Drops
from gateway.daemon.event_log import EventLog
from gateway.daemon.intake import Intake
from gateway.daemon.link_set import LinkSet
from gateway.daemon.node_output import NodeOutput
from gateway.daemon.notices import Notices
from gateway.daemon.planner import Planner
from gateway.daemon.state_watch import StateWatch
from gateway.daemon.status_publisher import StatusPublisher
from gateway.daemon.surveyor import Surveyor
from gateway.daemon.troubles import Troubles
from gateway.links.connection import LinkError
from gateway.links.keyring import Keyring, read_keyring
from gateway.links.mqtt.credentials import Credentials, read_credentials
from gateway.model.errors import InputError, Remark, RunError, reason
from gateway.model.history import Stretch
from gateway.model.networks import NetworkSettings
from gateway.model.problem import listed_reaches
from gateway.model.saved import Saved
from gateway.model.settings import MqttSettings
from gateway.model.site import Site
from gateway.model.snapshot import Snapshot
from gateway.model.snapshot_detail import Detail, Kind
from gateway.model.troubles import Trouble
from gateway.model.words import count, these_are
from gateway.readers.site import read_site
from gateway.store.store import Store

_CHORES_EVERY_S = 1
# A snapshot that is not cheap is reused for this many times as long as it took to make.
_CHEAP_S, _REUSE_FACTOR = 0.004, 50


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
        self._drops = drops = Drops(log, troubles)
        self._admin = AdminServer(site.state_dir, self)
        self._links = links = LinkSet(self._admin, troubles, listen_only=observe)
        self._driver = Driver(self._controller, planner, log, troubles, drops, links.send, give_up)
        self._output = NodeOutput(site, troubles, links.publish, drops)
        self._intake = Intake(self._driver, self._output, drops, troubles, self._admin)
        self._publisher = StatusPublisher(links, self._fresh_snapshot)
        self._surveyor = Surveyor(self._controller)
        self._dashboard = Dashboard(self, log)
        self._notices = Notices(self._snapshot_within, log, troubles, observe=observe)
        self._state = StateWatch(site.state_dir, store, self._admin, self.saved, troubles)
        self._calendar = Calendar(
            troubles, max((e.time for e in store.recent_events[-1:]), default=0)
        )
        self._give_up = give_up
        self._downlinks_saved = 0
        self._reloading = asyncio.Lock()
        self._snapshot: Snapshot
        self._snapshot_at = self._snapshot_ends = -math.inf
        store.follow(self._take_history)
        log.subscribe(self._publisher.note)
        troubles.subscribe(self._publisher.outdate)
        troubles.subscribe(self._outdate_snapshot)

    async def start(self, on_exit: AsyncExitStack) -> None:
        """Open everything, and have `on_exit` close it."""
        on_exit.callback(self._output.close)
        on_exit.callback(self._driver.close)
        on_exit.push_async_callback(self._links.close)
        on_exit.push_async_callback(self._notices.close)
        on_exit.push_async_callback(self._dashboard.close)
        on_exit.push_async_callback(self._admin.close)
        self._use_keyring(read_keyring(self._site))
        await self._dashboard.arrange(self._site)
        await self._arrange_links({})
        self._state.show_trouble()
        await self._admin.start()
        self._tell_date(time.monotonic())
        self._driver.settle()
        await self._notices.arrange(self._site, {})

    async def do_chores(self) -> None:
        """Until cancelled."""
        while True:
            await asyncio.sleep(_CHORES_EVERY_S)
            self._driver.call("reading the clock", self._tell_date)
            self._driver.call("saving the state", self._record)
            self._driver.call("looking for trouble", self._review)
            self._driver.call("publishing the summary", self._publisher.refresh)
            self._log.report_suppressed()

    async def watch_state(self) -> None:
        """Apart from the chores, which must not wait for a slow disk."""
        await self._state.run(self._give_up)

    def saved(self, *, last: bool = False) -> Saved:
        return self._controller.saved(time.monotonic(), last=last)

    def snapshot(self) -> Snapshot:
        """The field now, or a moment ago if it is large."""
        return self._snapshot if time.monotonic() < self._snapshot_ends else self._fresh_snapshot()

    async def snapshot_in_full(self) -> Snapshot:
        return await self._surveyor.complete(self.snapshot())

    def detail(self, kind: Kind, id: str) -> Detail:
        return self._controller.detail(kind, id)

    async def steer(self, change: Change) -> None:
        try:
            change(self._controller.steering, time.monotonic())
        finally:
            self._outdate_snapshot()
            self._driver.settle()
        await self._state.save()

    async def reload(self) -> Sequence[str]:
        """Take up the site and its secrets as they are now, or raise and change nothing.

        Returns the site's warnings.
        """
        async with self._reloading:
            try:
                site, warnings = await self._read_again()
                credentials = await asyncio.to_thread(_read_credentials, site)
                keyring = await asyncio.to_thread(read_keyring, site)
                await self._dashboard.arrange(site)
            except (InputError, RunError) as error:
                why = "; ".join(str(error).splitlines())
                cause = f"reload refused, the old site stays: {why}"
                cure = "mend that, and reload again"
                refused = Trouble("reload_refused", cause, cure, part="site")
                self._troubles.begin(refused, log="each_cause")
                raise
            self._use_keyring(keyring)
            self._controller.reload(site, time.monotonic())
            self._outdate_snapshot()
            warnings += _unlisted(self._site, site, self.snapshot)
            self._site = site
            self._calendar.trust_clock()
            self._tell_date(time.monotonic())
            self._output.configure(site)
            self._planner.configure(site.schedule)
            self._driver.settle()
            await self._arrange_links(credentials)
            self._outdate_snapshot()
            self._output.review(time.monotonic())
            self._troubles.end("reload_refused", "site", "the site file is in force again")
            await self._notices.arrange(site, credentials)
            self._log.say("operator", f"reloaded {site.path}: {describe(site)}")
            for warning in warnings:
                self._log.say("limit", warning)
            return warnings

    async def _read_again(self) -> tuple[Site, list[str]]:
        assert self._site.path
        reading = await asyncio.to_thread(read_site, self._site.path)
        if reading.site.state_dir != self._site.state_dir:
            cure = "cannot change while running; restart the gateway instead"
            raise InputError(Remark(str(self._site.path), "state_dir", cure))
        await asyncio.to_thread(listed_reaches, reading.site)  # refuses one too large to plan
        return reading.site, [str(warning) for warning in reading.warnings]

    async def _arrange_links(self, credentials: Mapping[MqttSettings, Credentials]) -> None:
        self._log.keep_pace(self._site.quickest.check_in_s)
        self._troubles.keep_pace(self._site.slowest.check_in_s)
        if self._site.devices:  # a power cut from now on must not look like a clean stop
            self._store.record(self.saved(), self.snapshot(), time.monotonic())
        await self._links.arrange(self._site, self._intake, credentials)
        self._intake.rearranged(self._site)
        self._drops.rearranged(self._site.slowest, self._links)

    def _use_keyring(self, keyring: Keyring | None) -> None:
        self._intake.check_with(keyring)
        self._links.sign_with(keyring)

    def _tell_date(self, now: float) -> None:
        left_s = self._calendar.left_s(self._site.schedule.until, time.time(), now)
        self._controller.set_date(left_s, now)

    def _review(self, now: float) -> None:
        for part in (self._troubles, self._drops, self._output):
            part.review(now)
        if error := self._log.failure:
            cause = f"cannot write the gateway's log: {reason(error)}"
            cure = "make room for it, or see to whatever reads the gateway's standard error"
            self._troubles.begin(Trouble("file_unwritable", cause, cure, part="log"))
        else:
            self._troubles.end("file_unwritable", "log", "the log is being written again")

    def _outdate_snapshot(self) -> None:
        self._snapshot_ends = -math.inf

    def _record(self, now: float) -> None:
        if self._downlinks_saved != (sent := self._links.downlinks):
            self._downlinks_saved = sent
            self._store.hurry(now)  # or a power cut would forget how much of a ration is spent
        if self._store.due(now):
            self._store.record(self.saved(), self.snapshot(), now)

    def _take_history(self) -> Stretch:
        stretch = self._controller.take_history(time.monotonic())
        suspended_s = time.clock_gettime(time.CLOCK_BOOTTIME) - time.monotonic()
        return dataclasses.replace(stretch, time=time.time(), suspended_s=suspended_s)

    def _snapshot_within(self, age_s: float) -> Snapshot:
        is_recent = time.monotonic() < self._snapshot_at + age_s
        return self._snapshot if is_recent else self._fresh_snapshot()

    def _fresh_snapshot(self) -> Snapshot:
        began, cpu_s = time.monotonic(), time.thread_time()
        snapshot = self._controller.snapshot(began)
        self._snapshot = dataclasses.replace(
            snapshot,
            dropped=dict(self._drops.totals() + Counter(snapshot.dropped)),
            time=time.time(),
            links=self._links.views(),
            events=self._log.recent,
            troubles=(*snapshot.troubles, *self._troubles.current()),
        )
        self._snapshot_at = began
        if (cost_s := time.thread_time() - cpu_s) > _CHEAP_S:
            self._snapshot_ends = began + min(_REUSE_FACTOR * cost_s, 5)
        return self._snapshot


def _unlisted(before: Site, site: Site, snapshot: Callable[[], Snapshot]) -> list[str]:
    """A warning, if nodes that have left the node file have not left the field."""
    gone = {node.id for node in before.nodes} - {node.id for node in site.nodes}
    if not (gone and (kept := [node for node in snapshot().nodes if node.id in gone])):
        return []
    is_heard = any(node.kind != "stock" for node in kept)  # a device is heard only while listed
    state = "will go on being accepted and used" if is_heard else "still counted as present"
    return [
        f"{these_are([node.id for node in kept])} out of the node file, but {state}; "
        '`motegate forget` drops a node that is gone, and `accept = "listed"` keeps one out'
    ]


def _read_credentials(site: Site) -> dict[MqttSettings, Credentials]:
    credentials = {}
    for link in site.links:
        broker = link.broker if isinstance(link, NetworkSettings) else link
        if isinstance(broker, MqttSettings):
            try:
                credentials[broker] = read_credentials(broker)
            except LinkError as error:
                place = link.route.link if isinstance(link, NetworkSettings) else "mqtt"
                raise InputError(Remark(str(site.path), place, str(error))) from None
    return credentials


def describe(site: Site) -> str:
    listed = count(len(site.nodes), "listed node")
    return f"{count(len(site.targets), 'target')}, {listed}, {count(len(site.links), 'link')}"
