"""Which way a node faces, from its reported headings. A compass is noisy, and a mast turns."""

from statistics import median_low

from gateway.model.geometry import ANY_WAY, Facing

_KEPT, _AGREEING = 24, 3  # readings: those that measure the noise, and those that make a turn
_FIRST_ERROR_DEG, _FAR_DEG = 15, 40
# The error is kept between these times what the readings ask, so that it seldom changes.
_PADDING, _TOO_WIDE = 1.5, 3


class Compass:
    """The true heading is within `facing`, as long as the noise stays as it has been.

    One far reading makes it `ANY_WAY`, until the next few show whether the node has turned.
    """

    __slots__ = ("_readings", "facing")

    def __init__(self, saved: Facing | None) -> None:
        self.facing = saved or ANY_WAY
        self._readings: list[float] = []  # not a deque: every node has one, and most stay empty

    def hear(self, heading: float) -> bool:
        """True if `facing` has changed."""
        readings, before = self._readings, self.facing
        readings.append(heading % 360)
        del readings[:-_KEPT]
        latest = readings[-_AGREEING:]
        pivot = readings[0] if before == ANY_WAY else before.heading
        usual = pivot + median_low(_turn(pivot, each) for each in readings)
        if abs(_turn(usual, heading)) > _FAR_DEG:
            if len(latest) < _AGREEING or any(abs(_turn(heading, b)) > _FAR_DEG for b in latest):
                self.facing = ANY_WAY
                return before != ANY_WAY
            self._readings = readings = latest
            usual = heading
        turns = [turn for each in readings if abs(turn := _turn(usual, each)) <= _FAR_DEG]
        middle = (usual + (min(turns) + max(turns)) / 2) % 360
        error_deg = (max(turns) - min(turns)) / 2 * (1 + 8 / len(turns))
        if len(turns) < _AGREEING:
            error_deg = max(error_deg, _FIRST_ERROR_DEG)
            if before != ANY_WAY and abs(_turn(before.heading, heading)) <= before.error_deg:
                return False
        is_held = abs(_turn(before.heading, middle)) + error_deg <= before.error_deg
        if not is_held or before.error_deg > _TOO_WIDE * error_deg:
            self.facing = Facing(middle, min(_PADDING * error_deg, 179))
        return self.facing != before


def _turn(from_deg: float, to_deg: float) -> float:
    return (to_deg - from_deg + 180) % 360 - 180
