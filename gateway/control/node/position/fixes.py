"""The fixes in a node's reports: which are new, which repeat, and how good they claim to be."""

import enum
import math
from collections import deque
from statistics import median

from firmware_proto.messages import Report
from gateway.control.node.position.scatter import Point
from gateway.model.geometry import Grid, Origin, Position

_POOR = 3  # times the usual `acc_m`: such a fix tells nothing
_REGULAR = 3  # reports in a row with a position, after which one without means no fix
# So many short hops, each after a stand, are a receiver that is read seldom. Metres are more often
# surveyed or simulated than degrees are, so those take one more.
_HOP_M, _HOPS_IN_DEGREES, _HOPS_IN_METRES = 30, 2, 3
_LONGEST_PACE = 120  # check-ins
_NOTHING = (None,) * 5


class Fix(enum.Enum):
    NEW = enum.auto()
    SAME = enum.auto()  # also a report with none, from a node that sends one only when it changes
    NONE = enum.auto()


class FixReader:
    """`last` is the latest fix, and `since` when it first came. `acc_m` is the usual accuracy.

    Degrees are drawn on the map of `origin`, which stays when the site's moves. So are an x and y
    on the site's grid.
    """

    __slots__ = (
        "_accuracies_m",
        "_grid",
        "_hops",
        "_in_a_row",
        "_in_degrees",
        "_is_regular",
        "_on_grid",
        "_said",
        "acc_m",
        "last",
        "origin",
        "pace_s",
        "since",
    )

    def __init__(
        self, last: Position | None, acc_m: float, origin: Origin | None, grid: Grid | None
    ) -> None:
        self.last, self.acc_m, self.origin = last, acc_m, origin
        self._grid = grid
        self._on_grid: Position | None = None  # the last fix, if it came on the grid
        self.since = -math.inf
        self.pace_s = 0.0  # how often its receiver is read, as far as that shows
        self._said: tuple[float | None, ...] = ()
        self._accuracies_m: deque[float] | None = None
        self._in_degrees = origin is not None
        self._hops = self._in_a_row = 0
        self._is_regular = False

    def read(self, report: Report, check_in_s: float, now: float) -> Fix:
        said = report.x, report.y, report.z, report.lat, report.lon
        if said == _NOTHING:
            self._in_a_row = 0
            self._take_accuracy(report)
            return Fix.NONE if self._is_regular else Fix.SAME
        self._in_a_row += 1
        self._is_regular = self._in_a_row >= _REGULAR
        if not self._take_accuracy(report):
            return Fix.NONE
        if said == self._said:
            return Fix.SAME
        last, fix = self.last, self._position(*said)
        # A GPS with no fix says 0, 0.
        if fix is None or (fix == last and report.lat == report.lon == 0):
            return Fix.NONE
        self._said = said
        if fix == last:
            return Fix.SAME
        if last:
            self._learn_pace(math.dist(fix[:2], last[:2]), check_in_s, now)
        self.last, self.since = fix, now
        return Fix.NEW

    def point(self, *, heights: bool) -> Point:
        """The last fix. Its height is left out unless some target has one, as it is all noise."""
        assert self.last
        x, y, z = self.last
        return x, y, z if heights and z else 0.0

    def forget(self) -> None:
        """Take the next fix for a new one, whatever it is."""
        self.last, self._said, self._hops, self.pace_s = None, (), 0, 0

    def take_map(self, origin: Origin | None, grid: Grid | None) -> None:
        """Metres are on the site's map, whatever its origin."""
        if grid != self._grid:
            self._grid, self._said = grid, ()
        if not (self._in_degrees and self.last and origin):
            self.origin, self._said = origin, ()

    def _take_accuracy(self, report: Report) -> bool:
        """False if the report says that its fix is far poorer than usual."""
        if (acc_m := report.acc_m) is None:
            if not report.cmd and self._in_a_row:  # it has booted, and no longer states one
                self.acc_m, self._accuracies_m = 0, None
            return True
        self._accuracies_m = self._accuracies_m or deque(maxlen=5)
        self._accuracies_m.append(acc_m)
        self.acc_m = median(self._accuracies_m)
        return not acc_m > _POOR * self.acc_m > 0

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
        if self.origin and lat is not None and lon is not None and (lat or lon):
            self._in_degrees, self._on_grid = True, None
            return self.origin.to_metres(lat, lon, z)
        last = self._on_grid or last
        if x is not None or y is not None:
            self._in_degrees = False
        x, y = last.x if last and x is None else x, last.y if last and y is None else y
        if x is None or y is None:
            return None
        if self._grid and self._grid.holds(x, y):
            self._in_degrees, self._on_grid = True, Position(x, y, z)
            return self._grid.to_metres(self._on_grid, self.origin)
        self._on_grid = None
        return Position(x, y, z)

    def _learn_pace(self, hop_m: float, check_in_s: float, now: float) -> None:
        """A receiver that is read seldom seems to hop a little, and then to stand still."""
        stood_s, self._hops = now - self.since, self._hops + 1 if hop_m < _HOP_M else 0
        enough = self._hops >= (_HOPS_IN_DEGREES if self._in_degrees else _HOPS_IN_METRES)
        if enough and stood_s <= _LONGEST_PACE * check_in_s:
            self.pace_s = max(stood_s, 0.9 * self.pace_s)
