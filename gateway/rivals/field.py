"""What the examples share: building one cover, and running covers until a target is lost."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gateway import Instance

Floats = NDArray[np.float64]
Levels = NDArray[np.int8]
Life = list[tuple[float, Levels]]

_SHORTLIST = 6  # of a target's nodes, whose gain is counted exactly
_STALE = 0.01  # of all the charge: once so much more is spent, scarcity is worked out again
# Shares of the life so far. No cover is cut to less than the first, unless a node goes flat. A
# cover that lasts less than the second ends the life, as only crumbs of charge are left.
_SHORTEST_CUT, _LAST_COVER = 0.02, 2e-4


class Field:
    """An instance, indexed for building covers.

    A `cost` is an array by node and level. It rises with the level, and is infinite for a flat
    node.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, self.rng = instance, np.random.default_rng(instance.seed)
        self.every = np.arange(len(instance.nodes))
        shape = instance.draw_ma.shape
        added = np.bincount(
            instance.pair_node * shape[1] + instance.pair_level, minlength=shape[0] * shape[1]
        )
        # A node's pairs are sorted by level, so a level covers those from `stop[node, 0]` to here.
        self._stop = added.cumsum().reshape(shape)
        self._stops = self._stop.tolist()
        by_target = instance.pair_target.argsort(kind="stable")
        self.pairs_of = np.split(by_target, np.bincount(instance.pair_target).cumsum()[:-1])
        self._total_mah, self._scarcity = 0.0, np.ones(len(self.every))

    def hours_in_reach(self, left_mah: Floats) -> Floats:
        """For each target, how long its nodes could meet its need if they did nothing else."""
        instance = self.instance
        hours = (
            left_mah[instance.pair_node] / instance.draw_ma[instance.pair_node, instance.pair_level]
        )
        in_reach: Floats = np.bincount(instance.pair_target, hours) / instance.needs
        return in_reach

    def costs(self, left_mah: Floats) -> Floats:
        """The share of a node's charge that an hour takes, times the scarcity of its poorest
        target."""
        instance = self.instance
        if abs(left_mah.sum() - self._total_mah) > _STALE * self._total_mah:
            hours = self.hours_in_reach(left_mah).clip(1e-300)
            scarce = ((hours.min() / hours) ** 2)[instance.pair_target]
            self._total_mah, self._scarcity = left_mah.sum(), np.full(len(left_mah), 0.02)
            np.maximum.at(self._scarcity, instance.pair_node, scarce)
        price = np.full(len(left_mah), np.inf)
        np.divide(self._scarcity, left_mah, price, where=left_mah > 0)
        cost: Floats = instance.draw_ma.clip(1e-300) * price[:, None]
        cost[:, 0] = 0
        return cost

    def weigh(self, levels: Levels, cost: Floats) -> float:
        return float(cost[self.every, levels].sum())

    def cover(self, cost: Floats, start: Levels | None = None) -> Levels:
        """Raise nodes until every need is met, then lower what is redundant, dearest first."""
        instance = self.instance
        levels = np.zeros(len(cost), np.int8) if start is None else start.copy()
        short = instance.needs - self._watchers(levels)
        for target in self.rng.permutation(np.flatnonzero(short > 0)).tolist():
            while short[target] > 0:
                node, level = self._best_for(target, levels, short, cost)
                short[self._targets(node, levels[node], level)] -= 1
                levels[node] = level
        awake = np.flatnonzero(levels)
        for node in awake[np.argsort(-cost[awake, levels[awake]])].tolist():
            for level in range(levels[node], 0, -1):
                if (short[targets := self._targets(node, level - 1, level)] == 0).any():
                    break
                short[targets] += 1
                levels[node] = level - 1
        return levels

    def run_life(
        self, choose: Callable[[Floats, Life], tuple[float, Levels]], share: float = 1
    ) -> Life:
        """Run cover after cover, until a target is lost or the time is up, and at least one.

        `choose` is given the charges and the life so far. It answers with a cover, and the most
        hours for it. The cover runs for no more than `share` of what its poorest node can last.
        """
        instance, life, life_h = self.instance, Life(), 0.0
        left_mah, top = instance.charge_mah, instance.draw_ma.shape[1] - 1
        spare = np.bincount(instance.pair_target) - instance.needs
        while not life or (instance.left_s() and len(life) < instance.max_covers):
            most_h, levels = choose(left_mah, life)
            draw_ma, awake = instance.draw_ma[self.every, levels], levels > 0
            lasts_h = float((left_mah[awake] / draw_ma[awake]).min())
            hours = min(lasts_h, max(min(share * lasts_h, most_h), _SHORTEST_CUT * life_h))
            life.append((hours, levels))
            life_h += hours
            had_charge = left_mah > 0
            left_mah = left_mah - hours * draw_ma  # sleepers pay too
            left_mah[left_mah < 1e-9 * instance.charge_mah] = 0
            spare -= self._watchers(np.where(had_charge & (left_mah == 0), top, 0))
            if spare.min() < 0 or hours < _LAST_COVER * life_h:
                break
        return life

    def _watchers(self, levels: Levels) -> NDArray[np.intp]:
        """How many nodes cover each target."""
        reached = [self._targets(k, 0, levels[k]) for k in np.flatnonzero(levels).tolist()]
        every = np.concatenate([np.zeros(0, np.intp), *reached])
        return np.bincount(every, minlength=len(self.instance.targets))

    def _targets(self, node: int, from_level: int, level: int) -> NDArray[np.intp]:
        """The targets that the node gains in going from `from_level` up to `level`."""
        stops = self._stops[node]
        return self.instance.pair_target[stops[from_level] : stops[level]]

    def _best_for(
        self, target: int, levels: Levels, short: NDArray[np.intp], cost: Floats
    ) -> tuple[int, int]:
        """The node and level that cover this target at the least cost for each target gained."""
        pairs = self.pairs_of[target]
        node, level = self.instance.pair_node[pairs], self.instance.pair_level[pairs]
        is_open = level > levels[node]
        node, level = node[is_open], level[is_open]
        now = levels[node]
        more = cost[node, level] - cost[node, now]
        few = np.argsort(more / (self._stop[node, level] - self._stop[node, now]))[:_SHORTLIST]
        choices = list(zip(*(column[few].tolist() for column in (node, now, level)), strict=True))
        gains = [np.count_nonzero(short[self._targets(*choice)] > 0) for choice in choices]
        best = choices[int((more[few] / gains).argmin())]
        return best[0], best[2]


def lifetime_h(life: Life) -> float:
    return sum(hours for hours, _ in life)
