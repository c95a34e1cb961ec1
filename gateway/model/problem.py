"""What a scheduler is asked: arrays, with no site and no clock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gateway.model.coverage import Coverage, Floats, Ints, Pairs, Reach
from gateway.model.errors import InputError, Remark
from gateway.model.site import Site

MAX_PAIRS = 5_000_000  # of a node and a target in range; a search takes some 150 bytes for each


class HeldNode(NamedTuple):
    """A node that stays at `level` for `hours`, which may be infinite, or until it is flat."""

    node: str
    level: int
    hours: float


@dataclass(frozen=True, eq=False)
class Problem:
    """Keep every reachable target covered for as long as `charge_mah` allows.

    `draw_ma[node, level]` has sleep in column 0, and infinity for a level that the node lacks.
    `pairs` holds only nodes with charge, at levels that they have. In a live field, `running` is
    the cover now in force, a cover under `shortest_h` is not worth its handover, and the `holds`
    are to be kept. `needs` is how many nodes must cover each target at once, if not one.
    `at_h` is the time, on any clock that is the same from round to round.
    """

    nodes: tuple[str, ...]
    targets: tuple[str, ...]
    pairs: Pairs
    draw_ma: Floats
    charge_mah: Floats
    running: Mapping[str, int] = field(default_factory=dict)
    shortest_h: float = 0
    holds: tuple[HeldNode, ...] = ()
    needs: Ints | None = None
    at_h: float = 0

    @property
    def watchers(self) -> Ints:
        """How many nodes each target gets: what it needs, or as many as can reach it."""
        in_reach = np.bincount(self.pairs.target, minlength=len(self.targets))
        watchers: Ints = np.minimum(in_reach, 1 if self.needs is None else self.needs)
        return watchers

    @property
    def unreachable(self) -> tuple[str, ...]:
        """The targets that no node can cover. A plan leaves them out."""
        return tuple(self.targets[k] for k in np.flatnonzero(self.watchers == 0))

    @classmethod
    def build(
        cls,
        nodes: Sequence[str],
        targets: Sequence[str],
        reaches: Sequence[Reach],
        draws_ma: Sequence[Sequence[float]],
        charges_mah: Sequence[float],
    ) -> "Problem":
        """From one reach, one row of draws (from level 0) and one charge per node."""
        width = max(map(len, draws_ma), default=2)
        rows = [(*row, *[np.inf] * (width - len(row))) for row in draws_ma]
        draw_ma = np.array(rows, float).reshape(-1, width)
        charge_mah = np.maximum(np.array(charges_mah, float), 0)
        pairs = Pairs.of(reaches)
        top_level = np.isfinite(draw_ma).sum(axis=1) - 1
        usable = (charge_mah[pairs.node] > 0) & (pairs.level <= top_level[pairs.node])
        pairs = Pairs(*(column[usable] for column in pairs))
        return cls(tuple(nodes), tuple(targets), pairs, draw_ma, charge_mah)

    @classmethod
    def of(cls, site: Site) -> "Problem":
        """The site's whole life, from the charges in its node file, less the reserve.

        Raises InputError as soon as too many pairs are in range.
        """
        reserve_pct = site.schedule.reserve_pct
        fitted = [(node, site.hardware_of(node)) for node in site.nodes]
        return cls.build(
            [node.id for node in site.nodes],
            [target.id for target in site.targets],
            listed_reaches(site),
            [hw.total_draw_ma(site.schedule) for _, hw in fitted],
            [hw.capacity_mah * (node.pct - reserve_pct) / 100 for node, hw in fitted],
        )


def listed_reaches(site: Site) -> list[Reach]:
    """One for each listed node. Raises InputError as soon as too many pairs are in range."""
    coverage, reaches, pairs = Coverage(site), [], 0
    for node in site.nodes:
        reaches.append(coverage.reach(node.id, node.position, site.hardware_of(node)))
        check_pairs(pairs := pairs + len(reaches[-1].target))
    return reaches


def check_pairs(pairs: int) -> None:
    if pairs > MAX_PAIRS:
        text = f"over {MAX_PAIRS:,} pairs of a node and a target are in range, too many to plan"
        cure = "check `range_m` and the positions' units, thin the targets, or split the site"
        raise InputError(Remark("", "", f"{text}; {cure}"))
