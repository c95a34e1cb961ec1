"""The sun over a simulated field."""

import math
from random import Random

_DAY_S = 86_400
_RISEN_S = 3 * 3600  # a run begins at nine in the morning, so that a short one has sun too
# The share of days that are cloudy, and of a clear day's light that such a day has.
_CLOUDY_DAYS, _UNDER_CLOUD = 0.3, 0.15
# The chance that a cloudy day follows another. A spell then lasts two and a half days on average,
# and one in twenty lasts a week.
_STAYS_CLOUDY = 0.6
_TURNS_CLOUDY = (1 - _STAYS_CLOUDY) * _CLOUDY_DAYS / (1 - _CLOUDY_DAYS)
_MEAN_LIGHT = 1 - _CLOUDY_DAYS * (1 - _UNDER_CLOUD)


class Sky:
    """Twelve hours of sun, as half a sine, and twelve of night. All motes share its clouds."""

    def __init__(self, seed: int) -> None:
        self._rng = Random(f"sky {seed}")
        self._light: list[float] = []  # of each day so far, as a share of the mean

    def hours(self, from_s: float, to_s: float) -> float:
        """A panel with a mean harvest of 1 mA gives this many mAh between these times."""
        first, last = (from_s + _RISEN_S) / _DAY_S, (to_s + _RISEN_S) / _DAY_S
        while len(self._light) <= last:
            was_cloudy = bool(self._light) and self._light[-1] < 1
            cloudy = self._rng.random() < (_STAYS_CLOUDY if was_cloudy else _TURNS_CLOUDY)
            self._light.append((_UNDER_CLOUD if cloudy else 1) / _MEAN_LIGHT)
        return 24 * sum(
            self._light[day] * (_share_by(last - day) - _share_by(first - day))
            for day in range(int(first), int(last) + 1)
        )


def _share_by(days: float) -> float:
    """How much of a day's light has fallen, this long after its sunrise."""
    return (1 - math.cos(math.tau * min(max(days, 0), 0.5))) / 2
