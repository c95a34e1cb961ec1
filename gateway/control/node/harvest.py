"""What a node's panel gives, learnt from each day's change of charge."""

from collections import deque
from statistics import fmean

from gateway.control.node.charge import Charge
from gateway.model.site import Hardware

_DAY_S = 86_400
_DAYS_KEPT, _DAYS_OF_A_GUESS = 60, 10
_FULL, _SWAPPED = 0.97, 0.25  # of the capacity; no sun gives the second between two reports


class Harvest:
    """`mean_ma` is never above a figure that the site gives, so a failing panel shows in the plan.

    A day on which the battery filled shows only the least that the panel gave. It is taken to have
    been like the other days that gave as much or more.
    """

    def __init__(self, hardware: Hardware, saved_ma: float | None) -> None:
        self._capacity_mah, self._given_ma = hardware.capacity_mah, hardware.given_harvest_ma
        self._guess_ma = self._given_ma if saved_ma is None else saved_ma
        self._days: deque[tuple[float, bool]] = deque(maxlen=_DAYS_KEPT)  # mA, and if it filled
        self._began: tuple[float, float, float] | None = None  # the time, the charge and the count
        self._last_mah, self._filled = 0.0, False
        self.mean_ma = min(self._guess_ma, self._given_ma or self._guess_ma)

    def read(self, charge: Charge, now: float) -> None:
        rise_mah, self._last_mah = charge.mah - self._last_mah, charge.mah
        self._filled |= charge.mah > _FULL * self._capacity_mah
        if self._began and rise_mah < _SWAPPED * self._capacity_mah:
            began_at, began_mah, counted_mah = self._began
            if now < began_at + _DAY_S:
                return
            spent_mah = (charge.counted_mah - counted_mah) * charge.dark_drain
            if now < began_at + 2 * _DAY_S and spent_mah >= 0:
                gain_ma = 3600 * (charge.mah - began_mah + spent_mah) / (now - began_at)
                self._days.append((gain_ma, self._filled))
                self._learn()
        self._began, self._filled = (now, charge.mah, charge.counted_mah), False

    def _learn(self) -> None:
        whole = [ma for ma, filled in self._days if not filled]
        gains = [
            fmean([other for other in whole if other >= ma] or [max(ma, self._guess_ma)])
            if filled
            else ma
            for ma, filled in self._days
        ]
        guesses = min(_DAYS_OF_A_GUESS if self._guess_ma else 1, _DAYS_KEPT - len(gains))
        mean_ma = max(fmean(gains + [self._guess_ma] * guesses), 0)
        self.mean_ma = min(mean_ma, self._given_ma or mean_ma)
