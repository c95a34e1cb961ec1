"""A Kalman filter that tells a battery's charge from the other things that move its voltage.

    voltage = curve(charge) + error + gain + weather + passing + daily swing + warmth + sag

Charge is a share of the capacity, and every term of the voltage a share of the voltage at half
charge. Spreads are standard deviations. Only the curve is not linear, and on a flat chemistry no
tangent stands in for it, so each update weighs a grid of charges and is exact in the rest.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateway.control.node.charge.count import DRAIN_SPREAD, Count, bounded_drain
from gateway.control.node.charge.weather import DAY_S, UNSHARED, Spell
from gateway.model.battery import Curve

Floats = NDArray[np.float64]

# The state.
_CHARGE, _DRAIN = 0, 1
_ERROR = 2  # of the curve and a calibrated ADC: it changes only as charge is spent
_WEATHER = 3  # lasts for days
_PASSING = 4  # lasts for hours: a cloud, or a door left open
_SINE, _COSINE = 5, 6  # the daily swing, at whatever phase the gateway's clock gives it
_PER_C = 7
_SAG = 8  # at the top level
_REST = 9  # a sleeper's true draw over its table's
_GAIN = 10  # the share of the voltage that an uncalibrated ADC adds
_STATES = 11
_IS_OFFSET = ~np.isin(np.arange(_STATES), (_CHARGE, _DRAIN, _REST))
_TIES = np.not_equal.outer(_IS_OFFSET, _IS_OFFSET)  # the covariances of an offset with the others

# What is expected of a node. A spread that is too wide costs life, as the doubt is never spent
# without a backup. One that is too narrow lets a node die unforeseen.
_ROOM_C = 20
_FIRST_SWING = 0.02  # until the node has shown its own
_LEAST_SWING, _MOST_SWING = 0.003, 0.04  # the least is what is left indoors, or with a thermometer
_PER_C_GUESS, _PER_C_SPREAD = 0.001, 0.003
_REST_SPREAD = 8  # boards often sleep on ten times what their data sheets say
_MOST_GAIN = 0.1  # an ATmega's reference is 1.0 to 1.2 V
_SAG_SPREAD = 0.005
_LEAST_SAG, _MOST_SAG = -0.02, 0.25  # no load raises a voltage
_LEAST_CHARGE, _MOST_CHARGE = -0.1, 1.1  # no curve's ends are exact
_WIDEST_SPREAD = 0.5  # of the charge; wider, and the whole curve falls between points of the grid
# Weather and what passes are taken to go with the node's own daily swing.
_WEATHER_PER_SWING, _PASSING_PER_SWING = UNSHARED, 0.25
_WEATHER_S, _PASSING_S, _SWING_S = 4 * DAY_S, 3 * 3600, 20 * DAY_S  # how long each is remembered
# Variances gained for each whole capacity that is counted, and for each day.
_SENSING_WANDER, _SLEEP_WANDER, _DRAIN_WANDER = 0.02**2, 0.04**2, 0.1**2
_ERROR_WANDER = 0.01**2
_DAILY_WANDER, _REST_WANDER = 0.002**2, 0.03**2

_WITNESS_SWING = 0.008  # a node that swings less is too sheltered to tell of the weather
_WITNESS_SHOWN = 0.9  # nor can one tell until this share of its swing is seen, and not guessed

# In squared spreads. Less finds a new battery or a leak sooner, and takes more storms for one.
_SURPRISE = 4.5**2  # by which a sample misses all that the filter thought possible
_STRAIN = 3.5**2  # of the offsets that it takes to explain the samples
_LOST_SPREAD, _STRAINED_SPREAD = 0.4, 0.02  # what each of those adds to the charge's

# A curve counts as straight where it bends by less than this share of its slope, within the doubt.
# From twice as much, `_follow_slope` is left out: at a knee it would lift the estimate too high.
_STRAIGHT = 0.15
_MOST_STEEPER = 1.5  # the largest change of slope that one sample is followed by, either way

# The sure charge is this far under the mean. A knee narrows the spread before the end, so far fewer
# than the one node in forty that this suggests die unforeseen. Each further quarter would call a
# LiFePO4 cell flat about five points sooner.
_DOUBT_SPREADS = 2

# Charges, in spreads from the mean. `_GRID_VARIANCE` is what falls between two of them.
_GRID = np.linspace(-5, 5, 161)
_GRID_COSTS = _GRID**2
_GRID_WEIGHTS = np.exp(-_GRID_COSTS / 2) / np.exp(-_GRID_COSTS / 2).sum()
_GRID_SLOPES = _GRID_WEIGHTS * _GRID  # turns the voltages there into a slope, for each spread
_GRID_VARIANCE = float(_GRID[1] - _GRID[0]) ** 2 / 12


class Sample(NamedTuple):
    """The mean of some readings. `load` is the level's draw over the top level's.

    `stepped` says that the voltage has just jumped, and stayed there.
    """

    mv: float
    noise_mv: float
    temp_c: float | None
    load: float
    counted_mah: float
    at: float
    stepped: bool


class Prior(NamedTuple):
    """The spreads that a filter begins with. A first sample that misses by more than
    `first_surprise`, in squared spreads, overturns the first estimate."""

    charge_spread: float
    gain_spread: float
    first_surprise: float


class Filter:
    """What is believed of one battery: a mean and a covariance, as of the last sample.

    `felt` is the weather in units of the node's swing, if that sample makes it a witness.
    """

    __slots__ = (
        "_at",
        "_capacity_mah",
        "_counted_mah",
        "_covariance",
        "_curve",
        "_load",
        "_mean",
        "_prior",
        "_warned",
        "felt",
    )

    def __init__(
        self, count: Count, capacity_mah: float, curve: Curve, prior: Prior, now: float
    ) -> None:
        self._capacity_mah, self._curve, self._prior = capacity_mah, curve, prior
        self.felt: float | None = None
        self._counted_mah, self._at = count.counted_mah, now
        self._load: float | None = None
        # One surprising sample is passed over, and a second is believed. The first estimate is only
        # a guess, so it begins as if it had been surprised once.
        self._warned = True
        self._mean = np.zeros(_STATES)
        self._mean[[_CHARGE, _DRAIN, _PER_C]] = count.mah / capacity_mah, count.drain, _PER_C_GUESS
        self._mean[_REST] = 1
        self._covariance = np.zeros((_STATES, _STATES))

    @property
    def charge(self) -> float:
        return self._mean.item(_CHARGE)

    @property
    def sure_charge(self) -> float:
        return self.charge - _DOUBT_SPREADS * math.sqrt(self._covariance.item(_CHARGE, _CHARGE))

    @property
    def finds_no_gain(self) -> bool:
        """Whether the gain is within its own spread of none."""
        return self._mean.item(_GAIN) ** 2 <= self._covariance.item(_GAIN, _GAIN)

    @property
    def drain(self) -> float:
        return self._mean.item(_DRAIN)

    @property
    def is_new(self) -> bool:
        return self._load is None

    def charge_at(self, counted_mah: float) -> float:
        """With what has been counted since the last sample taken off."""
        return self.charge - (counted_mah - self._counted_mah) * self.drain / self._capacity_mah

    def begin_at(self, charge: float, sample: Sample) -> None:
        """Replace the first estimate with one that is read from the first sample."""
        self._mean[_CHARGE], self._counted_mah = charge, sample.counted_mah

    def take(self, sample: Sample, shared_before: float, spell: Spell) -> None:
        """Take a sample in, with the field's weather at the last one and now."""
        first = self.is_new
        if first:
            self._begin(sample)
        is_resting = self._has_rested(sample)
        swing = self._advance(sample, shared_before, spell)
        if self._update(sample, self._prior.first_surprise if first else _SURPRISE):
            self._warned = False
        elif self._warned or sample.stepped:
            self._explain(sample)
            self._warned = False
        else:
            self._warned = True
        self._load = sample.load
        self._relieve(swing)
        self._bound_gain()

        mean = self._mean
        shown = math.hypot(mean.item(_SINE), mean.item(_COSINE))
        is_witness = is_resting and shown > max(_WITNESS_SWING, _WITNESS_SHOWN * swing)
        self.felt = mean.item(_WEATHER) / swing if is_witness else None
        mean[_REST] = max(mean.item(_REST), 0)  # a rise is the sun's work, which ends
        mean[_DRAIN] = bounded_drain(mean.item(_DRAIN))
        mean[_CHARGE] = min(max(mean.item(_CHARGE), _LEAST_CHARGE), _MOST_CHARGE)

    def _has_rested(self, sample: Sample) -> bool:
        """Whether the node was not sensing at the last sample, nor at this one."""
        return not (sample.load or self._load)

    def _begin(self, sample: Sample) -> None:
        swing = _FIRST_SWING if sample.temp_c is None else _LEAST_SWING
        spreads = {
            _CHARGE: self._prior.charge_spread,
            _DRAIN: DRAIN_SPREAD * self._mean[_DRAIN],
            _ERROR: self._curve.spread,
            _WEATHER: _WEATHER_PER_SWING * swing,
            _PASSING: _PASSING_PER_SWING * swing,
            _SINE: swing,
            _COSINE: swing,
            _PER_C: _PER_C_SPREAD,
            _SAG: _SAG_SPREAD,
            _REST: _REST_SPREAD,
            _GAIN: self._prior.gain_spread,
        }
        self._covariance = np.diag([spreads[state] ** 2 for state in range(_STATES)])
        self._load = sample.load

    def _advance(self, sample: Sample, shared_before: float, spell: Spell) -> float:
        """Count up to the sample, and grow less sure. Returns the size of the daily swing."""
        # A long silence can count many batteries away, but there was only one to lose.
        spent = min((sample.counted_mah - self._counted_mah) / self._capacity_mah, 1)
        seconds = max(sample.at - self._at, 0)
        self._counted_mah, self._at = sample.counted_mah, sample.at
        mean, covariance = self._mean, self._covariance
        drain = mean.item(_DRAIN)
        used = abs(spent) * drain
        unsure = covariance.item(_SINE, _SINE) + covariance.item(_COSINE, _COSINE)
        swing = math.sqrt(mean.item(_SINE) ** 2 + mean.item(_COSINE) ** 2 + unsure / 2)
        swing = min(max(swing, _LEAST_SWING), _MOST_SWING)

        step, gained = np.eye(_STATES), [0.0] * _STATES
        gained[_CHARGE] = _DAILY_WANDER * seconds / DAY_S
        if self._has_rested(sample):
            # A sleeper's true draw says nothing of its sensing, so it is learnt apart.
            step[_CHARGE, _REST] = -spent
            gained[_CHARGE] += _SLEEP_WANDER * used
            gained[_REST] = _REST_WANDER * seconds / DAY_S
            # It is a witness of the field's weather, so it must not be told of that.
            shared_before, spell = 0, Spell()
        else:
            step[_CHARGE, _DRAIN] = -spent
            gained[_CHARGE] += _SENSING_WANDER * used
            gained[_DRAIN] = _DRAIN_WANDER * used * drain**2
        gained[_ERROR] = _ERROR_WANDER * used
        for state, spread, age in (
            (_WEATHER, spell.local * swing, seconds / _WEATHER_S),
            (_PASSING, _PASSING_PER_SWING * swing, seconds / _PASSING_S),
        ):
            step[state, state] = kept = math.exp(-age)
            gained[state] = spread**2 * (1 - kept**2)
        gained[_SINE] = gained[_COSINE] = swing**2 * min(seconds / _SWING_S, 0.1)
        # Only the node's own part of the weather fades. The shared part is as the field tells it.
        mean[_WEATHER] -= swing * shared_before
        self._mean = step.dot(mean)
        self._mean[_WEATHER] += swing * spell.shared
        self._covariance = covariance = step.dot(covariance).dot(step.T)
        covariance.flat[:: _STATES + 1] += gained
        self._mean[_CHARGE] = max(self._mean.item(_CHARGE), _LEAST_CHARGE)
        if (too_wide := math.sqrt(covariance.item(_CHARGE, _CHARGE)) / _WIDEST_SPREAD) > 1:
            covariance[_CHARGE] /= too_wide
            covariance[:, _CHARGE] /= too_wide
        return swing

    def _update(self, sample: Sample, most_cost: float) -> bool:
        """Condition on the sample, unless its likeliest explanation costs more than that."""
        mean, covariance, middle_mv = self._mean, self._covariance, self._curve.middle_mv
        phase = math.tau * sample.at / DAY_S
        warmth_c = 0 if sample.temp_c is None else sample.temp_c - _ROOM_C
        # The gain goes with the curve's voltage. With the sample's, it would explain all noise too.
        voltage = float(np.interp(mean.item(_CHARGE), *_extended(self._curve)))
        terms = np.array(
            (0, 0, 1, 1, 1, math.sin(phase), math.cos(phase), warmth_c, -sample.load, 0, voltage)
        )

        spread = math.sqrt(covariance.item(_CHARGE, _CHARGE))
        voltages = self._voltages_on_grid(spread)
        slope = _GRID_SLOPES.dot(voltages)
        # Offsets that were fitted at a knee can more than cancel the slope of the plateau above it.
        # A falling voltage would then tell of more charge, so their tie to the charge is loosened.
        if (overdone := -terms.dot(covariance[_CHARGE]) / (spread * slope)) > 1:
            covariance = np.where(_TIES, covariance / overdone, covariance)

        # How the state moves with the charge, for each spread; and, at a known charge, with the
        # part of the voltage that is left unexplained.
        with_charge = covariance[_CHARGE] / spread
        leaning = float(terms.dot(with_charge))
        with_voltage = covariance.dot(terms) - leaning * with_charge
        variance = float(terms.dot(with_voltage)) + (sample.noise_mv / middle_mv) ** 2 + 1e-7
        scale = math.sqrt(variance)

        left = sample.mv / middle_mv - float(terms.dot(mean))
        # The offsets were fitted to the voltage, so as far as they cancel the curve's slope, they
        # also bend as it does. Else a knee would pass for a full battery with a large offset.
        bend = voltages - _GRID_WEIGHTS.dot(voltages) - slope * _GRID
        cancelled = max(-leaning / slope, 0)  # a share, from 0 to 1
        misses = (left - voltages - leaning * _GRID + cancelled * bend) / scale
        costs = misses * misses + _GRID_COSTS
        least = costs.item(costs.argmin())
        if least > most_cost:
            return False
        weights = np.exp((least - costs) / 2)
        weights /= weights.sum()

        # Before the sample, the charge and the miss each had a mean of 0 and a variance of 1, and
        # were independent. `shift` and `change` are what it has done to those.
        both = np.array((_GRID, misses))
        shift = both.dot(weights)
        both -= shift[:, None]
        change = (both * weights).dot(both.T)
        if change[0, 0] > 1:  # a sample that fits two charges must not widen the doubt
            narrower = np.array((change[0, 0] ** -0.5, 1))
            change *= np.outer(narrower, narrower)
        if change[0, 0] < 0.1:  # so few points have weight that the grid's own step matters
            change[0, 0] += _GRID_VARIANCE
        change -= np.eye(2)
        moves = np.array((with_charge, with_voltage / scale))
        self._mean = mean + shift.dot(moves)
        covariance = covariance + moves.T.dot(change).dot(moves)
        self._covariance = (covariance + covariance.T) / 2
        if self._has_rested(sample):
            bent = math.sqrt(_GRID_WEIGHTS.dot(bend * bend)) / slope
            if (straight := min(2 - bent / _STRAIGHT, 1)) > 0:
                self._follow_slope(slope / spread, straight * cancelled)
        return True

    def _voltages_on_grid(self, spread: float) -> Floats:
        return np.interp(_GRID * spread + self._mean.item(_CHARGE), *_extended(self._curve))

    def _follow_slope(self, old_slope: float, share: float) -> None:
        """Rescale the offsets' tie to the charge, by this share of the change in the curve's slope.

        Else that change would pass for news of the charge. As the weather moved a resting node's
        estimate to and fro, it would creep down to where the curve is steeper, and grow sure of it.
        """
        with_charge = self._covariance[_CHARGE]
        variance = with_charge.item(_CHARGE)
        spread = math.sqrt(variance)
        steeper = _GRID_SLOPES.dot(self._voltages_on_grid(spread)) / spread / old_slope
        steeper = min(max(steeper, 1 / _MOST_STEEPER), _MOST_STEEPER) ** share
        tied = np.where(_IS_OFFSET, steeper * with_charge, with_charge)
        self._covariance += (np.outer(tied, tied) - np.outer(with_charge, with_charge)) / variance

    def _explain(self, sample: Sample) -> None:
        """Put a lasting surprise down to a new load if a battery could sag so, else to charge."""
        if sample.load != self._load:
            before = self._mean, self._covariance.copy()
            self._covariance[_SAG, _SAG] += (10 * _SAG_SPREAD) ** 2
            if self._update(sample, _SURPRISE) and _LEAST_SAG < self._mean[_SAG] < _MOST_SAG:
                return
            self._mean, self._covariance = before
        self._covariance[_CHARGE, _CHARGE] += _LOST_SPREAD**2
        self._update(sample, math.inf)

    def _bound_gain(self) -> None:
        """No ADC is further out, so the rest of the state must explain what is over."""
        gain, with_gain = self._mean.item(_GAIN), self._covariance[_GAIN]
        if (over := abs(gain) - _MOST_GAIN) > 0:
            self._mean -= math.copysign(over, gain) * with_gain / with_gain[_GAIN]

    def _relieve(self, swing: float) -> None:
        """Free the charge if it takes unlikely offsets to hold it: the sun's work, or a leak's."""
        mean = self._mean
        offset = mean.item(_ERROR) + mean.item(_WEATHER)
        if offset**2 > _STRAIN * (self._curve.spread**2 + (_WEATHER_PER_SWING * swing) ** 2):
            self._covariance[_CHARGE, _CHARGE] += _STRAINED_SPREAD**2


@lru_cache(maxsize=64)
def _extended(curve: Curve) -> tuple[Floats, Floats]:
    """The curve as charges and voltages, carried on past both ends."""
    mvs, pcts = np.array(curve.points, dtype=float).T
    below, above = (pcts[0] - 1000, pcts[-1] + 1000)
    low_mv = mvs[0] - 1000 * (mvs[1] - mvs[0]) / (pcts[1] - pcts[0])
    high_mv = mvs[-1] + 1000 * (mvs[-1] - mvs[-2]) / (pcts[-1] - pcts[-2])
    return np.r_[below, pcts, above] / 100, np.r_[low_mv, mvs, high_mv] / curve.middle_mv
