"""A simulated mote's GPS: what it makes of the true position."""

import cmath
import math
from random import Random

# No error is larger than this many standard deviations, so that `acc_m` is a true bound.
# It trims three fixes in 10,000.
MOST_SIGMAS = 4
# The golden angle. Stray fixes that fell together would be a move to any observer.
_TURN = math.pi * (3 - math.sqrt(5))


class Gps:
    """Errors are east + north·j, in metres. One fades into the next over `drift_s`."""

    def __init__(self, drift_s: float, rng: Random) -> None:
        self._drift_s, self._rng = drift_s, rng
        self._error, self._fixed_at = 0j, -math.inf  # in standard deviations
        self._bearing: float | None = None

    def noise(self, noise_m: float, now: float) -> complex:
        """The error of a fix taken now, with this standard deviation on each axis."""
        kept = math.exp((self._fixed_at - now) / self._drift_s) if self._drift_s else 0
        fresh = complex(self._rng.gauss(0, 1), self._rng.gauss(0, 1))
        self._error = error = kept * self._error + math.sqrt(1 - kept**2) * fresh
        self._fixed_at = now
        return noise_m * error * MOST_SIGMAS / max(abs(error), MOST_SIGMAS)

    def stray(self, stray_m: float, share: float) -> complex:
        """The further error of a fix, of which this share stray."""
        if self._rng.random() >= share:
            return 0j
        last = self._bearing
        self._bearing = self._rng.uniform(0, math.tau) if last is None else last + _TURN
        return cmath.rect(stray_m, self._bearing)
