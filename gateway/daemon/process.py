"""The daemon as a process: start-up, signals and the way out."""

import asyncio
import contextlib
import gc
import logging
import os
import resource
import signal
import sys
from collections.abc import Coroutine, Sequence
from contextlib import AsyncExitStack
from typing import Any

from gateway.daemon import systemd
from gateway.daemon.daemon import Daemon, describe
from gateway.daemon.logs.event_log import EventLog
from gateway.daemon.logs.log_handler import LogHandler
from gateway.daemon.planner import Planner
from gateway.daemon.troubles import Troubles
from gateway.model.errors import InputError, RunError
from gateway.model.site import Site
from gateway.store.store import Store

_DESCRIPTORS = 65_536
# How long a thread that spells a status or a page may keep a report waiting, at a stretch.
_SWITCH_INTERVAL_S = 0.001
# New objects before the collector looks for cycles. At the usual 700, it walks through every batch
# of reports several times while the batch is still in use.
_YOUNG_OBJECTS = 10_000


def run(site: Site, warnings: Sequence[str], *, observe: bool, fresh: bool) -> None:
    """Serve the site until SIGTERM or SIGINT. Raises InputError or RunError if it cannot."""
    _allow_many_ports()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    log = EventLog()
    try:
        asyncio.run(_Process(log).serve(site, warnings, observe, fresh))
    finally:
        log.close()


class _Process:
    """Any error that nobody handles ends it with status 1, for systemd to start another."""

    def __init__(self, log: EventLog) -> None:
        self._log = log
        self._troubles = Troubles(log)
        self._stopping = asyncio.Event()
        self._hung_up = asyncio.Event()
        self._failure = ""

    async def serve(self, site: Site, warnings: Sequence[str], observe: bool, fresh: bool) -> None:
        log, troubles = self._log, self._troubles
        async with AsyncExitStack() as on_exit:
            self._take_over_loop()
            planner = Planner(site.schedule, log, troubles)
            self._spawn(planner.run(), on_exit)
            await asyncio.sleep(0)  # so that it loads its libraries while we read the state
            store = self._open_store(site, fresh)
            daemon: Daemon | None = None
            on_exit.callback(
                lambda: store.close(daemon.saved(last=True) if daemon else store.saved)
            )
            daemon = Daemon(site, store, planner, log, troubles, self._give_up, observe=observe)
            verb = "observing" if observe else "running"
            log.say("gateway", f"{verb} {site.name}: {describe(site)} (process {os.getpid()})")
            for warning in warnings:
                log.say("limit", warning)
            await daemon.start(on_exit)
            for work in (
                daemon.do_chores(),
                daemon.watch_state(),
                self._reload(daemon),
                systemd.feed_watchdog(),
            ):
                self._spawn(work, on_exit)
            gc.freeze()  # or each full collection would walk through every module again
            gc.set_threshold(_YOUNG_OBJECTS)
            systemd.notify("READY=1")
            await self._stopping.wait()
            systemd.notify("STOPPING=1")
            log.report_suppressed(last=True)
            log.say("gateway", "stopping; nodes keep their levels until their leases, if any, end")
        if self._failure:
            raise RunError(self._failure)

    def _take_over_loop(self) -> None:
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGTERM, self._stopping.set)
        loop.add_signal_handler(signal.SIGINT, self._stopping.set)
        loop.add_signal_handler(signal.SIGHUP, self._hung_up.set)
        loop.set_exception_handler(lambda _, context: self._unhandled(context))
        logging.getLogger().addHandler(LogHandler(self._log, self._troubles))

    def _open_store(self, site: Site, fresh: bool) -> Store:
        store = Store(site, fresh=fresh, on_event=self._log.note)
        self._log.recall(store.recent_events)
        self._log.subscribe(store.note)
        return store

    async def _reload(self, daemon: Daemon) -> None:
        while await self._hung_up.wait():
            self._hung_up.clear()
            with contextlib.suppress(InputError, RunError):  # it has been logged
                await daemon.reload()

    def _spawn(self, work: Coroutine[Any, Any, None], on_exit: AsyncExitStack) -> None:
        def ended(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and (error := task.exception()):
                self._unhandled({"message": repr(work), "exception": error})

        async def stop() -> None:
            task.cancel()
            await asyncio.wait([task])

        task = asyncio.create_task(work)
        task.add_done_callback(ended)
        on_exit.push_async_callback(stop)

    def _unhandled(self, context: dict[str, Any]) -> None:
        error = context.get("exception")
        self._troubles.failed(context["message"], error)
        # One client's connection, or a shortage of descriptors, is no reason to stop the gateway.
        if error and not ({"transport", "socket", "future"} & context.keys()):
            self._give_up(f"stopped by an unexpected {error!r}")

    def _give_up(self, failure: str) -> None:
        if not self._stopping.is_set():
            self._failure = failure
            self._stopping.set()


def _allow_many_ports() -> None:
    """A testbed has a port per node, and the usual soft limit is 1,024 descriptors."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _DESCRIPTORS if hard == resource.RLIM_INFINITY else min(hard, _DESCRIPTORS)
    if 0 <= soft < wanted:
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
