"""A reading that does not fall as counted: a stuck gauge, or a supply that the table omits.

Nothing tells those two apart but the node's death. So it is counted down as if in the dark, and
once that count is out it senses on, with others covering for it, until it dies or has plainly
outlived its battery.
"""

from gateway.control.node.charge.count import Count
from gateway.model.saved import Standstill

# Shares of the capacity.
_UNEXPLAINED = 0.05  # less may be a coarse gauge, or a draw somewhat under the table's
_OUTLIVED = 0.5  # beyond the count's end


class StandstillWatch:
    """While the reading is `stuck`, `dark_mah` is what the table says is left.

    `drain` is as it was learnt while the reading still moved.
    """

    __slots__ = (
        "_capacity_mah",
        "_figure",
        "_from_mah",
        "_mah",
        "drain",
        "stuck",
        "supplied",
    )

    def __init__(self, count: Count, capacity_mah: float, saved: Standstill | None) -> None:
        self._capacity_mah, self.drain = capacity_mah, count.drain
        self._figure = saved.figure if saved else None
        self._mah = saved.mah if saved else count.mah
        self._from_mah = count.counted_mah - (saved.counted_mah if saved else 0)
        self._judge(count)

    def counted_mah(self, count: Count) -> float:
        """What the table has counted since the reading last moved."""
        return count.counted_mah - self._from_mah

    def dark_mah(self, count: Count) -> float:
        return self._mah - self.counted_mah(count) * max(self.drain, 1)

    def saved(self, count: Count) -> Standstill | None:
        if self._figure is None:
            return None
        return Standstill(self._figure, self._mah, self.counted_mah(count))

    def read(self, count: Count, figure: float, tolerance: float) -> None:
        if self._figure is None or abs(figure - self._figure) > tolerance:
            self._figure, self._mah, self._from_mah = figure, count.mah, count.counted_mah
            self.drain = count.drain
        self._judge(count)

    def _judge(self, count: Count) -> None:
        dark_mah, slack_mah = self.dark_mah(count), _UNEXPLAINED * self._capacity_mah
        self.supplied = dark_mah < -_OUTLIVED * self._capacity_mah
        # An estimate that climbs towards a steady reading, as after a new battery, is not stuck.
        unexplained_mah = min(count.mah, self._mah) - dark_mah
        self.stuck = not self.supplied and slack_mah < min(unexplained_mah, self._mah)
