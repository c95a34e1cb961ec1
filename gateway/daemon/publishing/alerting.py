"""Alerts on the real clock: a task for each service, and one that keeps their record."""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable

from gateway.alerts.delivery import DeliveryError, deliver, verify
from gateway.alerts.findings import Findings, Monitor
from gateway.alerts.ledger import Ledger
from gateway.alerts.record import FILE_NAME, Record, read_record, write_record
from gateway.alerts.wording import Message, message_for, recovery_message
from gateway.daemon.logs.event_log import EventLog
from gateway.daemon.troubles import Troubles
from gateway.model.errors import reason
from gateway.model.site import Site
from gateway.model.snapshot import Snapshot
from gateway.model.troubles import Trouble

_FIRST_RETRY_S, _LONGEST_RETRY_S = 10, 300
# A message that is cut short may have arrived, and would be sent again after the restart. So a stop
# waits for one that is on its way, but well within the 30 s after which systemd kills the gateway.
_STOP_GRACE_S = 10
_RECORD_CHECKED_EVERY_S = 5  # whether it is still there, or can be written again


class Alerting:
    """All of a site's alert services. Make it with `open`, which reads what they were told."""

    def __init__(self, site: Site, record: Record, log: EventLog, troubles: Troubles) -> None:
        self._site, self._log, self._troubles = site, log, troubles
        self._path = site.state_dir / FILE_NAME
        self._monitor = Monitor(record.short_life_h)
        self._written = record
        self._changed, self._closing = asyncio.Event(), False
        self._services: dict[str, _Service] = {}
        self._keeper = asyncio.create_task(self._keep_record())

    @classmethod
    async def open(cls, site: Site, log: EventLog, troubles: Troubles) -> "Alerting":
        path = site.state_dir / FILE_NAME
        if not (record := await asyncio.to_thread(read_record, path)):
            log.say("limit", f"cannot use {path}, so whatever is still wrong is told again")
        return cls(site, record or Record(), log, troubles)

    async def arrange(self, site: Site) -> None:
        """A service that keeps its name keeps what it was told."""
        self._site, before = site, self._services
        self._services = {}
        for settings in site.alerts:
            name, told, owed = settings.name, self._written.told, self._written.owed
            if service := before.pop(name, None):
                service.ledger.take_settings(settings)
            else:
                ledger = Ledger(settings, told.get(name, ()), owed.get(name, ()))
                service = _Service(ledger, site, self._log, self._troubles, self._changed.set)
            service.try_afresh(site)
            self._services[name] = service
        for name, service in before.items():
            await service.close()
            self._troubles.end("alert_unsent", name, f"alerts no longer go to {name}")
        self._changed.set()

    def see(self, snapshot: Snapshot, now: float) -> None:
        findings = self._monitor.look(snapshot, self._site, now)
        for service in self._services.values():
            service.see(findings, now)

    async def close(self) -> None:
        await asyncio.gather(*(each.close(_STOP_GRACE_S) for each in self._services.values()))
        self._closing = True
        self._changed.set()
        await self._keeper
        self._troubles.end("file_unwritable", str(self._path), f"{self._path} is no longer kept")

    async def _keep_record(self) -> None:
        is_last = False
        while not is_last:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._changed.wait(), _RECORD_CHECKED_EVERY_S)
            self._changed.clear()
            is_last, part = self._closing, str(self._path)
            ledgers = {name: service.ledger for name, service in self._services.items()}
            record = Record(
                {name: ledger.at("told") for name, ledger in ledgers.items()},
                {name: ledger.at("owed") for name, ledger in ledgers.items()},
                self._monitor.short_life_h,
            )
            try:
                if record != self._written or not await asyncio.to_thread(self._path.exists):
                    await asyncio.to_thread(write_record, self._path, record)
            except OSError as error:
                cause = f"cannot write {part}: {reason(error)}"
                cure = "make room for it; alerts are still sent, but a restart would repeat them"
                self._troubles.begin(Trouble("file_unwritable", cause, cure, part=part))
            else:
                self._written = record
                self._troubles.end("file_unwritable", part, f"{part} is being written again")


class _Service:
    """Sends what its ledger says is due, one message at a time. Each try is worded anew."""

    def __init__(
        self,
        ledger: Ledger,
        site: Site,
        log: EventLog,
        troubles: Troubles,
        on_sent: Callable[[], None],
    ) -> None:
        self.ledger = ledger
        self._site, self._log, self._troubles, self._on_sent = site, log, troubles, on_sent
        self._findings: Findings | None = None
        self._verified_for: Site | None = None
        self._has_failed = False  # from a message that fails, until one gets through
        self._retry_at, self._retry_s = -math.inf, 0.0
        self._woken, self._sending = asyncio.Event(), asyncio.Lock()
        self._task = asyncio.create_task(self._run())

    def try_afresh(self, site: Site) -> None:
        self._site, self._retry_at, self._retry_s = site, -math.inf, 0
        self._woken.set()

    def see(self, findings: Findings, now: float) -> None:
        self._findings = findings
        self.ledger.see(findings, now)
        if now >= self._retry_at:
            self._woken.set()

    async def close(self, grace_s: float = 0) -> None:
        """A message that is on its way has `grace_s` to get through. No other is begun."""
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._sending.acquire(), grace_s)
        self._task.cancel()
        await asyncio.wait([self._task])

    async def _run(self) -> None:
        while await self._woken.wait():
            name = self.ledger.settings.name
            self._woken.clear()
            try:
                has_worked = await self._attempt()
            except DeliveryError as error:
                why, _, cure = str(error).partition("; ")
                self._fail(f"alerts cannot be sent to {name}: {why}", cure)
            except Exception as error:  # one service's surprise must not end its alerts for good
                self._troubles.failed("sending an alert", error)
                self._fail(f"alerts cannot be sent to {name}", "see the gateway's log")
            else:
                if has_worked:
                    self._retry_s = 0
                    self._troubles.end("alert_unsent", name, f"alerts go to {name} again")

    async def _attempt(self) -> bool:
        """False if there was nothing to do."""
        site = self._site
        if is_unverified := self._verified_for is not site:  # find a bad URL before any alert
            await verify(self.ledger.settings, site)
            self._verified_for = site
        async with self._sending:
            if self._findings and (news := self.ledger.due(time.monotonic())):
                await self._send(message_for(news, self._findings))
                self.ledger.sent(news, time.monotonic())
                self._on_sent()
            elif self._has_failed:
                await self._send(recovery_message(site.name))
            else:
                return is_unverified
        return True

    async def _send(self, message: Message) -> None:
        settings, self._has_failed = self.ledger.settings, True
        await deliver(settings, self._site, message)
        self._has_failed = False
        self._log.say("gateway", f"alerted {settings.name}: {message.title}")

    def _fail(self, cause: str, cure: str) -> None:
        settings = self.ledger.settings
        first_s = min(_FIRST_RETRY_S, settings.after_s)
        self._retry_s = min(max(2 * self._retry_s, first_s), _LONGEST_RETRY_S)
        self._retry_at = time.monotonic() + self._retry_s
        self._woken.clear()
        unsent = Trouble("alert_unsent", cause, cure, part=settings.name)
        self._troubles.begin(unsent, log="each_cause")
