"""The gateway's side of the process in which a researcher's code runs."""

import contextlib
import math
import os
import pickle
import re
import signal
import socket
import subprocess
import sys
import time
import warnings
import weakref
from collections.abc import Callable
from typing import Any

from gateway.pickles import LENGTH_BYTES, packed
from gateway.schedule.interface import Budget
from gateway.schedule.own.answers import Answer, SchedulerError
from gateway.schedule.own.child import DUMP_STACK, serve, where_in
from gateway.schedule.own.instance import Function

LOADING_S = 20  # for imports; the daemon takes its planning process to have hung after 30
_LATE, _LATE_S = 0.1, 1  # an answer may be late by this share of its time, and this much more
_AFTER_CANCEL_S = 2  # a scheduler that answers within this is not killed, so need not load again
_POLL_S = 0.05
# The guard leads the process group, and kills it when the gateway's end of a pipe closes. That
# holds however the gateway ends, whatever the scheduler is doing, and for what it has started.
_GUARD = ("/bin/sh", "-c", "trap '' HUP; read _; kill -s KILL 0")
_START = (
    "import sys; from gateway.schedule.own.child import serve; "
    "serve(sys.argv[1], *map(int, sys.argv[2:]))"
)


class CancelledError(Exception):
    """The search was called off, through no fault of the scheduler's."""


class SchedulerProcess:
    """Loads a scheduler, and keeps it for one search after another. After any error, `close` it.

    `seconds` is what a search gets if its budget has none, as a hang must still end.
    """

    def __init__(self, scheduler: str | Function, seconds: float) -> None:
        self._seconds = seconds
        with contextlib.ExitStack() as undo, contextlib.ExitStack() as childs_ends:
            guard = subprocess.Popen(_GUARD, stdin=subprocess.PIPE, process_group=0)
            undo.enter_context(guard)
            self._channel, channel = socket.socketpair()
            undo.enter_context(self._channel).settimeout(_POLL_S)
            childs_ends.enter_context(channel)
            # A stack is written a byte at a time, which would soon fill a socket.
            self._stack, stack = os.pipe()
            undo.callback(os.close, self._stack)
            childs_ends.callback(os.close, stack)
            os.set_blocking(self._stack, False)
            self._child = _Child(scheduler, guard, (channel.fileno(), stack))
            undo.callback(self._child.kill)
            undo.callback(_kill_group, guard.pid)
            self.close = weakref.finalize(self, _close, undo.pop_all(), os.getpid())

    def wait_until_loaded(self) -> None:
        self._exchange(b"", LOADING_S, f"was still loading after {LOADING_S} s", lambda: False)

    def ask(self, fields: dict[str, Any], budget: Budget) -> Answer:
        seconds = self._seconds if budget.seconds is None else fields["seconds"]
        request, limit_s = packed(fields | {"seconds": seconds}), seconds * (1 + _LATE) + _LATE_S
        late = f"overran its {seconds:.3g} s, and was stopped"
        answer: Answer = self._exchange(request, limit_s, late, budget.cancelled)
        return answer

    def _exchange(
        self, request: bytes, limit_s: float, late: str, cancelled: Callable[[], bool]
    ) -> Any:
        """Send the request, and wait for one message. `late` is the error after `limit_s`."""
        unsent, got = memoryview(request), bytearray()
        late_at, cancel_at = time.monotonic() + limit_s, math.inf
        while len(got) < LENGTH_BYTES + int.from_bytes(got[:LENGTH_BYTES]):
            ending, before = self._child.ending(), (len(unsent), len(got))
            with contextlib.suppress(TimeoutError, ConnectionError):
                if unsent:
                    unsent = unsent[self._channel.send(unsent) :]
                else:
                    got += self._channel.recv(1 << 20)
            if (len(unsent), len(got)) != before:
                continue
            if ending:
                raise SchedulerError(ending + self._where())
            if (now := time.monotonic()) > late_at:
                os.kill(self._child.pid, DUMP_STACK)
                time.sleep(2 * _POLL_S)
                raise SchedulerError(late + self._where())
            if now > cancel_at:
                raise CancelledError
            if cancelled():
                cancel_at = min(cancel_at, now + _AFTER_CANCEL_S)
            time.sleep(0.001)  # a closed socket answers at once
        message = pickle.loads(got[LENGTH_BYTES:])
        if isinstance(message, str):
            raise SchedulerError(message)
        return message

    def _where(self) -> str:
        """Where it was, if it has written its stack."""
        try:
            stack = os.read(self._stack, 1 << 16).decode(errors="replace")
        except OSError:
            return ""
        return where_in(re.findall(r'File "(.*)", line (\d+)', stack))


class _Child:
    """A name gets a new interpreter. A function is forked, as a lambda cannot be sent to one."""

    def __init__(
        self, scheduler: str | Function, guard: "subprocess.Popen[bytes]", fds: tuple[int, int]
    ) -> None:
        self._code: int | None = None
        self._spawned: subprocess.Popen[bytes] | None = None
        if isinstance(scheduler, str):
            self._spawned = subprocess.Popen(
                (sys.executable, "-P", "-c", _START, scheduler, *map(str, fds)),
                stdin=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                pass_fds=fds,
                process_group=guard.pid,
            )
            self.pid = self._spawned.pid
            return
        # Python warns of a fork with threads. A deadlock from that would be reported as an overrun.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            self.pid = os.fork()
        if not self.pid:
            try:
                os.setpgid(0, guard.pid)
                assert guard.stdin
                guard.stdin.close()
                serve(scheduler, *fds)
            finally:
                os._exit(1)

    def ending(self) -> str:
        """How it ended, or nothing while it runs."""
        if (code := self._wait(block=False)) is None:
            return ""
        if code < 0:
            return f"crashed with signal {-code} ({signal.strsignal(-code)})"
        return f"ended its process with status {code}"

    def kill(self) -> None:
        if self._code is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)
            self._wait(block=True)

    def _wait(self, *, block: bool) -> int | None:
        if self._spawned:
            self._code = self._spawned.wait() if block else self._spawned.poll()
        elif self._code is None:
            pid, status = os.waitpid(self.pid, 0 if block else os.WNOHANG)
            self._code = os.waitstatus_to_exitcode(status) if pid else None
        return self._code


def _kill_group(leader: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def _close(undo: contextlib.ExitStack, owner: int) -> None:
    if os.getpid() == owner:  # and not a fork of it
        undo.close()
