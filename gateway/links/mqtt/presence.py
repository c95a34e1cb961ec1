"""Keeping `PREFIX/status` true, and learning from it who else is on the prefix."""

import asyncio
import math
from collections.abc import Callable

# A rival says `online` at least every LONGEST_ECHO_S, so this is three in a row that it missed.
RIVAL_GONE_S = 35


class Presence:
    """Says `online` through `announce`, and expects to hear each one back.

    If one does not come back, the access list has `denied` it: a broker gives no other sign of
    that. If one comes that we did not send, the prefix is `contested` by another gateway. While
    either lasts we say it again each `echo_s()`, so that a mended list is noticed, and each of two
    rivals knows that the other is there.
    """

    def __init__(
        self,
        announce: Callable[[], bool],
        on_change: Callable[[], None],
        echo_s: Callable[[], float],
    ) -> None:
        self.denied = self.contested = False
        self._publish, self._on_change, self._echo_s = announce, on_change, echo_s
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._echoes_due = 0
        self._echoed = False
        self._rival_heard_at = -math.inf

    def restart(self) -> None:
        """The connection has come or gone, so nothing is known."""
        self.denied = self.contested = False
        self._echoes_due = 0
        self._announce()

    def heard(self, payload: bytes) -> None:
        """A message on the topic that was not a retained one."""
        if payload == b"offline":
            # A rival has left, or the will of our own last connection has fired late. Any rival
            # that remains answers it as we do, and is found again.
            self._announce()
            self._become(denied=False, contested=False)
        elif payload == b"online" and self._echoes_due:
            self._echoes_due -= 1
            self._echoed = True
            self._become(denied=False, contested=self.contested)
        elif payload == b"online":
            self._rival_heard_at = self._loop.time()
            if not self.contested:
                self._announce()  # so that the newcomer finds out too
            self._become(denied=False, contested=True)

    def _announce(self) -> None:
        if self._timer:
            self._timer.cancel()
        if self._publish():
            self._echoes_due += 1
            self._echoed = False
            self._timer = self._loop.call_later(self._echo_s(), self._review)

    def _review(self) -> None:
        if self._echoed:
            self._echoes_due = 0  # any that are still due were denied, and will never come
        contested = self.contested and self._loop.time() < self._rival_heard_at + RIVAL_GONE_S
        self._become(denied=not self._echoed, contested=contested)
        if self.denied or self.contested:
            self._announce()

    def _become(self, *, denied: bool, contested: bool) -> None:
        if (denied, contested) != (self.denied, self.contested):
            self.denied, self.contested = denied, contested
            self._on_change()
