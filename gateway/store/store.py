"""The store as the daemon sees it: writes are batched, and happen in a thread of their own."""

import asyncio
import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from gateway.model.errors import RunError
from gateway.model.events import Event
from gateway.model.history import HistoryBatch
from gateway.model.saved import Saved
from gateway.model.site import Site
from gateway.model.snapshot import Snapshot
from gateway.store.history_writer import ROWS_WAITING
from gateway.store.state_folder import StateFolder

SHORTEST_BATCH_S = 1
LONGEST_BATCH_S = 600
_CHARGE_AT_RISK = 0.002  # of a battery: the most that a power cut should make the gateway forget
# An event brings the next batch forward to `_EARLY_AFTER_S` from now. Flash wears out, so that is
# rationed by a token bucket: `_EARLY_BURST` at once, refilled at one in `_EARLY_EVERY_S`.
_EARLY_AFTER_S = 2
_EARLY_BURST = 20
_EARLY_EVERY_S = 1800
_HURRIED_S = 60


def batch_s(site: Site) -> float:
    """The time between batches: ten minutes, or less where a battery empties in under 83 hours."""
    lives_h = (
        hardware.capacity_mah / max(*hardware.total_draw_ma(site.schedule), 1e-9)
        for hardware in site.hardware.values()
        if hardware.supply != "mains"
    )
    at_risk_s = min(lives_h, default=math.inf) * 3600 * _CHARGE_AT_RISK
    return min(max(at_risk_s, SHORTEST_BATCH_S), LONGEST_BATCH_S)


class Store:
    """Locks a site's state directory and loads `saved` from it, or raises RunError.

    `fresh` first sets the old state aside. A full disk raises nothing, and shows in `trouble`. A
    damaged file becomes an event, which `due` hands to `on_event`.
    Call it from one thread.
    """

    def __init__(
        self,
        site: Site,
        *,
        fresh: bool = False,
        on_event: Callable[[Event], object] = lambda event: None,
    ) -> None:
        self.batch_s = batch_s(site)
        self._on_event = on_event
        self._own_events: deque[Event] = deque(maxlen=100)
        self._folder = StateFolder(site.state_dir, site.path, fresh, self._own_events.append)
        self.saved = self._folder.saved
        self.recent_events = self._folder.recent_events
        self._thread = ThreadPoolExecutor(1, "store")
        self._writing: Future[bool] | None = None
        self._events: deque[Event] = deque(maxlen=ROWS_WAITING["events"])
        self._take_history: Callable[[], HistoryBatch] | None = None
        self._next_batch = -math.inf
        self._bucket_full_at = -math.inf

    @property
    def trouble(self) -> str:
        """Why the state cannot be saved just now; empty when it can."""
        return self._folder.trouble

    @property
    def is_locked(self) -> bool:
        """Whether the directory was ours at the last write or inspection."""
        return self._folder.is_locked

    def follow(self, take_history: Callable[[], HistoryBatch]) -> None:
        """From now on, each write calls `take_history` and saves what it returns."""
        self._take_history = take_history

    def note(self, event: Event) -> None:
        """Add an event, with its `time` filled in, to the next batch."""
        self._events.append(event)

    def hurry(self, now: float) -> None:
        """Have the next batch within a minute."""
        self._next_batch = min(self._next_batch, now + _HURRIED_S)

    def due(self, now: float) -> bool:
        """Whether to call `record`. Ask about once a second; `now` is monotonic."""
        while self._own_events:
            self._on_event(self._own_events.popleft())
        soon = now + _EARLY_AFTER_S
        full_at = max(self._bucket_full_at, now) + _EARLY_EVERY_S
        may_hurry = full_at <= now + _EARLY_BURST * _EARLY_EVERY_S
        if self._events and soon < self._next_batch and may_hurry:
            self._next_batch, self._bucket_full_at = soon, full_at
        return now >= self._next_batch and (self._writing is None or self._writing.done())

    def record(self, saved: Saved, snapshot: Snapshot, now: float) -> None:
        """Start writing a batch, and return at once."""
        self._next_batch = now + self.batch_s
        self._write(saved, snapshot)

    async def commit(self, saved: Saved) -> None:
        """Return when `saved` would survive a power cut, or raise RunError."""
        if not await asyncio.shield(asyncio.wrap_future(self._write(saved))):
            raise RunError(f"the change is in force, but a restart would undo it: {self.trouble}")

    async def inspect(self) -> bool:
        """Put back a deleted directory and its lock. False if the state then needs a `commit`.

        Raises LockedError if another gateway has taken the directory meanwhile.
        """
        return await asyncio.shield(asyncio.wrap_future(self._thread.submit(self._folder.inspect)))

    def close(self, saved: Saved | None = None) -> None:
        """Finish the writes, with a last one if given `saved`, and unlock. Blocks."""
        if saved is not None:
            self._write(saved, last=True)
        self._thread.shutdown()
        self._folder.close()

    def _write(
        self, saved: Saved, snapshot: Snapshot | None = None, *, last: bool = False
    ) -> Future[bool]:
        events = tuple(self._events)
        self._events.clear()
        batch = self._take_history() if self._take_history else None
        self._writing = self._thread.submit(
            self._folder.write, saved, events, snapshot, batch, last
        )
        return self._writing
