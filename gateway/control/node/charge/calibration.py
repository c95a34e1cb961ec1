"""Allowing for an ADC that was never calibrated, and so may read up to a tenth high or low.

One voltage cannot tell a full battery from a half-full one on an ADC that reads high. So two
filters follow each battery. One believes the ADC, and doubts the charge that it began with. The
other believes that charge, and learns the ADC's gain from it. The lesser of their charges counts.

A restart of the gateway keeps no filter, only the estimate and the last voltage, so the gain is
learnt anew from those.
"""

from functools import partial

from gateway.control.node.charge.count import Count
from gateway.control.node.charge.kalman import Filter, Prior, Sample
from gateway.control.node.charge.weather import DAY_S, Exposure, Spell, Weather
from gateway.model.battery import Curve
from gateway.model.saved import Standstill

# The first filter gives up a listed charge readily, and the second puts a miss down to the gain.
_CALIBRATED = Prior(charge_spread=0.08, gain_spread=0, first_surprise=2**2)
# A wider charge forgives a worse listing, and costs every calibrated node more doubt at its end.
_UNCALIBRATED = Prior(charge_spread=0.03, gain_spread=0.05, first_surprise=4**2)

# Shares of the voltage.
_MOST_OUT = 0.17  # what the worst ADC and the hottest afternoon explain between them
# A voltage that has moved by more than this over a restart is taken for another charge. Less would
# take more dawns for that; more would let an ADC that reads high hide more of what was spent.
_MOVED = 0.04
_BACK = 0.025  # about what the weather changes from one day to the next

# The time of day comes round within two days. A new battery comes back too, but by being spent.
_BACK_WITHIN_S, _BACK_WITHIN_SHARE = 2 * DAY_S, 0.1
_REAL_CHARGE = 0.05  # of the capacity: more than a filter finds in a voltage under the whole curve


class Calibration:
    """Corrects one count. `before` is a voltage and its charge from before a restart. A count that
    is `guessed` says nothing of the ADC.

    It `has_shown_charge` once the second filter has been sure of some.
    """

    __slots__ = (
        "_at",
        "_before",
        "_capacity_mah",
        "_curve",
        "_exposure",
        "_filters",
        "_guessed",
        "_unmoved",
        "_unmoved_until",
        "has_shown_charge",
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
        begin = partial(Filter, count, capacity_mah, curve, now=now)
        self._filters = begin(_CALIBRATED), begin(_UNCALIBRATED)
        # An unused pair, for as long as a move may turn out to be the time of day.
        self._unmoved = (begin(_CALIBRATED), begin(_UNCALIBRATED)) if before else None
        self._unmoved_until = now + _BACK_WITHIN_S
        self.has_shown_charge = False

    def hoped_mah(self, count: Count) -> float:
        """The charge if the ADC is to blame for a low reading."""
        _, uncalibrated = self._filters
        return uncalibrated.charge_at(count.counted_mah) * self._capacity_mah

    def correct(self, count: Count, sample: Sample) -> None:
        """Take a sample in, and set the count to what is now believed."""
        self._settle_first_charge(sample)
        exposure = self._exposure if sample.temp_c is None else None
        shared_before, spell = exposure.since_last(sample.at) if exposure else (0, Spell())
        calibrated, uncalibrated = self._filters
        calibrated.take(sample, shared_before, spell)
        uncalibrated.take(sample, shared_before, spell)
        # The first filter would give an ADC's error out as weather.
        witness = calibrated if uncalibrated.finds_no_gain else uncalibrated
        if exposure and witness.felt is not None:
            exposure.witness(witness.felt, sample.at - self._at, sample.at)
        self._at = sample.at
        self.has_shown_charge |= uncalibrated.sure_charge > _REAL_CHARGE

        worse = min(self._filters, key=lambda each: each.sure_charge)
        count.learn(worse.drain)
        charge, capacity_mah = min(calibrated.charge, uncalibrated.charge), self._capacity_mah
        since_mah = (count.counted_mah - sample.counted_mah) * count.drain
        mah = min(max(charge * capacity_mah - since_mah, 0.0), capacity_mah)
        count.correct(mah, min((charge - worse.sure_charge) * capacity_mah, mah))

    def _settle_first_charge(self, sample: Sample) -> None:
        """The gain is learnt from the count's charge, unless that cannot be right.

        A night can move a voltage as far as a new battery does. Only the night's comes back, and
        the filters then begin again from the count.
        """
        curve, mv, (_, uncalibrated) = self._curve, sample.mv, self._filters
        if uncalibrated.is_new:
            if not self._guessed and (gain := self._gain_before_a_move(mv)):
                uncalibrated.begin_at(curve.pct_at(mv / gain) / 100, sample)
                return
            self._unmoved = None
            if self._guessed or abs(mv / curve.mv_at(100 * uncalibrated.charge) - 1) >= _MOST_OUT:
                uncalibrated.begin_at(curve.pct_at(mv) / 100, sample)
        elif self._unmoved and self._before:
            spent = self._unmoved[0].charge - self._unmoved[0].charge_at(sample.counted_mah)
            if sample.at > self._unmoved_until or spent > _BACK_WITHIN_SHARE:
                self._unmoved = None
            elif abs(mv - self._before.figure) < _BACK * mv:
                self._filters, self._unmoved = self._unmoved, None

    def _gain_before_a_move(self, mv: float) -> float | None:
        """If the battery seems to have been spent or changed meanwhile, what the same ADC read
        before, over the curve's voltage."""
        before = self._before
        if not before or abs(mv - before.figure) <= _MOVED * mv:
            return None
        gain = before.figure / self._curve.mv_at(100 * before.mah / self._capacity_mah)
        return gain if abs(gain - 1) < _MOST_OUT else None
