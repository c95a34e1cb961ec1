"""Which targets a node covers, and from which level. Each cell of a shape counts as one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateway.model.geometry import ANY_WAY, Facing, Position
from gateway.model.site import Hardware, Node, Site
from gateway.model.spots import Spots

Ints = NDArray[np.intp]
Floats = NDArray[np.float64]
RANGE_SLACK = 1 + 1e-9  # so that rounding does not lose a target that is exactly at the range


class Reach(NamedTuple):
    """The targets of one node, by index, each with the lowest level that covers it."""

    target: Ints
    level: Ints

    def by_level(self, top_level: int) -> tuple[tuple[int, ...], ...]:
        """For each level from 0, the targets that it adds to the level below."""
        adds: list[list[int]] = [[] for _ in range(top_level + 1)]
        for target, level in zip(self.target.tolist(), self.level.tolist(), strict=True):
            adds[level].append(target)
        return tuple(map(tuple, adds))


NO_REACH = Reach(np.zeros(0, np.intp), np.zeros(0, np.intp))


class Pairs(NamedTuple):
    """Every node and target in range, sorted by node, with the lowest level that covers."""

    node: Ints
    target: Ints
    level: Ints

    @classmethod
    def of(cls, reaches: Sequence[Reach]) -> "Pairs":
        counts = np.array([len(reach.target) for reach in reaches], np.intp)
        targets, levels = zip(NO_REACH, *reaches, strict=True)
        node = np.repeat(np.arange(len(reaches)), counts)
        return cls(node, np.concatenate(targets), np.concatenate(levels))

    def only(self, kept: NDArray[np.bool_]) -> "Pairs":
        return self if kept.all() else Pairs(*(column[kept] for column in self))


class Coverage:
    """A site's spots, indexed so that a node costs only the strip of them that is near it."""

    def __init__(self, site: Site) -> None:
        self._survey, self.is_surveyed = site.coverage, site.coverage is not None
        self.spots = spots = Spots(site)
        self._index = {id: k for k, id in enumerate(spots.ids)}
        placed = np.flatnonzero(~np.isnan(spots.xyz[:, 0]))
        self._target = placed[spots.xyz[placed, 0].argsort(kind="stable")]
        self._x, self._y, self._z = np.ascontiguousarray(spots.xyz[self._target].T)

    def of_listed(self, node: Node, hardware: Hardware) -> Reach:
        facing = ANY_WAY if node.heading is None else Facing(node.heading)
        return self.reach(node.id, node.position, hardware, facing=facing)

    def reach(
        self,
        node: str,
        position: Position | None,
        hardware: Hardware,
        margin_m: float = 0,
        facing: Facing = ANY_WAY,
        *,
        at_best: bool = False,
    ) -> Reach:
        """What the node surely covers, if it may be `margin_m` from `position` and turned by the
        error of its `facing`. With `at_best`, what it possibly covers instead.

        It covers a cell only if it covers all of it. A site's coverage table overrides all that.
        """
        if self._survey is not None:
            rows = [
                (self._index[target], level)
                for target, level in self._survey.get(node, {}).items()
                if level <= hardware.top_level
            ]
            return Reach(*np.array(rows, np.intp).reshape(-1, 2).T)
        if position is None:
            return NO_REACH
        ranges = np.array(hardware.range_m) * RANGE_SLACK + (margin_m if at_best else -margin_m)
        strip = 1.001 * max(ranges[-1], 0)
        near = slice(*self._x.searchsorted((position.x - strip, position.x + strip)))
        east, north = self._x[near] - position.x, self._y[near] - position.y
        close = np.flatnonzero(np.hypot(east, north) <= ranges[-1])
        target, east, north = self._target[near][close], east[close, None], north[close, None]
        if (corners := self.spots.corners) is not None:
            east, north = corners[target, :, 0] - position.x, corners[target, :, 1] - position.y
        distance = np.hypot(east, north).max(axis=1)
        if position.z is not None:
            distance = np.hypot(distance, np.nan_to_num(self._z[near][close] - position.z))
        inside = distance <= ranges[-1]
        if hardware.fov_deg is not None and hardware.is_directional:
            inside &= _in_view(east, north, hardware.fov_deg, facing, margin_m, at_best)
        return Reach(target[inside], ranges.searchsorted(distance[inside]) + 1)


def _in_view(
    east: Floats, north: Floats, fov_deg: float, facing: Facing, margin_m: float, at_best: bool
) -> NDArray[np.bool_]:
    """Whether each spot is in the angle of view. `east` and `north` are to its corners."""
    off_deg = (np.degrees(np.arctan2(east, north)) - facing.heading + 180) % 360 - 180
    doubt_deg: Floats | float = facing.error_deg
    if margin_m:  # a near spot may lie in any direction
        away_m = np.hypot(east, north)
        shifted_deg = np.degrees(np.arcsin(margin_m / away_m.clip(margin_m)))
        doubt_deg = doubt_deg + np.where(away_m > margin_m, shifted_deg, 180)
    if at_best:
        return np.asarray((abs(off_deg) - doubt_deg <= fov_deg / 2).all(axis=1))
    # Corners to either side of a wide view may have its blind side between them.
    in_view = (abs(off_deg) + doubt_deg <= fov_deg / 2).all(axis=1)
    return np.asarray(in_view & (np.ptp(off_deg, axis=1) < 180))
