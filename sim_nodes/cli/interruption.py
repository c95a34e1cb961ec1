"""Ctrl-C in a simulation. The first stops it between two events, so that there is a result to give.

The second ends the process at once.
"""

import dataclasses
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.model.settings import ScheduleSettings
from gateway.schedule.interface import Budget, Scheduler
from gateway.schedule.registry import make_scheduler
from sim_nodes.field.swarm import Swarm

INTERRUPTED = 128 + signal.SIGINT  # the exit status that shells give
_CLEAR_BAR = b"\r\x1b[2K\x1b[?25h"  # and show the cursor, which the bar hides


class Interruption:
    """The first Ctrl-C cancels any search by its schedulers, and has `swarm` raise
    KeyboardInterrupt before its next event. With no `swarm` yet there is no result, so it exits.

    The handler itself never raises: it may be running in a callback of HiGHS, which then crashes.
    """

    def __init__(self) -> None:
        self.swarm: Swarm | None = None
        self.asked = self.searching = False

    def make_scheduler(self, settings: ScheduleSettings, seed: int) -> Scheduler:
        return _Cancellable(make_scheduler(settings, seed), self)

    @contextmanager
    def listening(self) -> Iterator[None]:
        before = signal.getsignal(signal.SIGINT)
        if before == signal.SIG_IGN or threading.current_thread() is not threading.main_thread():
            yield  # Ctrl-C is not for us, as in a script's background job
            return
        signal.signal(signal.SIGINT, self._hear)
        try:
            with _ending_at_the_second():
                yield
        finally:
            signal.signal(signal.SIGINT, before)

    def _hear(self, *_: object) -> None:
        if self.asked:
            _end()
        if not self.swarm:
            _end("warning: interrupted before the simulation began, so there is no result\n")
        self.asked = True
        self.swarm.clock.between_events(_stop)


class _Cancellable:
    def __init__(self, scheduler: Scheduler, interruption: Interruption) -> None:
        self._scheduler, self._interruption = scheduler, interruption

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        interruption = self._interruption
        budget = dataclasses.replace(budget, cancelled=lambda: interruption.asked)
        interruption.searching = True
        try:
            return self._scheduler.plan(problem, budget)
        finally:
            interruption.searching = False


@contextmanager
def _ending_at_the_second() -> Iterator[None]:
    """Python runs no handler during a solver's long call, so a thread counts the signals too."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)

    def count() -> None:
        heard = 0
        while numbers := os.read(reader, 64):
            if (heard := heard + numbers.count(signal.SIGINT)) > 1:
                _end()
        os.close(reader)

    threading.Thread(target=count, name="ctrl-c", daemon=True).start()
    before = signal.set_wakeup_fd(writer)
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        os.close(writer)


def _stop() -> None:
    raise KeyboardInterrupt


def _end(words: str = "") -> NoReturn:
    if sys.stderr.isatty():
        os.write(2, _CLEAR_BAR)
    os.write(2, words.encode())
    os._exit(INTERRUPTED)
