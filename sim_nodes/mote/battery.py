"""A simulated mote's true battery, and what its gauge or ADC makes of it.

It shares only the discharge curve with the gateway's estimator, so that it can judge it.
"""

import math
import random
from typing import Literal

from gateway.model.site import Hardware

Reports = Literal["pct", "mah", "mv", "none"]

_DAY_S = 86_400
_MEAN_C = 20
# Spreads are standard deviations. Those of a voltage are shares of the voltage at half charge.
_GAUGE_NOISE_PCT = 0.3
_ADC_NOISE = 0.002
_ADC_ERROR = 0.003  # the same in every reading of one mote
_PER_C = (0.002, 0.005)  # Mica2 motes move 0.4% a degree
_HIGH_AT_BOOT = 1.3


class Battery:
    """`mah` is the truth. `reports` names the report key by which the mote tells of it.

    At `noise=1` a gauge is 0.3% of the capacity out and `pct` comes in whole percents; an ADC is
    0.2% out in each reading and 0.3% in all of them, and reads far too high just after a boot.
    At `noise=0` readings are exact. Each day the temperature goes about `swing_c` above and
    below a mean that the weather moves round 20 °C, and takes the voltage with it. With a
    `thermometer` the mote reports `temp_c` too.
    """

    def __init__(
        self,
        hardware: Hardware,
        pct: float,
        rng: random.Random,
        *,
        reports: Reports = "pct",
        noise: float = 1,
        swing_c: float = 0,
        thermometer: bool = False,
    ) -> None:
        self.mah = hardware.capacity_mah * pct / 100
        self._capacity_mah = hardware.capacity_mah
        self._rng, self._reports, self._noise = rng, reports, noise
        self._swing_c, self._thermometer = swing_c, thermometer
        if reports == "mv":
            if hardware.battery is None:
                raise ValueError("a mote that reports mv needs a `battery` in its hardware table")
            self._curve = hardware.battery
            self._middle_mv = self._curve.middle_mv
            self._error_mv = rng.gauss(0, noise * _ADC_ERROR * self._middle_mv)
            self._mv_per_c = rng.uniform(*_PER_C) * self._middle_mv
            self._sun_late_s = rng.uniform(-3600, 3600)
            self._season = rng.uniform(0, math.tau)

    def spend(self, mah: float) -> None:
        self.mah = max(self.mah - mah, 0)

    def reading(
        self, now_s: float, *, booted: bool = False, adc_error: float = 0
    ) -> dict[str, float]:
        """The report keys that tell of the charge. `booted` marks the first report of a boot, and a
        voltage reads too high by the share `adc_error`."""
        if self._reports == "none":
            return {}
        pct = min(100 * self.mah / self._capacity_mah, 100)
        if self._reports == "mv":
            return self._voltage(pct, now_s, booted, 1 + adc_error)
        if self._noise:
            pct = min(max(self._rng.gauss(pct, self._noise * _GAUGE_NOISE_PCT), 0), 100)
        if self._reports == "mah":
            return {"mah": pct * self._capacity_mah / 100}
        return {"pct": round(pct) if self._noise else pct}

    def stuck_reading(self, pct: float) -> dict[str, float]:
        """The same keys, from a gauge that is stuck at this charge."""
        if self._reports == "mv":
            return {"mv": round(self._curve.mv_at(pct))}
        if self._reports == "mah":
            return {"mah": pct * self._capacity_mah / 100}
        return {"pct": round(pct)} if self._reports == "pct" else {}

    def _voltage(self, pct: float, now_s: float, booted: bool, gain: float) -> dict[str, float]:
        warmth_c = self._warmth_c(now_s) if self._swing_c else 0
        mv = gain * (self._curve.mv_at(pct) + self._error_mv + warmth_c * self._mv_per_c)
        if self._noise:
            mv = self._rng.gauss(mv, self._noise * _ADC_NOISE * self._middle_mv)
            mv = max(round(mv * _HIGH_AT_BOOT if booted else mv), 0)
        if self._thermometer:
            return {"mv": mv, "temp_c": round(_MEAN_C + warmth_c, 1)}
        return {"mv": mv}

    def _warmth_c(self, now_s: float) -> float:
        """No two days are alike: a short afternoon peak, under changing cloud and weather."""
        days = (now_s - self._sun_late_s) / _DAY_S
        day = 0.9 * math.sin(math.tau * days) - 0.25 * math.cos(2 * math.tau * days)
        sunshine = 1 + 0.3 * math.sin(math.tau * days / 3.7 + self._season)
        weather = math.sin(math.tau * days / 6.3 + self._season) + math.sin(math.tau * days / 17)
        return self._swing_c * (day * sunshine + 0.3 * weather)
