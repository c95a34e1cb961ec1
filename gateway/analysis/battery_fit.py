"""A battery's own curve, from the discharges that ran from full to empty.

The charge is taken from what the hardware table says was used, never from the gateway's estimate,
which leans on the very curve that is to be replaced. Each discharge is scaled to its own length, so
a node that draws more than its table does no harm. The curve is the median of them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from gateway.analysis.discharges import Discharge, discharges, robust_fit, running_median
from gateway.model.battery import Curve
from gateway.model.coverage import Floats
from gateway.model.errors import RunError
from gateway.model.history import Voltage
from gateway.model.words import count, some

_PCTS = np.array((0, 1, 2, 4, 7, 10, 15, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100), float)
_LEAST_READINGS = 20
_LEAST_FALL = 0.04  # of the voltage: every chemistry falls by more from full to empty
_WIDEST_HOLE_PCT = 20  # with no reading
_STIFFNESS = 0.3  # of the curve, in readings: it only bridges the stretches that have none
# By the gateway's count.
_FLAT_PCT = 5  # under this, a node is as good as flat
_LIKELY_DEAD_PCT = 50  # above this, a node that stops has more likely lost its radio
_FULL_PCT = 85  # a battery that began under this was not full
_SAME_END_PCT, _ADC_ERROR = 5, 0.015  # by which two discharges may differ at either end
_LEAST_SHARE = 0.5  # of the capacity, that a whole discharge should come to by the table
_APART_PCT = 10  # between discharges, past which they are said to disagree
_RUN_DOWN = (
    "let one run down from full with `motegate hold`, or give the voltage at which sensing stops "
    "with --empty-mv"
)


@dataclass(frozen=True)
class Fit:
    """`nodes` has one entry for each discharge that was used, and `used_mah` is their median.

    `apart_pct` is how far one of them typically lies off the curve, or None if there is only one.
    """

    curve: Curve
    nodes: tuple[str, ...]
    readings: int
    used_mah: float
    apart_pct: float | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Fitted:
    """A discharge, and its voltage at each of _PCTS."""

    discharge: Discharge
    mv: Floats

    @property
    def used_mah(self) -> float:
        return float(np.ptp(self.discharge.used_mah))

    @property
    def last_pct(self) -> float | None:
        return self.discharge.readings[-1].counted_pct

    def mv_at(self, pct: float) -> float:
        return float(np.interp(pct, _PCTS, self.mv))


def fit_curve(readings: Iterable[Voltage], empty_mv: float | None = None) -> Fit:
    """0% is at `empty_mv`, or else where the nodes stopped. Raises RunError if none ran so low."""
    ordered = sorted(readings, key=lambda each: (each.node, each.used_mah))
    found = [d for _, its in groupby(ordered, lambda r: r.node) for d in discharges(list(its))]
    every = [fitted for each in found if (fitted := _fit_pieces(each))]
    if not every:
        few = f"no battery has {_LEAST_READINGS} readings of `mv` over which it was used"
        raise RunError(f"{few}; try again when one has run down")
    if empty_mv is None:
        ended = _ran_down(every)
    else:
        ended = [
            fitted for each in every if (fitted := _fit_pieces(_down_to(each.discharge, empty_mv)))
        ]
    ended = [each for each in ended if each.mv[0] < (1 - _LEAST_FALL) * each.mv[-1]]
    if not ended:
        raise RunError(_why_none(every, empty_mv))
    fullest = max(ended, key=lambda each: each.mv[-1])
    full_mv = (1 - _ADC_ERROR) * fullest.mv_at(100 - _SAME_END_PCT)
    whole = [each for each in ended if each.mv[-1] >= full_mv]
    if empty_mv is None:
        whole = [each for each in whole if each.discharge.stopped] or whole
    mv = np.median([each.mv for each in whole], axis=0)
    curve = _curve(mv if empty_mv is None else np.maximum([empty_mv, *mv[1:]], empty_mv))
    apart_pct = _apart_pct(whole, curve) if whole[1:] else None
    return Fit(
        curve,
        tuple(each.discharge.node for each in whole),
        sum(len(each.discharge.mv) for each in whole),
        float(np.median([each.used_mah for each in whole])),
        apart_pct,
        (*_doubts_of_empty(whole, curve, empty_mv), *_doubts(whole, every, curve, apart_pct)),
    )


def _fit_pieces(discharge: Discharge | None) -> _Fitted | None:
    """Straight pieces through its readings, made to rise. None if it has too few."""
    if not discharge or len(discharge.mv) < _LEAST_READINGS or not np.ptp(discharge.used_mah):
        return None
    pct, smooth = _pct(discharge), running_median(discharge.mv, 5)
    pieces = np.column_stack([np.interp(pct, _PCTS, row) for row in np.eye(len(_PCTS))])
    slopes = np.diff(np.eye(len(_PCTS)), axis=0) / np.diff(_PCTS)[:, None]
    bends = _STIFFNESS * np.diff(slopes, axis=0)
    least_mv = 0.005 * float(np.median(smooth))
    mv = robust_fit(pieces, smooth, bends, np.ones(len(pct)), least_mv)
    return _Fitted(discharge, _rising(np.clip(mv, smooth.min(), smooth.max())))


def _pct(discharge: Discharge) -> Floats:
    used_mah = discharge.used_mah
    pct: Floats = 100 * (used_mah[-1] - used_mah) / np.ptp(used_mah)
    return pct


def _rising(values: Floats) -> Floats:
    """The nearest values that never fall, by pooling adjacent violators."""
    pools: list[tuple[float, int]] = []
    for mean in values:
        size = 1
        while pools and pools[-1][0] > mean:
            other, its_size = pools.pop()
            mean, size = (mean * size + other * its_size) / (size + its_size), size + its_size
        pools.append((mean, size))
    return np.array([mean for mean, size in pools for _ in range(size)])


def _down_to(discharge: Discharge, empty_mv: float) -> Discharge | None:
    """As far as it stays above that voltage, or None if it never gets there."""
    falling = -_rising(-running_median(discharge.mv, 5))
    if falling[-1] > (1 + _ADC_ERROR) * empty_mv:
        return None
    end = int((falling > empty_mv).sum()) + 1
    readings, used_mah, mv = discharge.readings[:end], discharge.used_mah[:end], discharge.mv[:end]
    return replace(discharge, readings=readings, used_mah=used_mah, mv=mv)


def _ran_down(every: Sequence[_Fitted]) -> list[_Fitted]:
    """Those that stopped or were called flat, unless another has been seen to work far lower."""
    lowest = min(every, key=lambda each: each.mv[0])
    empty_mv = (1 + _ADC_ERROR) * lowest.mv_at(_SAME_END_PCT)

    def has_ended(each: _Fitted) -> bool:
        if each.discharge.stopped:
            return (each.last_pct or 0) <= _LIKELY_DEAD_PCT
        is_low = each.last_pct is not None and each.last_pct <= _FLAT_PCT
        return is_low or each.discharge.readings[-1].state == "flat"

    return [each for each in every if each.mv[0] <= empty_mv and has_ended(each)]


def _curve(mv: Floats) -> Curve:
    """In whole millivolts, each above the last, as a site file wants."""
    points: list[tuple[float, float]] = []
    for each, pct in zip(mv, _PCTS, strict=True):
        points.append((max(round(each), points[-1][0] + 1 if points else 1), int(pct)))
    return Curve(tuple(points))


def _apart_pct(whole: Sequence[_Fitted], curve: Curve) -> float:
    pcts = range(5, 100, 10)
    return float(np.mean([abs(curve.pct_at(e.mv_at(pct)) - pct) for e in whole for pct in pcts]))


def _share_of_capacity(whole: Sequence[_Fitted]) -> float:
    """That the table's draws explain; 1 if the readings do not show the capacity."""
    firsts = ((each.used_mah, each.discharge.readings[0]) for each in whole)
    shares = [
        used_mah * first.counted_pct / 100 / first.counted_mah
        for used_mah, first in firsts
        if first.counted_pct and first.counted_mah
    ]
    return max(shares, default=1)


def _why_none(every: Sequence[_Fitted], empty_mv: float | None) -> str:
    lowest = min(every, key=lambda each: each.mv[0])
    fall = f"from {lowest.mv[-1]:.0f} to {lowest.mv[0]:.0f} mV"
    seen = f"the lowest, {lowest.discharge.node}, went {fall}"
    if empty_mv is not None:
        return f"no battery has run down from full to {empty_mv:g} mV: {seen}"
    counted = "" if lowest.last_pct is None else f", and is counted at {lowest.last_pct:.0f}%"
    return f"no battery has run down far enough: {seen}{counted}; {_RUN_DOWN}"


def _doubts_of_empty(
    whole: Sequence[_Fitted], curve: Curve, empty_mv: float | None
) -> Iterator[str]:
    if empty_mv is not None:
        return
    names = some(sorted({each.discharge.node for each in whole}))
    zero = f"0% is at {curve.points[0][0]} mV"
    if not whole[0].discharge.stopped:
        yield (
            f"{zero}, where the gateway stopped using {names}, with the old curve; "
            f"to find any charge below that, {_RUN_DOWN}"
        )
        return
    left_pct = float(np.median([each.last_pct or 0 for each in whole]))
    if left_pct > 3 * _FLAT_PCT:
        yield (
            f"{names} stopped with {left_pct:.0f}% still counted; "
            "if it was not the battery that failed, do not use this curve"
        )
    if all(each.discharge.readings[-1].max_level != 0 for each in whole):
        yield f"{zero}, where reports stopped; if sensing stops sooner, say where with --empty-mv"


def _doubts(
    whole: Sequence[_Fitted], every: Sequence[_Fitted], curve: Curve, apart_pct: float | None
) -> Iterator[str]:
    full_mv = curve.points[-1][0]
    starts = (reading for each in whole for reading in each.discharge.readings[:5])
    first_pcts = [each.counted_pct for each in starts if each.counted_pct is not None]
    fullest = max(every, key=lambda each: each.mv[-1])
    doubt = f"100% is at {full_mv} mV, but these batteries may not have begun full"
    if first_pcts and max(first_pcts) < _FULL_PCT:
        yield f"{doubt}: the gateway counted {max(first_pcts):.0f}% at most"
    elif (1 - _ADC_ERROR) * fullest.mv_at(100 - _SAME_END_PCT) > full_mv:
        yield f"{doubt}: {fullest.discharge.node} has been at {fullest.mv[-1]:.0f} mV"
    elif (share := _share_of_capacity(whole)) < _LEAST_SHARE:
        yield f"{doubt}, or their nodes draw far more than the table: it explains {share:.0%}"
    elif not any(each.discharge.readings[0].counted_mah for each in whole):
        yield (
            f"100% is at {full_mv} mV, where the readings begin; that is right only if they began "
            "full, so compare the mAh that were drawn with the battery's capacity"
        )
    if (hole_pct := min(-np.diff(_pct(e.discharge)).min() for e in whole)) > _WIDEST_HOLE_PCT:
        yield f"there is no reading for {hole_pct:.0f}% of the charge, which is drawn by guess"
    if apart_pct is None:
        yield "it rests on one battery, and has that node's error of measurement"
    elif apart_pct > _APART_PCT:
        yield f"the {count(len(whole), 'discharge')} differ by {apart_pct:.0f} points on average"
    if curve.mv_at(80) - curve.mv_at(30) < _ADC_ERROR * full_mv:
        yield "from 80% to 30% it is so flat that a voltage says little; a gauge would do better"
