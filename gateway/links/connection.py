"""What a broker and a port have in common: they open, fail, and are tried again."""

import asyncio
import math
from abc import ABC, abstractmethod
from collections.abc import Callable

_LONGEST_WAIT_S = 30
_STEADY_S = 5  # a connection that is lost sooner does not end an outage, so retries keep slowing


class LinkError(Exception):
    """Why a link is down, in words for an operator. It never holds a secret."""


class Connection(ABC):
    """Stays open from `start` until `close`. `problem` says why it is not `up`.

    `on_change` is called when it comes up, goes down, or fails for a new reason. `check_in_s` is
    the pace of the field, which the retries keep up with. Use it from one running event loop.
    """

    def __init__(self, name: str, on_change: Callable[[], None], check_in_s: float) -> None:
        self.name = name
        self.up = False
        self.problem = ""
        self.check_in_s, self.silent_s = check_in_s, math.inf
        self._on_change = on_change
        self._has_received = False  # on this attempt, which then counts as a success however brief
        self._task: asyncio.Task[None] | None = None
        self._loop = asyncio.get_running_loop()
        self._lost: asyncio.Future[str] = self._loop.create_future()

    def start(self) -> None:
        self._task = self._loop.create_task(self._keep_open())

    def keep_pace(self, check_in_s: float, silent_s: float = math.inf) -> None:
        """`silent_s` is how long the slowest node may go unheard before it counts as silent."""
        self.check_in_s, self.silent_s = check_in_s, silent_s

    async def close(self) -> None:
        """Let go of the broker or port. `start` takes it up again."""
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])
        self._task, self.up = None, False

    async def restart(self) -> None:
        await self.close()
        self.start()
        self._on_change()

    @abstractmethod
    async def _serve(self) -> None:
        """Open, call `_came_up`, and raise LinkError once it is lost, leaving nothing open."""

    def _came_up(self) -> None:
        self.up, self.problem = True, ""
        self._on_change()

    def _note_received(self) -> None:
        self._has_received = True

    def _going_down(self) -> None:
        """Take no more to send, while the last of it leaves."""
        self.up = False

    def _lose(self, problem: str) -> None:
        if not self._lost.done():
            self._lost.set_result(problem)

    async def _stay_open(self, seconds: float | None) -> None:
        """Let time pass, and raise LinkError as soon as the link is lost."""
        await asyncio.wait([self._lost], timeout=seconds)
        if self._lost.done():
            raise LinkError(self._lost.result())

    async def _keep_open(self) -> None:
        down_since = self._loop.time()
        while True:
            began, self._lost = self._loop.time(), self._loop.create_future()
            self._has_received = False
            try:
                await self._serve()
            except LinkError as error:
                problem = str(error)
            except Exception as error:  # a library's surprise must not leave the link deaf
                problem = f"failed with {error!r}"
            finally:
                self._lose("closed")  # whatever this attempt still reports is now ignored
            was_up, self.up = self.up, False
            now = self._loop.time()
            was_steady = was_up and now - began > min(_STEADY_S, 10 * self.check_in_s)
            if self._has_received or was_steady:
                down_since = now
            if problem != self.problem:
                self.problem = problem
                self._loop.call_soon(self._on_change)
            await asyncio.sleep(retry_wait_s(now - down_since, self.check_in_s))


def retry_wait_s(down_s: float, check_in_s: float) -> float:
    """A tenth of the outage so far, so that waiting never adds much to it."""
    shortest_s = min(max(check_in_s / 4, 0.02), 0.5)
    longest_s = min(max(check_in_s / 2, 1), _LONGEST_WAIT_S)
    return min(max(down_s / 10, shortest_s), longest_s)
