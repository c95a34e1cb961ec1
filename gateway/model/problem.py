"""What a scheduler is asked: arrays, with no site and no clock."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateway.model.coverage import Coverage, Floats, Ints, Pairs, Reach
from gateway.model.errors import refusal
from gateway.model.site import Hardware, Node, Site
from gateway.model.spots import Spots

MAX_PAIRS = 5_000_000  # of a node and a target in range; a search takes some 150 bytes for each


class HeldNode(NamedTuple):
    """A node that stays at `level` for `hours`, which may be infinite, or until it is flat."""

    node: str
    level: int
    hours: float


class Supply(NamedTuple):
    """What a node has to spend. On the mains, its charge is infinite."""

    charge_mah: float
    harvest_ma: float = 0
    capacity_mah: float = math.inf


class Sun(NamedTuple):
    """By node: its solar panel's mean current, and the most charge that a plan may store in it."""

    harvest_ma: Floats
    capacity_mah: Floats


class Ladder(NamedTuple):
    """What may be given up to reach a date, and in which order.

    By target: its priority, and how many of the nodes that it needs are spare watchers.
    """

    priorities: Ints
    spares: Ints


@dataclass(frozen=True, eq=False)
class Problem:
    """Keep every reachable target covered for as long as `charge_mah` allows.

    `draw_ma[node, level]` has sleep in column 0, and infinity for a level that the node lacks.
    `pairs` holds only nodes with charge, at levels that they have. In a live field, `running` is
    the cover now in force, a cover under `shortest_h` is not worth its handover, and the `holds`
    are to be kept. `at_h` is the time, on any clock that is the same from round to round.

    `needs` is how many nodes must cover each target at once, if not one. That is besides the nodes
    on the `mains`, which are part of every cover at these levels. The cells of one shape share its
    id. With a `ladder`, the most vital targets are to last for `until_h`, which may be infinite.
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
    mains: Mapping[str, int] = field(default_factory=dict)
    sun: Sun | None = None
    ladder: Ladder | None = None
    until_h: float | None = None

    @property
    def is_live(self) -> bool:
        return self.shortest_h > 0

    @property
    def wanted(self) -> Ints:
        """`needs`, with its default of one node for each target spelled out."""
        return np.ones(len(self.targets), np.intp) if self.needs is None else self.needs

    @property
    def watchers(self) -> Ints:
        """How many nodes each target gets: what it needs, or as many as can reach it."""
        watchers: Ints = np.minimum(
            np.bincount(self.pairs.target, minlength=len(self.targets)), self.wanted
        )
        return watchers

    @property
    def is_unreachable(self) -> NDArray[np.bool_]:
        spares = self.ladder.spares if self.ladder else 0
        return np.asarray((self.watchers == 0) & (self.wanted > spares))

    @property
    def unreachable(self) -> tuple[str, ...]:
        """The targets that no node can cover, or not all of. A plan leaves out what none can."""
        return self.names(self.is_unreachable)

    @property
    def short_of_watchers(self) -> tuple[str, ...]:
        """The targets that some node can cover, but too few."""
        return self.names((self.watchers < self.wanted) & ~self.is_unreachable)

    def names(self, chosen: NDArray[np.bool_]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.targets[k] for k in np.flatnonzero(chosen).tolist()))

    def asking(self, needs: Ints) -> "Problem":
        """With these needs instead."""
        pairs = self.pairs.only(needs[self.pairs.target] > 0)
        ladder = self.ladder and self.ladder._replace(spares=np.minimum(self.ladder.spares, needs))
        return replace(self, pairs=pairs, needs=needs, ladder=ladder)

    def spending(self, charge_mah: Floats) -> "Problem":
        """With these charges instead. A node with none, or only a rounding's worth, drops out."""
        charge_mah = np.where(charge_mah > 1e-9 * self.charge_mah, charge_mah, 0)
        pairs = self.pairs.only(charge_mah[self.pairs.node] > 0)
        return replace(self, pairs=pairs, charge_mah=charge_mah)

    def same_field(self, other: "Problem") -> bool:
        """Whether the two have the same nodes, reach, draws and needs."""
        return (
            self.nodes == other.nodes
            and self.targets == other.targets
            and all(map(np.array_equal, self.pairs, other.pairs))
            and np.array_equal(self.draw_ma, other.draw_ma)
            and np.array_equal(self.watchers, other.watchers)
        )

    @classmethod
    def build(
        cls,
        nodes: Sequence[str],
        spots: Spots,
        reaches: Sequence[Reach],
        draws_ma: Sequence[Sequence[float]],
        supplies: Sequence[Supply],
    ) -> "Problem":
        """From one reach, one row of draws (from level 0) and one supply per node."""
        width = max(map(len, draws_ma), default=2)
        rows = [(*row, *[np.inf] * (width - len(row))) for row in draws_ma]
        draw_ma = np.array(rows, float).reshape(-1, width)
        charge_mah, harvest_ma, capacity_mah = np.array(supplies, float).reshape(-1, 3).T.clip(0)
        pairs = Pairs.of(reaches)
        top_level = np.isfinite(draw_ma).sum(axis=1) - 1
        pairs = pairs.only((charge_mah[pairs.node] > 0) & (pairs.level <= top_level[pairs.node]))

        on_mains = np.isinf(charge_mah)
        useful = np.unique(pairs.node[on_mains[pairs.node]]).tolist()
        mains = {nodes[k]: int(top_level[k]) for k in useful}
        served = np.bincount(pairs.target[on_mains[pairs.node]], minlength=len(spots))
        needs = (spots.needs - served).clip(0)
        ladder = Ladder(spots.priorities, np.minimum(spots.needs - 1, needs))
        has_rungs = ladder.spares.any() or len(set(ladder.priorities.tolist())) > 1
        return cls(
            tuple(nodes),
            spots.ids,
            pairs.only(~on_mains[pairs.node] & (needs[pairs.target] > 0)),
            draw_ma,
            np.where(on_mains, 0, charge_mah),
            needs=needs,
            mains=mains,
            sun=Sun(harvest_ma, capacity_mah.clip(charge_mah)) if harvest_ma.any() else None,
            ladder=ladder if has_rungs else None,
        )

    @classmethod
    def of(cls, site: Site, until_h: float | None = None) -> "Problem":
        """The site's whole life, from the charges in its node file, less the reserve.

        Raises InputError as soon as too many pairs are in range.
        """
        coverage, fitted = Coverage(site), [(node, site.hardware_of(node)) for node in site.nodes]
        problem = cls.build(
            [node.id for node in site.nodes],
            coverage.spots,
            listed_reaches(site, coverage),
            [hw.total_draw_ma(site.schedule) for _, hw in fitted],
            [_supply(node, hw, site.schedule.reserve_pct) for node, hw in fitted],
        )
        holds = tuple(
            HeldNode(node.id, hw.top_level, math.inf)
            for node, hw in fitted
            if hw.always_on and hw.supply != "mains"
        )
        return replace(problem, holds=holds, until_h=until_h)


def _supply(node: Node, hardware: Hardware, reserve_pct: float) -> Supply:
    if hardware.supply == "mains":
        return Supply(math.inf)
    return Supply(
        hardware.capacity_mah * (node.pct - reserve_pct) / 100,
        hardware.given_harvest_ma,
        hardware.capacity_mah * (100 - reserve_pct) / 100,
    )


def listed_reaches(site: Site, coverage: Coverage | None = None) -> list[Reach]:
    """One for each listed node. Raises InputError as soon as too many pairs are in range."""
    coverage, reaches, pairs = coverage or Coverage(site), [], 0
    for node in site.nodes:
        reaches.append(coverage.of_listed(node, site.hardware_of(node)))
        check_pairs(pairs := pairs + len(reaches[-1].target))
    return reaches


def check_pairs(pairs: int) -> None:
    if pairs > MAX_PAIRS:
        text = f"over {MAX_PAIRS:,} pairs of a node and a target are in range, too many to plan"
        cure = "check `range_m` and the positions' units, thin the targets, or split the site"
        raise refusal(f"{text}; {cure}")
