"""The fixes in a node's reports: which are new, which repeat, and how good they claim to be."""

import math
from collections import deque
from statistics import median

from firmware_proto.messages import Report
from gateway.control.node.position.scatter import Point
from gateway.model.geometry import Origin, Position

_POOR = 3  # times the usual `acc_m`: such a fix tells nothing
_HOP_M = 30
_LONGEST_PACE = 120  # check-ins


class FixReader:
    """`last` is the latest fix, and `since` when it first came. `acc_m` is the usual accuracy.

    Degrees are drawn on the map of `origin`, which stays when the site's moves.
    """

    __slots__ = (
        "_accuracies_m",
        "_hopped",
        "_in_degrees",
        "_said",
        "acc_m",
        "last",
        "origin",
        "pace_s",
        "since",
    )

    def __init__(self, last: Position | None, acc_m: float, origin: Origin | None) -> None:
        self.last, self.acc_m, self.origin = last, acc_m, origin
        self.since = -math.inf
        self.pace_s = 0.0  # how often its receiver is read, as far as that shows
        self._said: tuple[float | None, ...] = ()
        self._accuracies_m: deque[float] | None = None
        self._hopped, self._in_degrees = False, origin is not None

    def read(self, report: Report, check_in_s: float, now: float) -> bool:
        """True if the report has a new fix. One with none says that the last still holds."""
        if (acc_m := report.acc_m) is not None:
            self._accuracies_m = self._accuracies_m or deque(maxlen=5)
            self._accuracies_m.append(acc_m)
            self.acc_m = median(self._accuracies_m)
            if acc_m > _POOR * self.acc_m > 0:
                return False
        said = report.x, report.y, report.z, report.lat, report.lon
        if said == self._said:
            return False
        self._said, last = said, self.last
        if (fix := self._position(*said)) in (None, last):
            return False
        assert fix
        if last and self._in_degrees:
            self._learn_pace(math.dist(fix[:2], last[:2]), check_in_s, now)
        self.last, self.since = fix, now
        return True

    def point(self, *, heights: bool) -> Point:
        """The last fix. Its height is left out unless some target has one, as it is all noise."""
        assert self.last
        x, y, z = self.last
        return x, y, z if heights and z else 0.0

    def forget(self) -> None:
        """Take the next fix for a new one, whatever it is."""
        self.last, self._said, self._hopped, self.pace_s = None, (), False, 0

    def take_origin(self, origin: Origin | None) -> None:
        """Metres are on the site's map, whatever its origin."""
        if not (self._in_degrees and self.last and origin):
            self.origin, self._said = origin, ()

    def _position(
        self,
        x: float | None,
        y: float | None,
        z: float | None,
        lat: float | None,
        lon: float | None,
    ) -> Position | None:
        last = self.last
        z = last.z if last and z is None else z
        # A GPS with no fix says 0, 0.
        if self.origin and lat is not None and lon is not None and (lat or lon):
            self._in_degrees = True
            return self.origin.to_metres(lat, lon, z)
        if x is not None or y is not None:
            self._in_degrees = False
        x, y = last.x if last and x is None else x, last.y if last and y is None else y
        return None if x is None or y is None else Position(x, y, z)

    def _learn_pace(self, hop_m: float, check_in_s: float, now: float) -> None:
        """A receiver that is read seldom seems to hop a little, and then to stand still."""
        stood_s, hopped, self._hopped = now - self.since, self._hopped, hop_m < _HOP_M
        if hopped and self._hopped and stood_s <= _LONGEST_PACE * check_in_s:
            self.pace_s = max(stood_s, 0.9 * self.pace_s)
