"""Discharge curves: from a battery's voltage to its charge."""

import re
from dataclasses import dataclass

# Millivolts per cell at 100, 90, ... 0 percent.
_CELLS = {
    "alkaline": (1580, 1400, 1350, 1300, 1280, 1250, 1230, 1190, 1150, 1100, 1000),
    "nimh": (1400, 1300, 1280, 1270, 1260, 1250, 1240, 1230, 1210, 1150, 1000),
    "li-ion": (4190, 4050, 3990, 3890, 3800, 3720, 3630, 3530, 3420, 3300, 3100),
    "lifepo4": (3400, 3350, 3320, 3290, 3270, 3260, 3250, 3230, 3200, 3120, 3000),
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
    return Curve(tuple((cells * mv, 10 * k) for k, mv in enumerate(reversed(_CELLS[match[1]]))))
