"""How large a field is, and how far apart its nodes stand: where a wrong unit shows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateway.model.site import Site
from gateway.readers.coordinates.crs import Points


class Extent(NamedTuple):
    """`spacing_m` is the median distance from a node to the nearest that is not on its spot."""

    east_west_m: float
    north_south_m: float
    spacing_m: float | None


def extent_of(site: Site) -> Extent | None:
    """None for a site with no positions."""
    nodes = [node.position[:2] for node in site.nodes if node.position]
    points = nodes + [target.position[:2] for target in site.targets if target.position]
    for shape in (target.shape for target in site.targets if target.shape):
        points += [at for path in (*shape.lines, *(area[0] for area in shape.areas)) for at in path]
    if not points:
        return None
    spots, spacing_m = np.unique(nodes, axis=0), None
    if len(spots) > 1:
        spacing_m = float(np.median(np.hypot(*(spots[nearest(spots)] - spots).T)))
    east_west_m, north_south_m = np.ptp(points, axis=0).tolist()
    return Extent(east_west_m, north_south_m, spacing_m)


def nearest(points: Points, among: Points | None = None) -> NDArray[np.intp]:
    """For each point the index of the nearest; or of the nearest other, of points that differ."""
    import shapely

    tree = shapely.STRtree(np.asarray(shapely.points(points if among is None else among)))
    found = tree.query_nearest(shapely.points(points), exclusive=among is None, all_matches=False)
    return np.asarray(found[1], np.intp)
