"""The node's rules, free of I/O: the reference that simulated motes run."""

import math
from collections.abc import Callable
from typing import Any

from firmware_proto.messages import INT32_MAX, UINT32_MAX, Command, Report, newer


class NodeRules:
    """One boot of one node. Times are seconds on the node's own clock.

    Call `tick` at `wake_at` and `take` for each command. Whenever `report_at` has come, send
    `report`. `new_boot` must give a different uint32 each time. A node that `signs` keeps the
    further rules against replays; its caller verifies each command, and signs each report.
    """

    def __init__(
        self,
        id: str | int | None,
        top_level: int,
        new_boot: Callable[[], int],
        *,
        level: int = 0,
        every_ms: int = 60_000,
        now: float = 0.0,
        signs: bool = False,
    ) -> None:
        self.id = id
        self.top_level = top_level
        self.level = level
        self.every_ms = every_ms
        self.boot = new_boot()
        self.n = 0
        self.cmd = 0
        self.fallback = 0
        self.lease_ends_at = math.inf
        self.report_at = now
        self._new_boot, self._signs = new_boot, signs

    @property
    def wake_at(self) -> float:
        """When the node next has something to do of its own accord."""
        return min(self.report_at, self.lease_ends_at)

    def take(self, command: Command, now: float) -> bool:
        """Apply rules 2 to 4. True if the command was new, and so was taken."""
        if command.boot != self.boot or not self._is_me(command.id):
            return False
        is_new = newer(command.cmd, self.cmd)
        if is_new or (command.cmd == self.cmd and not self._signs):
            self.lease_ends_at = now + command.lease_ms / 1000 if command.lease_ms else math.inf
        if is_new:
            self.cmd, self.fallback, self.every_ms = command.cmd, command.fallback, command.every_ms
            if command.level is not None:
                self.level = min(command.level, self.top_level)
            self.report_at = now
            if self._signs and self.cmd > INT32_MAX:  # or old numbers would come to be newer
                self.boot, self.cmd = self._new_boot(), 0
        return is_new

    def tick(self, now: float) -> None:
        """Apply rule 5: a lease that has run out raises the node and begins a new boot."""
        if now >= self.lease_ends_at:
            self.level = max(self.level, min(self.fallback, self.top_level))
            self.boot, self.cmd, self.lease_ends_at = self._new_boot(), 0, math.inf
            self.report_at = now

    def report(self, now: float, **optional: Any) -> Report:
        """The next report, with any optional keys, such as `pct=80`."""
        self.n = (self.n + 1) & UINT32_MAX
        self.report_at = now + self.every_ms / 1000
        return Report(self.id, self.boot, self.n, self.level, self.cmd, **optional)

    def _is_me(self, id: str | int | None) -> bool:
        return self.id is None or id == self.id or str(id) == str(self.id)
