"""Discharge curves: from a battery's voltage to its charge."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise


def _by_tenths(*mvs: int) -> tuple[tuple[int, int], ...]:
    return tuple(zip(mvs, range(0, 101, 10), strict=True))


# (mv, pct) for one cell. The first four are as in Meshtastic's firmware, and the CR2032 as in
# Nordic's SDK. Li-SOCl2 is a nominal shape: a plateau, at 3.4 to 3.6 V by load, and then a knee.
_CELLS = {
    "alkaline": _by_tenths(1000, 1100, 1150, 1190, 1230, 1250, 1280, 1300, 1350, 1400, 1580),
    "nimh": _by_tenths(1000, 1150, 1210, 1230, 1240, 1250, 1260, 1270, 1280, 1300, 1400),
    "li-ion": _by_tenths(3100, 3300, 3420, 3530, 3630, 3720, 3800, 3890, 3990, 4050, 4190),
    "lifepo4": _by_tenths(3000, 3120, 3200, 3230, 3250, 3260, 3270, 3290, 3320, 3350, 3400),
    "li-socl2": ((3000, 0), (3200, 2), (3350, 6), (3480, 15), (3485, 100)),
    "cr2032": ((2100, 0), (2440, 6), (2740, 18), (2900, 42), (3000, 100)),
}
CHEMISTRIES = tuple(_CELLS)

# Of the curve's ends. A first reading can be three tenths high; a wrong count of cells is more.
_LOWEST, _HIGHEST = 0.75, 1.35
_SPREAD = 0.007  # see `Curve.spread`
# These have a high resistance, so their plateau depends much on the load and the cold.
_WIDE_SPREADS = {"li-socl2": 0.04, "cr2032": 0.015}


@dataclass(frozen=True)
class Curve:
    """Points of (mv, pct), both rising. 0% is where sensing stops.

    `spread` is how far one node's readings typically lie off it, as a share of the voltage.
    """

    points: tuple[tuple[float, float], ...]
    spread: float = _SPREAD
    name: str = ""

    @cached_property
    def middle_mv(self) -> float:
        return self.mv_at(50)

    def could_read(self, mv: float) -> bool:
        """False for a voltage that must be of other cells, or in another unit."""
        return _LOWEST * self.points[0][0] <= mv <= _HIGHEST * self.points[-1][0]

    def pct_at(self, mv: float) -> float:
        return _between(self.points, mv)

    def mv_at(self, pct: float) -> float:
        return _between(((pct, mv) for mv, pct in self.points), pct)


def named_curve(name: str) -> Curve | None:
    """The curve of a chemistry, as `li-ion`, or of cells in series, as `alkaline-2s`."""
    match = re.fullmatch(r"(.+?)(?:-([1-9]\d?)s)?", name.lower())
    if not match or match[1] not in _CELLS:
        return None
    cells = int(match[2] or 1)
    points = tuple((cells * mv, pct) for mv, pct in _CELLS[match[1]])
    return Curve(points, _WIDE_SPREADS.get(match[1], _SPREAD), name)


def listed_curve(points: Iterable[tuple[float, float]]) -> Curve:
    """A curve of the user's own. It gets the `spread` of the chemistry that it is most like."""
    curve = Curve(tuple(points))

    def unlikeness(name: str) -> float:
        known = Curve(_CELLS[name])
        return sum(
            abs(curve.mv_at(pct) / curve.middle_mv - known.mv_at(pct) / known.middle_mv)
            for pct in range(0, 101, 5)
        )

    return Curve(curve.points, _WIDE_SPREADS.get(min(_CELLS, key=unlikeness), _SPREAD))


def _between(points: Iterable[tuple[float, float]], x: float) -> float:
    """Interpolate, and hold the value at either end."""
    for (x0, y0), (x1, y1) in pairwise(points):
        if x <= x1:
            return y0 + (y1 - y0) * max(x - x0, 0) / (x1 - x0)
    return y1
