"""A reading that does not fall as counted: a stuck gauge, or a supply that the table omits.

Nothing tells those two apart but the node's death. So it is counted down as if in the dark, and
once that count is out it senses on, with others covering for it, until it dies or has plainly
outlived its battery.
"""

from typing import NamedTuple

from gateway.control.node.charge.count import Count
from gateway.model.saved import Standstill

# Shares of the capacity.
_UNEXPLAINED = 0.05  # less may be a coarse gauge, or a draw somewhat under the table's
_OUTLIVED = 0.5  # beyond the count's end
# A panel can keep a battery within a percent of full. Its gauge still shows that it is alive by
# falling so far, in so many steps with no rise, and no faster than thrice the count.
_NIGHTS_FALL, _NIGHTS_STEPS = 0.005, 8


class _Fall(NamedTuple):
    from_mah: float
    from_counted_mah: float
    last_mah: float
    steps: int


class StandstillWatch:
    """While the reading is `stuck`, `dark_mah` is what the table says is left.

    `drain` is as it was learnt while the reading still moved.
    """

    __slots__ = (
        "_capacity_mah",
        "_fall",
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
        self._fall = _Fall(0, 0, 0, 0)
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

    def follow(self, count: Count, read_mah: float) -> None:
        """Take a gauge's own figure, to see a night's fall in it."""
        fall = self._fall
        if read_mah > fall.last_mah:
            self._fall = _Fall(read_mah, count.counted_mah, read_mah, 0)
        elif read_mah < fall.last_mah:
            self._fall = _Fall(fall.from_mah, fall.from_counted_mah, read_mah, fall.steps + 1)
            most_mah = 3 * (count.counted_mah - fall.from_counted_mah)
            least_mah = _NIGHTS_FALL * self._capacity_mah
            if fall.steps + 1 >= _NIGHTS_STEPS and least_mah < fall.from_mah - read_mah < most_mah:
                self._figure = None

    def excuse(self, count: Count) -> None:
        """The reading has a reason to stand where it does."""
        self._mah, self._from_mah = count.mah, count.counted_mah
        self._judge(count)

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
