"""The statistics of fixes that were all taken at one place."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median

Point = tuple[float, float, float]

# The odds that a still node is outside its radius, or that an ordinary fix passes for a far one.
# Ten times lower odds widen a settled radius by a tenth.
_ODDS = 1e-5
_DRIFT_ODDS = 1e-7  # lower, as a false drift costs a handover and a false far fix nothing
_MEMORY = 128  # fixes. The radius stops shrinking there, at 0.43 of the noise on one axis.
# A drift is looked for in two running means: a quick one, and a slow one that sees less far.
_DRIFT_GAINS = (0.2, 0.04)
_LIMIT_GROWTH = 1.002  # with each fix; any faster, a move would widen the limit before it was seen
# A stated error is taken as four standard deviations, and weighs as much as this many axes' fixes.
_STATED_SPREADS, _STATED_WEIGHT = 4, 12
_OUTLIER_MEDIANS = 5
_ROUNDING_M = 0.01


class Scatter:
    """A running mean, and the noise round it. `variance` is for one axis.

    The noise is measured, not known, so every margin comes from Student's distribution: it is
    vast after two fixes, and 4.8 standard deviations after many.
    """

    def __init__(self, mean: Point, variance: float = 0, fixes: int = 1) -> None:
        self.mean, self.variance, self.fixes = mean, variance, fixes
        self._freedom = 2 * (fixes - 1)
        self._step_variance = variance  # from successive fixes: the same, if they are independent
        self._last = mean
        self._drifts = [_Drift(gain) for gain in _DRIFT_GAINS]

    @classmethod
    def of(cls, points: Sequence[Point]) -> "Scatter":
        xs, ys, zs = zip(*points, strict=True)
        mean, freedom = (fmean(xs), fmean(ys), fmean(zs)), max(2 * (len(points) - 1), 1)
        squares = sum(math.dist(point, mean) ** 2 for point in points)
        scatter = cls(mean, squares / freedom, len(points))
        scatter._last, scatter._step_variance = points[-1], _step_variance(points)
        return scatter

    @classmethod
    def without_strays(cls, points: Sequence[Point], stated_m: float) -> "Scatter":
        """Of the points, less those that the bulk of them could not have given."""
        xs, ys, zs = zip(*points, strict=True)
        middle = median(xs), median(ys), median(zs)
        usual_m = _OUTLIER_MEDIANS * median(math.dist(point, middle) for point in points)
        core = [point for point in points if math.dist(point, middle) <= usual_m]
        if len(core) in (1, 2, len(points)):
            return cls.of(points)
        bulk = cls.of(core)
        return cls.of([point for point in points if bulk.fits(point, stated_m)])

    def add(self, point: Point, stated_m: float) -> bool:
        """True if the latest fixes lie to one side: a move too small for any one to show."""
        self.fixes = fixes = min(self.fixes + 1, _MEMORY)
        self._freedom = min(self._freedom + 2, 2 * _MEMORY)
        x, y, z = self.mean
        dx, dy, dz = point[0] - x, point[1] - y, point[2] - z
        self.mean = x + dx / fixes, y + dy / fixes, z + dz / fixes
        gain, square = 2 / self._freedom, (dx * dx + dy * dy + dz * dz) * (1 - 1 / fixes)
        self.variance += gain * (square / 2 - self.variance)
        self._step_variance += gain * (math.dist(point, self._last) ** 2 / 4 - self._step_variance)
        self._last = point
        margin_m, sameness = self._margin_m(_DRIFT_ODDS, 0), self._sameness()
        return max(drift.add((dx, dy, dz), margin_m, sameness) for drift in self._drifts) > stated_m

    def moved_to(self, points: Sequence[Point]) -> "Scatter":
        """The same noise, round the mean of these points."""
        moved = Scatter.of(points)
        moved.variance, moved._freedom = self.variance, self._freedom
        moved._step_variance = self._step_variance
        return moved

    def radius_m(self, stated_m: float) -> float:
        """How far the truth may be from the mean, for all that the fixes can show."""
        if not self.variance:
            return 0
        return self._margin_m(_ODDS, stated_m) / math.sqrt(max(self.fixes / self._sameness(), 1))

    def summary(self) -> tuple[float, int]:
        """The noise on one axis, and how many independent fixes the mean is worth."""
        if not self.variance:
            return 0, 1
        return math.sqrt(self.variance), max(int(self.fixes / self._sameness()), 2)

    def is_exactly(self, point: Point) -> bool:
        return not self.variance and math.dist(point, self.mean) <= _ROUNDING_M

    def fits(self, point: Point, stated_m: float, as_if_of: int = 0) -> bool:
        """Whether the noise, or an error of `stated_m` at both ends, could explain this fix.

        The noise is taken to be as well known as if it were measured from `as_if_of` fixes.
        """
        distance_m = math.dist(point, self.mean)
        if distance_m <= 2 * stated_m + _ROUNDING_M:
            return True
        freedom = max(self._freedom, 2 * (as_if_of - 1))
        margin_m = _student_m(freedom * self.variance, freedom, _ODDS)
        return distance_m <= margin_m * math.sqrt(1 + 1 / self.fixes)

    @property
    def measured_from(self) -> int:
        """How many fixes the noise was worked out from, here or at an earlier place."""
        return self._freedom // 2 + 1

    @property
    def is_a_track(self) -> bool:
        """Whether each fix lies near the last and far from the mean, as on a journey."""
        return self._step_variance < self.variance / 2

    def is_far_rougher_than(self, points: Sequence[Point]) -> bool:
        """Whether it holds a journey, or strays, of which these later points show no sign."""
        return self._step_variance > 16 * _step_variance(points)

    def _margin_m(self, odds: float, stated_m: float) -> float:
        freedom, squares = self._freedom, self._freedom * self.variance
        # A scatter wider than the stated error refutes it: a move or a stray is among the fixes.
        if stated_m and self.variance <= stated_m**2:
            freedom += _STATED_WEIGHT
            squares += _STATED_WEIGHT * (stated_m / _STATED_SPREADS) ** 2
        return _student_m(squares, freedom, odds)

    def _sameness(self) -> float:
        """How many fixes are worth one. A receiver's error wanders, so near fixes share it."""
        if not self.variance:
            return 1
        seen, chance = 1 - self._step_variance / self.variance, 1 / math.sqrt(self._freedom)
        # A correlation under 0.4 is lowered, as chance may have made it. One above is raised, as a
        # few fixes understate a slow wander. Both corrections fade as fixes come in.
        correlation = min(seen + chance * (seen / 0.4 - 1), 0.999)
        return (1 + correlation) / (1 - correlation) if correlation > 0 else 1


class _Drift:
    """A running mean of the fixes' offsets from their mean."""

    def __init__(self, gain: float) -> None:
        self._gain, self._offset, self._limit_m = gain, (0.0, 0.0, 0.0), math.inf

    def add(self, offset: Point, margin_m: float, sameness: float) -> float:
        """How far out it is; 0 if a still node's could be, whose fixes lie within `margin_m`."""
        gain, (x, y, z) = self._gain, self._offset
        x, y, z = self._offset = (
            x + gain * (offset[0] - x),
            y + gain * (offset[1] - y),
            z + gain * (offset[2] - z),
        )
        limit_m = margin_m * min(math.sqrt(sameness * gain / (2 - gain)), 1)
        self._limit_m = min(limit_m, _LIMIT_GROWTH * self._limit_m)
        drift_m = math.hypot(x, y, z)
        return drift_m if drift_m > self._limit_m else 0


def _student_m(squares: float, freedom: int, odds: float) -> float:
    return math.sqrt(squares * (odds ** (-2 / freedom) - 1)) if squares else 0


def _step_variance(points: Sequence[Point]) -> float:
    return sum(math.dist(a, b) ** 2 for a, b in pairwise(points)) / max(4 * (len(points) - 1), 1)
