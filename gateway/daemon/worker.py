"""The planning process. It owns the scheduler and HiGHS, and lives no longer than the daemon.

Standard input brings pickles: the settings, then a `Search` for each job, or None to cancel the
last. Each search is answered on standard output by a length and a pickle: a Plan, or the error.
"""

import contextlib
import ctypes
import os
import pickle
import queue
import secrets
import signal
import sys
import threading
import traceback
from pathlib import Path
from typing import NamedTuple

from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.model.settings import ScheduleSettings
from gateway.pickles import packed
from gateway.schedule.interface import Budget, Scheduler
from gateway.schedule.registry import make_scheduler

_NICENESS = 5
_PR_SET_PDEATHSIG = 1


class Search(NamedTuple):
    problem: Problem
    seconds: float


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that a library's print cannot pass for an answer
    _die_with_parent()
    inbox: queue.SimpleQueue[tuple[ScheduleSettings | Search, threading.Event]]
    inbox = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox,), daemon=True).start()
    scheduler: Scheduler | None = None
    while True:
        order, cancelled = inbox.get()
        if isinstance(order, ScheduleSettings):
            first = scheduler is None
            scheduler = make_scheduler(order, secrets.randbits(32))
            if first:  # not before the imports, which the first plan waits for
                _give_way()
            continue
        assert scheduler
        answer: Plan | str
        try:
            answer = scheduler.plan(order.problem, Budget(order.seconds, None, cancelled.is_set))
        except Exception:
            answer = traceback.format_exc()
        answers.write(packed(answer))
        answers.flush()


def _listen(inbox: "queue.SimpleQueue[tuple[ScheduleSettings | Search, threading.Event]]") -> None:
    cancelled = threading.Event()
    try:
        while True:
            order = pickle.load(sys.stdin.buffer)
            if order is None:
                cancelled.set()
            else:
                cancelled = threading.Event()
                inbox.put((order, cancelled))
    finally:
        os._exit(0)


def _die_with_parent() -> None:
    """The end of standard input does it too, but not while a library holds the GIL."""
    with contextlib.suppress(AttributeError):  # only Linux has it
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _give_way() -> None:
    """Let the daemon have the processor first, and be the one that is killed if memory runs out."""
    with contextlib.suppress(OSError, AttributeError):
        os.nice(_NICENESS)
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("500")
