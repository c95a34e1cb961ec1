"""From one node's raw readings to the discharge of each battery that it has had."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gateway.model.coverage import Floats
from gateway.model.history import Voltage

_ROOM_C = 20  # as the gateway's estimator takes a curve to be
_COLDEST_C, _HOTTEST_C = -45, 70  # past these the sensor has failed, as it does on a low battery
# A new battery lifts the voltage by this share, past all of the readings just before it.
_NEW_BATTERY, _LASTING = 0.06, 9
_RECHARGED_PCT = 30  # if the gateway's count rises so far, a third of that lift is enough
_ROUNDS = 12  # of reweighing, which has settled by then
_OUTLIER = 5  # spreads, past which a reading counts for nothing


@dataclass(frozen=True)
class Discharge:
    """`mv` is each reading as it would be at one temperature and level, and `used_mah` rises.

    `stopped` says that the node fell silent or lost its sensor at the end.
    """

    readings: Sequence[Voltage]
    used_mah: Floats
    mv: Floats
    stopped: bool

    @property
    def node(self) -> str:
        return self.readings[0].node


def discharges(readings: Sequence[Voltage]) -> Iterator[Discharge]:
    """Of one node, whose readings are in order."""
    mv, used_mah = _levelled(readings), np.array([each.used_mah for each in readings])
    for start, end in pairwise((0, *_new_batteries(readings, mv), len(readings))):
        # What follows a sensor's failure is no part of the curve, unless it senses again.
        sensed = [k for k in range(start, end) if readings[k].max_level != 0]
        if sensed:
            stop = min(sensed[-1] + 2, end)
            stopped = readings[stop - 1].silent or readings[stop - 1].max_level == 0
            yield Discharge(readings[start:stop], used_mah[start:stop], mv[start:stop], stopped)


def running_median(values: Floats, width: int) -> Floats:
    """It keeps a step or a knee, and drops a short spike."""
    return np.median(sliding_window_view(np.pad(values, width // 2, "reflect"), width), axis=1)


def robust_fit(
    terms: Floats, values: Floats, penalty: Floats, weights: Floats, least: float
) -> Floats:
    """Least squares, reweighed by Tukey's biweight. `penalty` has rows that should come to 0.

    No residual under the spread `least` is an outlier.
    """
    for _ in range(_ROUNDS):
        weighed = terms.T * weights
        normal = weighed @ terms + penalty.T @ penalty
        found = np.linalg.lstsq(normal, weighed @ values)[0].astype(np.float64)
        misses = np.abs(values - terms @ found)
        spread = max(1.48 * float(np.median(misses)), least)
        weights = np.maximum(1 - (misses / (_OUTLIER * spread)) ** 2, 0) ** 2
    return found


def _levelled(readings: Sequence[Voltage]) -> Floats:
    """The voltages at the lowest level, and as near to 20 °C as the node has often been.

    What warmth and load do is learnt from the steps between readings, in which little is spent.
    """
    mv = np.array([each.mv for each in readings])
    if len(mv) < _LASTING:
        return mv
    levels = np.array([each.level for each in readings])
    terms = [(levels == level).astype(float) for level in np.unique(levels)[1:]]
    temp_c = np.array([each.temp_c for each in readings], float)
    if (known := np.flatnonzero((temp_c > _COLDEST_C) & (temp_c < _HOTTEST_C))).size:
        usual_c = np.clip(_ROOM_C, *np.percentile(temp_c[known], (10, 90)))
        terms.append(np.interp(np.arange(len(mv)), known, temp_c[known]) - usual_c)
    if not terms:
        return mv
    effects, steps = np.column_stack(terms), np.diff(mv)
    spent = np.diff([each.used_mah for each in readings])
    changes = np.column_stack((np.diff(effects, axis=0), spent / (np.median(spent) or 1)))
    ordinary = (np.abs(steps) < 2 * _NEW_BATTERY * np.median(mv)).astype(float)
    penalty = 0.3 * np.eye(changes.shape[1])  # what was seldom seen to change has little effect
    found = robust_fit(changes, steps, penalty, ordinary, 0.003 * float(np.median(mv)))
    return np.asarray(mv - effects @ found[:-1], np.float64)


def _new_batteries(readings: Sequence[Voltage], mv: Floats) -> Iterator[int]:
    """The index of each one's first reading."""
    smooth, last = running_median(mv, 5), 0
    for k in map(int, np.flatnonzero(np.diff(smooth) > _NEW_BATTERY / 3 * smooth[1:]) + 1):
        # A knee may have too few readings to show in the median, so the step is placed by them.
        near = range(max(k - 2, 1), min(k + 3, len(mv)))
        k = max(near, key=lambda j: (readings[j - 1].silent, mv[j] - mv[j - 1]))
        if last and k < last + _LASTING:
            continue
        before, after = mv[max(k - _LASTING, last) : k], mv[k : k + _LASTING]
        counted = [each.counted_pct or 0 for each in readings[k - 1 : k + _LASTING]]
        if readings[k - 1].silent or max(counted) > counted[0] + _RECHARGED_PCT:
            is_new = np.median(after) > (1 + _NEW_BATTERY / 3) * np.percentile(before[-3:], 75)
            is_new &= np.median(after) > (1 + _NEW_BATTERY) * np.median(before[-3:])
        else:
            is_new = np.percentile(after, 25) > (1 + _NEW_BATTERY) * np.percentile(before, 75)
        if is_new:
            yield (last := k)
