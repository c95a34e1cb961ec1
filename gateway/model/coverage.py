"""Which targets a node covers, and from which level."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateway.model.geometry import Position
from gateway.model.site import Hardware, Site

Ints = NDArray[np.intp]
Floats = NDArray[np.float64]
RANGE_SLACK = 1 + 1e-9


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


class Coverage:
    """A site's targets, indexed so that a node costs only the strip of them that is near it."""

    def __init__(self, site: Site) -> None:
        self._survey, self.is_surveyed = site.coverage, site.coverage is not None
        self._index = {target.id: k for k, target in enumerate(site.targets)}
        placed = [(k, *t.position) for k, t in enumerate(site.targets) if t.position]
        rows = np.array(placed, float).reshape(-1, 4)  # a missing z becomes NaN
        rows = rows[np.argsort(rows[:, 1], kind="stable")]
        self._target = rows[:, 0].astype(np.intp)
        self._x, self._y, self._z = np.ascontiguousarray(rows[:, 1:].T)

    def reach(
        self, node: str, position: Position | None, hardware: Hardware, margin_m: float = 0
    ) -> Reach:
        """With every range shortened by `margin_m`, or lengthened if that is negative."""
        if self._survey is not None:
            rows = [
                (self._index[target], level)
                for target, level in self._survey.get(node, {}).items()
                if level <= hardware.top_level
            ]
            return Reach(*np.array(rows, np.intp).reshape(-1, 2).T)
        if position is None:
            return NO_REACH
        ranges = np.array(hardware.range_m) * RANGE_SLACK - margin_m
        strip = 1.001 * max(ranges[-1], 0)
        near = slice(*self._x.searchsorted((position.x - strip, position.x + strip)))
        distance = np.hypot(self._x[near] - position.x, self._y[near] - position.y)
        if position.z is not None:
            distance = np.hypot(distance, np.nan_to_num(self._z[near] - position.z))
        inside = distance <= ranges[-1]
        return Reach(self._target[near][inside], ranges.searchsorted(distance[inside]) + 1)
