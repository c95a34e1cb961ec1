"""Allowing for an ADC that was never calibrated, and so may read up to a tenth high or low.

One voltage cannot tell a full battery from a half-full one on an ADC that reads high. So two
filters follow each battery. One believes the ADC, and doubts the charge that it began with. The
other believes that charge, and learns the ADC's gain from it. The lesser of their charges counts.
"""

from gateway.control.node.charge.count import Count
from gateway.control.node.charge.kalman import Filter, Prior, Sample
from gateway.control.node.charge.weather import Exposure, Spell, Weather
from gateway.model.battery import Curve
from gateway.model.saved import Standstill

_CALIBRATED = Prior(charge_spread=0.08, gain_spread=0, first_surprise=2**2)
# A wider charge forgives a worse listing, and costs every calibrated node more doubt at its end.
_UNCALIBRATED = Prior(charge_spread=0.03, gain_spread=0.05, first_surprise=4**2)

# Shares of the voltage.
_MOST_OUT = 0.17  # what the worst ADC and the hottest afternoon explain between them
_MOVED = 0.04  # over a restart, more than this is charge and not the time of day

_REAL_CHARGE = 0.05  # of the capacity: more than a filter finds in a voltage under the whole curve


class Calibration:
    """Corrects one count. `before` is a voltage and its charge from before a restart. A count that
    is `guessed` says nothing of the ADC.

    `hoped_mah` is the charge if the ADC is to blame for a low reading.
    """

    __slots__ = (
        "_at",
        "_before",
        "_capacity_mah",
        "_curve",
        "_exposure",
        "_filters",
        "_guessed",
        "has_shown_charge",
        "hoped_mah",
    )

    def __init__(
        self,
        count: Count,
        capacity_mah: float,
        curve: Curve,
        weather: Weather | None,
        now: float,
        before: Standstill | None,
        guessed: bool,
    ) -> None:
        self._capacity_mah, self._curve, self._at = capacity_mah, curve, now
        self._before, self._guessed = before, guessed
        self._exposure = Exposure(weather) if weather else None
        self._filters = (
            Filter(count, capacity_mah, curve, _CALIBRATED, now),
            Filter(count, capacity_mah, curve, _UNCALIBRATED, now),
        )
        self.hoped_mah, self.has_shown_charge = 0.0, False

    def correct(self, count: Count, sample: Sample) -> None:
        """Take a sample in, and set the count to what is now believed."""
        exposure = self._exposure if sample.temp_c is None else None
        news = exposure.since_last(sample.at) if exposure else (0, Spell())
        calibrated, uncalibrated = self._filters
        if uncalibrated.is_new:
            uncalibrated.begin_at(self._anchor(uncalibrated.charge, sample.mv))
        calibrated.take(sample, *news)
        uncalibrated.take(sample, *news)
        # The first filter would give an ADC's error out as weather.
        witness = calibrated if uncalibrated.finds_no_gain else uncalibrated
        if exposure and witness.felt is not None:
            exposure.witness(witness.felt, sample.at - self._at, sample.at)
        self._at = sample.at

        worse = min(self._filters, key=lambda each: each.sure_charge)
        count.learn(worse.drain)
        charge, capacity_mah = min(calibrated.charge, uncalibrated.charge), self._capacity_mah
        since_mah = (count.counted_mah - sample.counted_mah) * count.drain
        mah = min(max(charge * capacity_mah - since_mah, 0.0), capacity_mah)
        count.correct(mah, min((charge - worse.sure_charge) * capacity_mah, mah))
        self.hoped_mah = uncalibrated.charge * capacity_mah - since_mah
        self.has_shown_charge |= uncalibrated.sure_charge > _REAL_CHARGE

    def _anchor(self, charge: float, mv: float) -> float:
        """The charge from which to learn the gain: the count's, unless that cannot be right."""
        curve, before = self._curve, self._before
        if self._guessed:
            return curve.pct_at(mv) / 100
        if before and abs(mv - before.figure) > _MOVED * mv:
            # It was spent or changed meanwhile, but the ADC is the same.
            gain = before.figure / curve.mv_at(100 * before.mah / self._capacity_mah)
            if abs(gain - 1) < _MOST_OUT:
                return curve.pct_at(mv / gain) / 100
        if abs(mv / curve.mv_at(100 * charge) - 1) < _MOST_OUT:
            return charge
        return curve.pct_at(mv) / 100
