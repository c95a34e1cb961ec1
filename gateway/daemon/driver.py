"""The controller on the real clock: its timer, and carrying out what it asks."""

import asyncio
import math
from collections import Counter
from collections.abc import Callable

from gateway.control.controller import Controller
from gateway.control.outbox import Job, Outgoing
from gateway.daemon.logs.event_log import EventLog
from gateway.daemon.planner import Planner
from gateway.daemon.traffic.drops import Drops
from gateway.daemon.troubles import Troubles
from gateway.model.plan import Plan

FAILURES_MAX = 20
_RETRY_S = 0.1


class Driver:
    """Whoever calls the controller calls `settle` afterwards, or `failed` if it raised.

    One failure costs one message or one step. After FAILURES_MAX of a kind with no success
    between them, `give_up` is called: a restart is better than a gateway that is alive and deaf.
    """

    def __init__(
        self,
        controller: Controller,
        planner: Planner,
        log: EventLog,
        troubles: Troubles,
        drops: Drops,
        send: Callable[[Outgoing], None],
        give_up: Callable[[str], None],
    ) -> None:
        self.controller = controller
        self._failures: Counter[str] = Counter()
        self._planner, self._log, self._drops = planner, log, drops
        self._troubles = troubles
        self._send, self._give_up = send, give_up
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._due, self._is_closed = math.inf, False

    def settle(self) -> None:
        """Empty the outbox, and set the timer for the controller's deadline."""
        commands, events, cancel, job = self.controller.outbox.empty()
        if cancel:
            self._planner.cancel()
        if job:  # first, as the controller asks for no other until this one is answered
            self._planner.submit(job, self._planned)
        for outgoing in commands:
            self._send(outgoing)
        for event in events:
            self._log.note(event)
        if self.controller.deadline < self._due:
            self._wake_at(self.controller.deadline)

    def call(self, doing: str, step: Callable[[float], object] | None = None) -> None:
        """Run `step(now)`, if there is one, and settle. A failure is counted under `doing`."""
        try:
            if step:
                step(self._loop.time())
            self.settle()
        except Exception as error:
            self.failed(doing, error)
        else:
            self.succeeded(doing)

    def succeeded(self, doing: str) -> None:
        self._failures.pop(doing, None)

    def failed(self, doing: str, error: Exception) -> None:
        self._troubles.failed(doing, error)
        self._drops.count("error")
        self._failures[doing] += 1
        if self._failures[doing] >= FAILURES_MAX:
            self._give_up(f"{doing} failed {FAILURES_MAX} times in a row, last with {error!r}")
        # The outbox may still hold a job, and the timer may be unset.
        self._wake_at(min(self._due, self._loop.time() + _RETRY_S))

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._is_closed = True

    def _wake_at(self, when: float) -> None:
        if self._is_closed:
            return
        if self._timer:
            self._timer.cancel()
        self._due = when
        self._timer = self._loop.call_at(when, self._tick)

    def _tick(self) -> None:
        self._due = math.inf
        self.call("keeping time", self.controller.tick)

    def _planned(self, job: Job, plan: Plan | None) -> None:
        self.call("taking a plan", lambda now: self.controller.planned(job, plan, now))
