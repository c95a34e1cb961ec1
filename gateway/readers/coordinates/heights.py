"""Whether the heights of nodes and of targets can be compared.

They count as they are given, since leaving out a true height would claim a cover that is not there.
So a doubt is a warning, and only where the heights change what is covered.
"""

from dataclasses import replace

import numpy as np

from gateway.model.coverage import Coverage
from gateway.model.site import Node, Site
from gateway.readers.columns import words
from gateway.readers.coordinates.crs import Points
from gateway.readers.coordinates.spacing import nearest
from gateway.readers.positions.position_file import PositionFile
from gateway.readers.remarks import Remarks

_SAMPLE = 300  # nodes
_TALLEST_MOUNT_M = 15  # the geoid is farther than this from the ellipsoid in most places
_ROUGHEST_M = 2.5  # a receiver's heights scatter by 3 m and more
_TELLING = 0.03  # of the pairs; rough ground between far nodes changes fewer
_ABOVE_SEA = {"ele", "elev", "elevation", "alt", "altitude", "third"}


def check_heights(
    site: Site, targets: PositionFile, nodes: PositionFile | None, remarks: Remarks
) -> None:
    listed = [n for n in site.nodes if n.position and n.position.z is not None]
    wanted = np.array([t.position for t in site.targets if t.position and t.position.z is not None])
    if site.coverage is not None:
        return
    if not (nodes and listed and len(wanted)):
        if nodes and listed:
            text = "its heights do not count, as the targets have none"
            remarks.notes.append(nodes.source.remark("", text))
        elif len(wanted):
            text = "its heights count only for nodes that report a `z`, which needs the same zero"
            remarks.notes.append(targets.source.remark("", text))
        return
    if all("z" in file.source.columns for file in (nodes, targets)):
        return
    if not (dearer := _share_made_dearer(site, listed[:: len(listed) // _SAMPLE + 1])):
        return
    placed = np.array([node.position for node in listed])
    aboves_m = placed[nearest(wanted[:, :2], placed[:, :2]), 2] - wanted[:, 2]
    range_m = max(site.hardware_of(node).range_m[-1] for node in listed)
    # Only some rows may have the other zero, such as those with a 0 for no height.
    beyond_m = aboves_m[abs(aboves_m) > 2 * max(range_m, _TALLEST_MOUNT_M)]
    is_mixed = len(beyond_m) > len(aboves_m) / 10
    above_m = beyond_m[abs(beyond_m).argmin()] if is_mixed else np.median(aboves_m)
    is_received = nodes.table.from_receiver or targets.table.from_receiver
    if abs(above_m) > min(range_m, _TALLEST_MOUNT_M):
        side = "above" if above_m > 0 else "below"
        doubt = (
            f"some nodes are {abs(above_m):,.0f} m {side} their targets, as if from another zero"
        )
    elif is_received or (dearer > _TELLING and any(map(_has_altitudes, (nodes, targets)))):
        if (rough_m := _roughness_m(np.vstack((placed, wanted)))) < _ROUGHEST_M:
            return
        doubt = f"heights differ by {rough_m:.0f} m between neighbours, as a receiver's noise does"
    else:
        return
    flat = targets.source.toml_with('z = ""')
    true = " and ".join(file.source.toml_with(f'z = "{file.height}"') for file in (nodes, targets))
    text = (
        f"{doubt}, which puts {max(dearer, 0.01):.0%} of pairs at a higher level or out of reach; "
        f"to leave heights out, write {flat}, or if they are true, {true}"
    )
    remarks.warnings.append(nodes.source.remark("", text))


def _share_made_dearer(site: Site, nodes: list[Node]) -> float:
    """Of the pairs of node and target that are in reach on the flat."""
    coverage, pairs, same = Coverage(site), 0, 0
    for node in nodes:
        assert node.position
        flat, tall = (
            set(zip(*coverage.of_listed(each, site.hardware_of(node)), strict=True))
            for each in (replace(node, position=node.position._replace(z=None)), node)
        )
        pairs, same = pairs + len(flat), same + len(flat & tall)
    return 1 - same / pairs if pairs else 0


def _has_altitudes(file: PositionFile) -> bool:
    return file.degrees and bool(set(words(file.height)) & _ABOVE_SEA)


def _roughness_m(points: Points) -> float:
    """The median step in height from a point to its neighbour, less the slope of the ground."""
    points = points[np.unique(points[:, :2], axis=0, return_index=True)[1]]
    if len(points) < 2:
        return 0
    steps_m = []
    for point in points[:: len(points) // _SAMPLE + 1]:
        offsets = points - point
        near = offsets[np.hypot(*offsets.T[:2]).argsort()[1:9]]
        # With under five neighbours, a slope would explain anything.
        slope = np.zeros(2)
        if len(near) > 4:
            slope = np.linalg.lstsq(near[:, :2], near[:, 2])[0]
        steps_m += abs(near[:2, 2] - near[:2, :2] @ slope).tolist()
    return float(np.median(steps_m))
