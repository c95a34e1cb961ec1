"""What has happened, for the log and the history. It only looks on: nothing is decided by it."""

from collections.abc import Sequence

from gateway.control.chronicle.duty import Duty
from gateway.control.chronicle.gaps import Gaps
from gateway.control.chronicle.readings import Readings
from gateway.control.chronicle.takeovers import Takeovers
from gateway.control.field.field import Field
from gateway.control.modes import Modes
from gateway.control.node.happening import Happening
from gateway.control.node.record import NodeRecord
from gateway.control.outbox import Outbox
from gateway.model.history import HistoryBatch

__all__ = ["Chronicle"]


class Chronicle:
    """A report that changes no node's duty costs it two look-ups.

    With `observe` it tells of no handover, as it cannot know another gateway's reasons.
    """

    def __init__(
        self, field: Field, modes: Modes, outbox: Outbox, now: float, *, observe: bool
    ) -> None:
        self._field, self._modes, self._observe = field, modes, observe
        self._spots = field.spots
        self._duty = duty = Duty(field)
        self._takeovers, self._gaps = Takeovers(field, duty, outbox), Gaps(field, duty, now)
        self.readings = Readings(field.roster)
        self._has_changed, self._is_reloading = True, False

    def counted(self, node: NodeRecord, happenings: Sequence[Happening], now: float) -> None:
        """The node has been assessed and counted."""
        if not self._duty.is_unchanged(node, now):
            self._update(node, happenings, now)
        if happenings and Happening.CONFIRMED in happenings and not self._observe:
            self._takeovers.confirmed(node, now)
            self._has_changed = True

    def rearranged(self, now: float) -> None:
        """The site has been reloaded, and every node is about to be counted again."""
        self._has_changed = self._is_reloading = True
        if self._field.spots is not self._spots:
            self._spots = self._field.spots
            self._duty.forget()
            self._takeovers.forget()
            self._gaps.renumber(now)

    def roster_changed(self, now: float) -> None:
        for node in self._duty.departed():
            self._update(node, (), now)

    def settled(self, now: float) -> None:
        """An input has been dealt with."""
        if self._has_changed:
            self._has_changed = self._is_reloading = False
            self._gaps.judge(now)
            self._takeovers.tell_if_settled()

    def swept(self, due_at: float, now: float) -> None:
        self.roster_changed(now)
        self._gaps.sweep(due_at, now, starting=self._modes.starting)
        self._takeovers.tell_if_settled()
        self._takeovers.tell_if_overdue(now)

    def take(self, now: float) -> HistoryBatch:
        """All since the last call."""
        from_s, changes = self._gaps.take(now)
        states, takeovers = dict(self._gaps.states), self._takeovers.take()
        readings, vouched_s = self.readings.take(), self._duty.all_vouched_at()
        return HistoryBatch(from_s, now, states, changes, takeovers, readings, vouched_s=vouched_s)

    def _update(self, node: NodeRecord, happenings: Sequence[Happening], now: float) -> None:
        self._has_changed = True
        gained, loss = self._duty.update(node, None if self._is_reloading else happenings, now)
        self._gaps.gained(gained)
        if loss:
            self._gaps.lost(loss, now)
        if not self._observe:
            self._takeovers.gained(node, gained, now)
            if loss:
                self._takeovers.lost(loss, now)
