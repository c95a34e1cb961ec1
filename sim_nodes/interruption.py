"""Ctrl-C in a simulation: the first stops it where its state is whole, the second at once."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.model.settings import ScheduleSettings
from gateway.schedule.interface import Budget, Scheduler
from gateway.schedule.registry import make_scheduler
from sim_nodes.swarm import Swarm

INTERRUPTED = 128 + signal.SIGINT  # the exit status that shells give
_SHOW_CURSOR = b"\x1b[?25h\n"


class Interruption:
    """Raises KeyboardInterrupt at the first Ctrl-C, but only where that does no harm.

    Before `swarm` is set that is anywhere, as there is no result to spoil. After, it is between two
    events, or in a search by one of its schedulers, which changes nothing of the world.
    """

    def __init__(self) -> None:
        self.swarm: Swarm | None = None
        self.asked = self.searching = False

    def make_scheduler(self, settings: ScheduleSettings, seed: int) -> Scheduler:
        return _Abandonable(make_scheduler(settings, seed), self)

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
        self.asked = True
        if self.swarm:
            self.swarm.between_events(_stop)  # also for a search that swallows the exception
        if self.searching or not self.swarm:
            _stop()


class _Abandonable:
    def __init__(self, scheduler: Scheduler, interruption: Interruption) -> None:
        self._scheduler, self._interruption = scheduler, interruption

    def plan(self, problem: Problem, budget: Budget) -> Plan:
        try:
            self._interruption.searching = True
            if self._interruption.asked:
                _stop()
            return self._scheduler.plan(problem, budget)
        finally:
            self._interruption.searching = False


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


def _end() -> None:
    if sys.stderr.isatty():
        os.write(2, _SHOW_CURSOR)  # the bar hides it
    os._exit(INTERRUPTED)
