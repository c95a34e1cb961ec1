"""What the examples share: building one cover, and running covers until a target is lost."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gateway import Instance

Floats = NDArray[np.float64]
Levels = NDArray[np.int8]
Life = list[tuple[float, Levels]]

_SHORTLIST = 6  # of a target's nodes, whose gain is counted exactly
_STALE = 0.01  # of all the charge: once that is spent, scarcity is worked out again
_SHORT, _USELESS = 0.02, 2e-4  # of the life so far: a cover that is not cut shorter, and the last


class Field:
    """A cost is by node and level. It rises with the level, and is infinite for a flat node."""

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
        given = self.instance
        hours = left_mah[given.pair_node] / given.draw_ma[given.pair_node, given.pair_level]
        in_reach: Floats = np.bincount(given.pair_target, hours) / given.needs
        return in_reach

    def costs(self, left_mah: Floats) -> Floats:
        """The share of its charge that an hour takes, dearer for a node near a scarce target."""
        given = self.instance
        if abs(left_mah.sum() - self._total_mah) > _STALE * self._total_mah:
            hours = self.hours_in_reach(left_mah).clip(1e-300)
            scarce = ((hours.min() / hours) ** 2)[given.pair_target]
            self._total_mah, self._scarcity = left_mah.sum(), np.full(len(left_mah), 0.02)
            np.maximum.at(self._scarcity, given.pair_node, scarce)
        price = np.full(len(left_mah), np.inf)
        np.divide(self._scarcity, left_mah, price, where=left_mah > 0)
        cost: Floats = given.draw_ma.clip(1e-300) * price[:, None]
        cost[:, 0] = 0
        return cost

    def weigh(self, levels: Levels, cost: Floats) -> float:
        return float(cost[self.every, levels].sum())

    def cover(self, cost: Floats, start: Levels | None = None) -> Levels:
        """Raise nodes until every need is met, then lower what is redundant, dearest first."""
        given = self.instance
        levels = np.zeros(len(cost), np.int8) if start is None else start.copy()
        short = given.needs - self._watchers(levels)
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

    def live(
        self, choose: Callable[[Floats, Life], tuple[float, Levels]], share: float = 1
    ) -> Life:
        """Run cover after cover, until a target is lost or the time is up, and at least one.

        `choose` is given the charges and the life so far. It answers with a cover, and the most
        hours for it. The cover runs for no more than `share` of what its poorest node can last.
        """
        given, life, life_h = self.instance, Life(), 0.0
        left_mah, top = given.charge_mah, given.draw_ma.shape[1] - 1
        spare = np.bincount(given.pair_target) - given.needs
        while not life or (given.left_s() and len(life) < given.max_covers):
            most_h, levels = choose(left_mah, life)
            draw_ma, awake = given.draw_ma[self.every, levels], levels > 0
            lasts_h = float((left_mah[awake] / draw_ma[awake]).min())
            hours = min(lasts_h, max(min(share * lasts_h, most_h), _SHORT * life_h))
            life.append((hours, levels))
            life_h += hours
            had_charge = left_mah > 0
            left_mah = left_mah - hours * draw_ma  # sleepers pay too
            left_mah[left_mah < 1e-9 * given.charge_mah] = 0
            spare -= self._watchers(np.where(had_charge & (left_mah == 0), top, 0))
            if spare.min() < 0 or hours < _USELESS * life_h:
                break
        return life

    def _watchers(self, levels: Levels) -> NDArray[np.intp]:
        """How many nodes cover each target."""
        reached = [self._targets(k, 0, levels[k]) for k in np.flatnonzero(levels).tolist()]
        every = np.concatenate([np.zeros(0, np.intp), *reached])
        return np.bincount(every, minlength=len(self.instance.targets))

    def _targets(self, node: int, above: int, level: int) -> NDArray[np.intp]:
        stops = self._stops[node]
        return self.instance.pair_target[stops[above] : stops[level]]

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
