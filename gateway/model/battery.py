"""Discharge curves: from a battery's voltage to its charge."""

import re
from dataclasses import dataclass


def _by_tenths(*mvs: int) -> tuple[tuple[int, int], ...]:
    return tuple(zip(mvs, range(0, 101, 10), strict=True))


# (mv, pct) for one cell. The first four are as in Meshtastic's firmware, and the CR2032 as in
# Nordic's SDK. Li-SOCl2 is a nominal shape: a plateau just under 3.6 V, and then a knee.
_CELLS = {
    "alkaline": _by_tenths(1000, 1100, 1150, 1190, 1230, 1250, 1280, 1300, 1350, 1400, 1580),
    "nimh": _by_tenths(1000, 1150, 1210, 1230, 1240, 1250, 1260, 1270, 1280, 1300, 1400),
    "li-ion": _by_tenths(3100, 3300, 3420, 3530, 3630, 3720, 3800, 3890, 3990, 4050, 4190),
    "lifepo4": _by_tenths(3000, 3120, 3200, 3230, 3250, 3260, 3270, 3290, 3320, 3350, 3400),
    "li-socl2": ((3000, 0), (3300, 3), (3450, 7), (3540, 15), (3580, 50), (3600, 100)),
    "cr2032": ((2100, 0), (2440, 6), (2740, 18), (2900, 42), (3000, 100)),
}
CHEMISTRIES = tuple(_CELLS)


@dataclass(frozen=True)
class Curve:
    """Points of (mv, pct), both rising. 0% is where sensing stops."""

    points: tuple[tuple[float, float], ...]


def named_curve(name: str) -> Curve | None:
    """The curve of a chemistry, as `li-ion`, or of cells in series, as `alkaline-2s`."""
    match = re.fullmatch(r"(.+?)(?:-([1-9]\d?)s)?", name.lower())
    if not match or match[1] not in _CELLS:
        return None
    cells = int(match[2] or 1)
    return Curve(tuple((cells * mv, pct) for mv, pct in _CELLS[match[1]]))
