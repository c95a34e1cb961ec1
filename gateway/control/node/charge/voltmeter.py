"""Reading a voltage: dropping false readings, and averaging the rest for the filters."""

import math

from gateway.control.node.charge.calibration import Calibration
from gateway.control.node.charge.count import Count, longer_run
from gateway.control.node.charge.kalman import Sample
from gateway.model.battery import Curve
from gateway.model.site import Hardware

# A sample averages the readings of one level, for at most this long, this many, or this share of
# the charge. Longer samples cost less time, but tell of a knee later and blur the daily swing.
_SAMPLE_S, _SAMPLE_READINGS = 2 * 3600, 120
_SAMPLE_SHARE = 0.01

# A reading is odd if it is this far from the last, as a share of the voltage. The sun can add
# some more with each hour between them.
_ODD, _ODD_PER_H, _ODD_MOST = 0.02, 0.02, 0.1
_ODD_NOISES = 6  # a noisy ADC's reading must also be so many standard deviations out
_LASTING = 3  # odd readings in a row that make a step

# The mean rise between readings measures their noise. It is guessed, as a share of the voltage,
# and the guess weighs as so many readings do.
_FIRST_RISE, _RISE_MEMORY = 0.002, 20

_COLDEST_C, _HOTTEST_C = -45, 70  # past these the sensor has failed, as it does on a low battery


class Voltmeter:
    """Corrects one count. A reading costs a few sums; the filters run once a sample."""

    __slots__ = (
        "_at",
        "_began",
        "_booted",
        "_counted_mah",
        "_curve",
        "_due_mah",
        "_hardware",
        "_level",
        "_mv",
        "_odd_mv",
        "_odd_run",
        "_readings",
        "_rise_mv",
        "_sum_c",
        "_sum_mah",
        "_sum_mv",
        "_sum_rise_mv",
        "_temp_c",
        "calibration",
    )

    def __init__(
        self, count: Count, hardware: Hardware, curve: Curve, calibration: Calibration, now: float
    ) -> None:
        self._hardware, self._curve, self.calibration = hardware, curve, calibration
        # As of the last reading that was taken. Until then, the estimate says what is not odd.
        self._mv = curve.mv_at(100 * count.mah / hardware.capacity_mah)
        self._counted_mah, self._level, self._at = count.counted_mah, 0, now
        self._temp_c: float | None = None
        self._booted = False
        self._odd_mv = _ODD * curve.middle_mv
        self._odd_run = 0
        self._rise_mv = _FIRST_RISE * curve.middle_mv
        self._readings, self._began, self._due_mah = 0, now, count.counted_mah
        self._sum_mv = self._sum_rise_mv = self._sum_c = self._sum_mah = 0.0

    def read(
        self, count: Count, mv: float, temp_c: float | None, level: int, now: float, booted: bool
    ) -> bool:
        """False if the reading is passed over."""
        # The first reading of a boot can be a volt out. A node that boots for every report has
        # no better ones.
        skip, self._booted = booted and not self._booted, booted
        if skip:
            return False
        rise_mv, stepped = mv - self._mv, False
        if not -self._odd_mv < rise_mv < self._odd_mv:
            if self._is_odd(count, rise_mv, now):
                self._odd_run = longer_run(self._odd_run, is_low=rise_mv <= 0)
                if abs(self._odd_run) < _LASTING:
                    return False
                stepped = True
            rise_mv = min(rise_mv, self._odd_mv)
        if self._readings and (stepped or level != self._level or now - self._at > _SAMPLE_S):
            self._correct(count)

        if not self._readings:
            self._began = now
        if temp_c is not None and _COLDEST_C < temp_c < _HOTTEST_C:
            if self._temp_c is None:
                self._sum_c = temp_c * self._readings
            self._temp_c = temp_c
        if self._temp_c is not None:
            self._sum_c += self._temp_c
        if rise_mv > 0.0:
            self._sum_rise_mv += rise_mv
        self._readings += 1
        self._sum_mv += mv
        self._counted_mah = counted_mah = count.counted_mah
        self._sum_mah += counted_mah
        self._mv, self._level, self._at, self._odd_run = mv, level, now, 0
        is_full = self._readings >= _SAMPLE_READINGS or now - self._began >= _SAMPLE_S
        if stepped or is_full or counted_mah >= self._due_mah:
            self._correct(count, stepped=stepped)
        return True

    def _is_odd(self, count: Count, rise_mv: float, now: float) -> bool:
        """Whether a change is more than the time and twice the count since the last explain."""
        curve, pct_mah = self._curve, self._hardware.capacity_mah / 100
        sun = min(_ODD_PER_H * (now - self._at) / 3600, _ODD_MOST)
        allowed_mv = self._odd_mv + sun * curve.middle_mv
        pct = curve.pct_at(self._mv)
        spent_pct = (count.counted_mah - self._counted_mah) * count.drain / pct_mah
        fall_mv = curve.mv_at(pct) - curve.mv_at(pct - 2 * spent_pct)
        return not -allowed_mv - fall_mv < rise_mv < allowed_mv

    def _correct(self, count: Count, *, stepped: bool = False) -> None:
        readings, draws_ma = self._readings, self._hardware.draw_ma
        self._rise_mv += (self._sum_rise_mv - readings * self._rise_mv) / (readings + _RISE_MEMORY)
        noise_mv = self._rise_mv * math.sqrt(math.pi)  # as a standard deviation
        self._odd_mv = max(_ODD * self._curve.middle_mv, _ODD_NOISES * noise_mv)
        draw_ma = draws_ma[min(self._level, len(draws_ma)) - 1] if self._level else 0
        sample = Sample(
            mv=self._sum_mv / readings,
            noise_mv=noise_mv / math.sqrt(readings),
            temp_c=None if self._temp_c is None else self._sum_c / readings,
            load=draw_ma / (draws_ma[-1] or 1),
            counted_mah=self._sum_mah / readings,
            at=(self._began + self._at) / 2,
            stepped=stepped,
        )
        self.calibration.correct(count, sample)
        sample_mah = _SAMPLE_SHARE * self._hardware.capacity_mah / max(count.drain, 1)
        self._readings, self._due_mah = 0, count.counted_mah + sample_mah
        self._sum_mv = self._sum_rise_mv = self._sum_c = self._sum_mah = 0.0
