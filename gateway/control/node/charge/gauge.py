"""Following a fuel gauge, which reports `pct` or `mah`.

The estimate stays within a band round the reading, as wide as the gauge's rounding and noise.
Inside the band the count carries it, so it falls smoothly. An exact gauge has no band.
"""

from gateway.control.node.charge.count import DRAIN_SPREAD, Count, longer_run
from gateway.model.site import Hardware

# In percents of the capacity.
_ODD_PCT = 1.5  # a reading this far outside the band is held back until others bear it out
_COLLAPSE_PCT = 30  # a sudden fall of this much is a bad battery, and says nothing of the drain
_DRAIN_MEMORY_PCT = 40  # the drain is learnt over so much: more is steadier, and slower to follow

# In readings. A false fall costs a handover, but a false rise can cost a target.
_LASTING_FALL, _LASTING_RISE = 2, 3
_NOISE_MEMORY = 100
_ALONE = 10  # an odd reading with no other this near is a glitch, and says nothing of the noise

# A battery only runs down, so rises measure the noise, and no error of the count can pass for
# it. The mean rise is 0.56 standard deviations, so the band is three of those, and the doubt one.
_BAND_PER_RISE, _DOUBT_PER_RISE = 5.3, 2.0


class Gauge:
    """Corrects one count. The reading that it is made with replaces the estimate."""

    __slots__ = (
        "_at",
        "_counted_mah",
        "_fallen_mah",
        "_first_drain",
        "_hardware",
        "_learn_at_mah",
        "_level",
        "_mah",
        "_odd_at",
        "_odd_run",
        "_read_mah",
        "_readings",
        "_rise_mah",
        "_rounding_mah",
        "_sensing_mah",
    )

    def __init__(
        self,
        count: Count,
        hardware: Hardware,
        figure: float,
        unit_mah: float,
        level: int,
        now: float,
    ) -> None:
        self._hardware = hardware
        # As of the last reading that was taken.
        self._mah = self._read_mah = figure * unit_mah
        self._counted_mah, self._level, self._at = count.counted_mah, level, now
        # The gauge is taken to round until it gives a fraction.
        step_mah = 0.0 if figure % 1 else min(unit_mah, hardware.capacity_mah / 100)
        self._rounding_mah = step_mah / 2
        count.correct(self._mah, self._rounding_mah)
        self._rise_mah = 0.0
        self._readings, self._odd_at = 1, -_ALONE
        self._odd_run = 0
        # While the node sensed: what the table counted, and how far the estimate fell.
        self._sensing_mah = self._fallen_mah = self._learn_at_mah = 0.0
        self._first_drain = count.drain

    @property
    def is_holding_back_a_fall(self) -> bool:
        return self._odd_run < 0

    def read(self, count: Count, figure: float, unit_mah: float, level: int, now: float) -> None:
        read_mah = figure * unit_mah
        if self._rounding_mah and figure % 1:
            self._rounding_mah = 0.0
        self._readings = readings = self._readings + 1
        band_mah = self._rounding_mah + _BAND_PER_RISE * self._rise_mah
        spent_mah = count.counted_mah - self._counted_mah
        error_mah = read_mah - count.mah

        if -band_mah < error_mah < band_mah:
            # Average the first readings, and later those of the last band's worth of charge.
            gain = spent_mah / (spent_mah + band_mah)
            mah = count.mah + error_mah * (gain if gain * readings > 1.0 else 1.0 / readings)
        else:
            odd_mah = band_mah + self._hardware.capacity_mah * (_ODD_PCT / 100)
            if -odd_mah < error_mah < odd_mah:
                mah = read_mah - band_mah if error_mah > 0.0 else read_mah + band_mah
            elif self._believes(count, read_mah, odd_mah, now):
                mah = read_mah
            else:
                return

        rise_mah = read_mah - self._read_mah
        if rise_mah > 0.0 or self._rise_mah:
            self._learn_noise(rise_mah if rise_mah > 0.0 else 0.0)
        # A sleeper's true draw can be many times its table's, and says nothing of its sensing.
        if level or self._level:
            self._sensing_mah += spent_mah
            self._fallen_mah += self._mah - mah
            if self._sensing_mah > self._learn_at_mah:
                self._learn_drain(count, band_mah + spent_mah)
        self._mah = mah
        count.correct(mah, self._rounding_mah + _DOUBT_PER_RISE * self._rise_mah)
        self._read_mah, self._counted_mah = read_mah, count.counted_mah
        self._level, self._at, self._odd_run = level, now, 0

    def _believes(self, count: Count, read_mah: float, odd_mah: float, now: float) -> bool:
        """Judge a reading that is far from the count."""
        hardware, fall_mah = self._hardware, self._mah - read_mah
        # The count can be wrong by all that it counted, or by a spell at the top level.
        top_mah = hardware.draw_ma[-1] * (now - self._at) / 3600
        if -odd_mah < fall_mah < odd_mah + 2 * max(top_mah * count.drain, self._mah - count.mah):
            return True
        self._odd_run = longer_run(self._odd_run, is_low=fall_mah > 0)
        if abs(self._odd_run) == 1 and self._readings - self._odd_at < _ALONE:
            self._learn_noise(odd_mah)
        self._odd_at = self._readings
        if -_LASTING_FALL < self._odd_run < _LASTING_RISE:
            return False
        self._read_mah = read_mah  # a step is not noise
        if not 0 < fall_mah < hardware.capacity_mah * _COLLAPSE_PCT / 100:
            self._mah = read_mah + (self._mah - count.mah)  # nor is this one drain
        return True

    def _learn_noise(self, rise_mah: float) -> None:
        memory = self._readings + 8 if self._readings < _NOISE_MEMORY else _NOISE_MEMORY
        self._rise_mah += (rise_mah - self._rise_mah) / memory

    def _learn_drain(self, count: Count, blur_mah: float) -> None:
        """Fall over count, drawn to the first guess while the count is small beside its blur."""
        pct_mah = self._hardware.capacity_mah / 100
        sensing_mah, first = self._sensing_mah, self._first_drain
        weight = ((blur_mah + pct_mah / 2) / (DRAIN_SPREAD * max(count.drain, 1))) ** 2
        drain = (sensing_mah * self._fallen_mah + weight * first) / (sensing_mah**2 + weight)
        count.learn(drain)
        drain = count.drain
        kept = min(_DRAIN_MEMORY_PCT * pct_mah / (sensing_mah * max(drain, 1)), 1)
        self._sensing_mah *= kept
        self._fallen_mah *= kept
        self._learn_at_mah = self._sensing_mah + pct_mah / (2 * max(drain, 1))
