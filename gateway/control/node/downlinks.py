"""A LoRaWAN node's downlinks: its ration of them, and the one that may be in the server's queue."""

import enum
import math
from collections import deque
from collections.abc import Sequence

from gateway.model.route import QUEUED_CHECK_INS

DAY_S = 86_400
_PROMPT_TRIES = 3  # a radio loses that many in a row now and then; more, and the node is deaf


class Purpose(enum.Enum):
    """What a downlink is for, with the share of the ration up to which it may be spent on that."""

    RAISE = 1.0  # also a probe, without which no node is raised
    LOWER = 0.8  # also a renewal, without which it would rise
    REFINE = 0.3  # a better lease, which matters only if the gateway is lost


class Downlinks:
    """No 24 hours hold more than `a_day`. Each is counted from when it left the queue, at the
    latest. The queue holds one of ours at a time, as ChirpStack's can only be added to."""

    def __init__(self, a_day: int, ago_s: Sequence[float], now: float) -> None:
        self.a_day = a_day
        self._left_at = deque(now - each for each in ago_s)
        self._queued_at: float | None = None
        self._uplinks = self._tries = 0
        self._retry_at = -math.inf
        if self._left_at:  # the newest may have waited for this very uplink
            self._left_at[-1] = now

    def left_today(self, now: float) -> int:
        while self._left_at and self._left_at[0] < now - DAY_S:
            self._left_at.popleft()
        return max(self.a_day - len(self._left_at) - (self._queued_at is not None), 0)

    def ago_s(self, now: float) -> tuple[float, ...]:
        ages = [now - at for at in self._left_at if at >= now - DAY_S]
        return tuple(ages if self._queued_at is None else [*ages, 0])

    def may_send(self, purpose: Purpose, now: float) -> bool:
        used = self.a_day - self.left_today(now)
        has_room = used < max(math.floor(purpose.value * self.a_day), 1)
        return has_room and self._queued_at is None and now >= self._retry_at

    def queue(self, every_s: float, now: float) -> None:
        self._queued_at, self._uplinks = now, 0
        self._tries = min(self._tries + 1, 32)
        if self._tries >= _PROMPT_TRIES:
            self._retry_at = now + min(2 ** (self._tries - _PROMPT_TRIES) * every_s, DAY_S / 2)

    def hear(self, every_s: float, now: float, *, echoed: bool) -> None:
        """An uplink, which may have `echoed` the newest command.

        If the server has not said that a downlink has left, it may have had no radio free to send
        it. So that is believed only once the downlink has had a turn, and has also expired.
        """
        self._uplinks += 1
        if echoed:
            self._tries, self._retry_at = 0, -math.inf
        if self._queued_at is None:
            return
        has_expired = now > self._queued_at + QUEUED_CHECK_INS * every_s
        if echoed or (self._uplinks >= 2 and has_expired):
            self._leave(now)

    def gone(self, now: float) -> None:
        """The server says that it has left the queue."""
        if self._queued_at is not None:
            self._leave(now)
        elif self._left_at:  # later than was thought
            self._left_at[-1] = now

    def _leave(self, now: float) -> None:
        self._queued_at = None
        self._left_at.append(now)
