"""A LoRaWAN node's downlinks: its ration of them, and the one that may be in the server's queue."""

import enum
import math
from collections import deque
from collections.abc import Sequence

from gateway.model.route import Rationed

DAY_S = 86_400
_PROMPT_TRIES = 3  # a radio loses that many in a row now and then; more, and the node is deaf


class Purpose(enum.Enum):
    """What a downlink is for, with the share of the ration up to which it may be spent on that."""

    RAISE = 1.0  # also a probe, without which no node is raised
    LOWER = 0.8  # also a renewal, without which it would rise
    # These matter only if the gateway is lost.
    SHORTEN = 0.6  # a lease that would wake it too late
    REFINE = 0.3  # any other change of its lease


class Downlinks:
    """No 24 hours hold more than `a_day`. Each is counted from when it left the queue, at the
    latest. The queue holds one of ours at a time, as ChirpStack's can only be added to.

    The ration `is_spent` from when none is left until over a fifth has come back, or else the
    trouble would come and go with each downlink.
    """

    def __init__(self, terms: Rationed, ago_s: Sequence[float], now: float) -> None:
        self.keep_to(terms)
        self._left_at = deque(now - each for each in ago_s)
        self._queued_at: float | None = None
        self._uplinks = self._tries = 0
        self._retry_at = -math.inf
        self.is_spent = False
        if self._left_at:  # the newest may have waited for this very uplink
            self._left_at[-1] = now

    def keep_to(self, terms: Rationed) -> None:
        self._terms, self.a_day = terms, terms.downlinks_a_day

    def left_today(self, now: float) -> int:
        while self._left_at and self._left_at[0] < now - DAY_S:
            self._left_at.popleft()
        return max(self.a_day - len(self._left_at) - (self._queued_at is not None), 0)

    def ago_s(self, now: float) -> tuple[float, ...]:
        ages = [now - at for at in self._left_at if at >= now - DAY_S]
        return tuple(ages if self._queued_at is None else [*ages, 0])

    def may_send(self, purpose: Purpose, now: float) -> bool:
        has_some_left = self.a_day - self.left_today(now) < self._most(purpose)
        return has_some_left and self._queued_at is None and now >= self._retry_at

    def wait_after_next_s(self, purpose: Purpose, now: float) -> float:
        """If one is sent now, how long until another may be sent for this purpose."""
        over = len(self._left_at) + 1 - self._most(purpose)
        return max(self._left_at[over] + DAY_S - now, 0) if over >= 0 else 0

    def try_again(self) -> None:
        """It may have been mended, so the next need not wait."""
        self._retry_at = -math.inf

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
        if self._queued_at is not None:
            has_expired = now > self._queued_at + self._terms.expires_s(every_s)
            if echoed or (self._uplinks >= 2 and has_expired):
                self._leave(now)
        self.is_spent = self.left_today(now) <= (self.a_day // 5 if self.is_spent else 0)

    def gone(self, now: float) -> None:
        """The server says that it has left the queue."""
        if self._queued_at is not None:
            self._leave(now)
        elif self._left_at:  # later than was thought
            self._left_at[-1] = now

    def _most(self, purpose: Purpose) -> int:
        return math.floor(purpose.value * self.a_day)

    def _leave(self, now: float) -> None:
        self._queued_at = None
        self._left_at.append(now)
