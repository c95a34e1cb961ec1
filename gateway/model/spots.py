"""All that must be covered, as arrays.

A *spot* is a target that is a point, or one cell of a target that is an area or a line. The
scheduler and the controller treat each spot as a target.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from gateway.model.shapes import CORNERS, cells_in, cut
from gateway.model.site import Site

MAX_CELLS = 300_000
# A node loses about half a cell of its range: finer cells give a longer life, and cost more.
_CELLS_PER_RANGE, _USUAL_MOST_CELLS = 14, 50_000


class Spots:
    """By spot: its target's index in `owner`, and that target's `ids`, `needs` and `priorities`.

    `xyz` has NaN for what is unknown. `corners` is None for a site with no shapes.
    """

    def __init__(self, site: Site) -> None:
        targets = site.targets
        unknown = (None, None, None)
        xyz = np.array([target.position or unknown for target in targets], float).reshape(-1, 3)
        self.owner: NDArray[np.intp] = np.arange(len(targets))
        self.corners: NDArray[np.float64] | None = None
        if cell_m := cell_size_m(site):
            cells = [
                cut(target.shape, cell_m) if target.shape else np.tile(at[:2], (1, CORNERS, 1))
                for target, at in zip(targets, xyz, strict=True)
            ]
            self.owner = self.owner.repeat(list(map(len, cells)))
            self.corners, xyz = np.concatenate(cells), xyz[self.owner]
            xyz[:, :2] = self.corners[:, :4].mean(axis=1)
        self.xyz: NDArray[np.float64] = xyz
        self.ids = tuple(targets[k].id for k in self.owner.tolist())
        self.needs = np.array([site.watchers_of(t) for t in targets], np.intp)[self.owner]
        self.priorities = np.array([t.priority for t in targets], np.intp)[self.owner]

    def __len__(self) -> int:
        return len(self.ids)

    def names(self, spots: Iterable[int]) -> tuple[str, ...]:
        """The ids of their targets, each once."""
        return tuple(dict.fromkeys(self.ids[k] for k in spots))

    def of(self, target: int) -> range:
        """The spots of the site's target with this index."""
        return range(*self.owner.searchsorted((target, target + 1)).tolist())


def cell_size_m(site: Site) -> float:
    """The site's `cell_m`, or one that suits its ranges. 0 if it has no shapes."""
    shapes = [target.shape for target in site.targets if target.shape]
    if not shapes or site.cell_m:
        return site.cell_m if shapes else 0
    cell_m = min(table.range_m[-1] for table in site.hardware.values()) / _CELLS_PER_RANGE
    while sum(cells_in(shape, cell_m) - 1 for shape in shapes) > _USUAL_MOST_CELLS:
        cell_m *= 1.25
    return cell_m
