"""One node or target in full. It is worked out when asked for, as a site has millions of pairs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gateway.control.field.field import Field
from gateway.control.node.record import NodeRecord
from gateway.control.planning.time_left import Budget, Duties
from gateway.model.geometry import Position
from gateway.model.ids import check_known
from gateway.model.snapshot_detail import Detail, Kind, ReachView


class _Pair(NamedTuple):
    """A node and a target's index, with the levels that cover the first and the last of the
    `cells` that it reaches. With no cells, it is only possibly in range."""

    node: NodeRecord
    target: int
    lowest: int
    highest: int
    cells: int


def detail_of(field: Field, kind: Kind, id: str) -> Detail:
    """Raises InputError, with the cure, for an unknown id."""
    site, nodes = field.site, field.roster.nodes
    position: Position | None
    if kind == "node":
        check_known(kind, [id], nodes)
        pairs, position = list(_targets_of(nodes[id], field)), nodes[id].whereabouts.position
    else:
        numbers = {target.id: k for k, target in enumerate(site.targets)}
        check_known(kind, [id], numbers)
        pairs, position = list(_nodes_of(numbers[id], field)), site.targets[numbers[id]].position
    rows = {node: k for k, node in enumerate(dict.fromkeys(pair.node for pair in pairs))}
    most = max((node.fitting.top_level for node in rows), default=0)
    duties = Duties([Budget.of(node) for node in rows], most)
    sizes = np.bincount(field.spots.owner).tolist()
    reach = [
        ReachView(
            node.id,
            site.targets[target].id,
            level=highest,
            sensing=bool(cells) and node.standing.sensing_level >= lowest,
            left_h=duties.alone_h(rows[node], highest) if cells else 0,
            sure=bool(cells),
            share=cells / sizes[target] if site.targets[target].shape else None,
        )
        for node, target, lowest, highest, cells in pairs
    ]
    reach.sort(key=lambda each: (not each.sensing, not each.sure, -each.left_h, each.level))
    lat = lon = None
    if site.origin and position:
        lat, lon = (round(degrees, 7) for degrees in site.origin.to_degrees(position))
    top_level = nodes[id].fitting.top_level if kind == "node" else None
    return Detail(kind, id, tuple(reach), lat, lon, top_level)


def _targets_of(node: NodeRecord, field: Field) -> Iterator[_Pair]:
    spots, levels = node.footprint.reach
    by_target: dict[int, list[int]] = {}
    for target, level in zip(field.spots.owner[spots].tolist(), levels.tolist(), strict=True):
        by_target.setdefault(target, []).append(level)
    for target, its in sorted(by_target.items()):
        yield _Pair(node, target, min(its), max(its), len(its))
    possible = field.spots.owner[list(node.footprint.fringe())].tolist()
    yield from (_on_the_fringe(node, k) for k in sorted(set(possible) - by_target.keys()))


def _nodes_of(target: int, field: Field) -> Iterator[_Pair]:
    cells, tallies = field.spots.of(target), field.tallies
    sure: dict[NodeRecord, int] = {}
    possible: dict[NodeRecord, None] = {}
    for cell in cells:
        sure |= tallies.in_reach[cell]
        possible.update(tallies.fringe.get(cell, ()))
    for node in sure:
        spots, levels = node.footprint.reach
        its = levels[(cells.start <= spots) & (spots < cells.stop)]
        yield _Pair(node, target, int(its.min()), int(its.max()), len(its))
    yield from (_on_the_fringe(node, target) for node in possible if node not in sure)


def _on_the_fringe(node: NodeRecord, target: int) -> _Pair:
    return _Pair(node, target, node.fitting.top_level, node.fitting.top_level, 0)
