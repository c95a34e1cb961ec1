"""The targets of one node: those that it surely covers, and those that it may."""

import numpy as np

from gateway.model.coverage import NO_REACH, Reach


class Footprint:
    """`reach` has each target that is in range from anywhere that the node may be, by index, with
    the lowest level that covers it. `outer` has those in range from somewhere."""

    __slots__ = ("_by_level", "_outer_by_level", "reach")

    def __init__(self, top_level: int, reach: Reach = NO_REACH, outer: Reach | None = None) -> None:
        self.reach = reach
        self._by_level = reach.by_level(top_level)
        self._outer_by_level = self._by_level if outer is None else outer.by_level(top_level)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Footprint)
            and self._by_level == other._by_level
            and self._outer_by_level == other._outer_by_level
        )

    @property
    def lowest_level(self) -> int:
        """The lowest level that surely covers anything; 0 if none does."""
        return next((level for level, added in enumerate(self._by_level) if added), 0)

    def targets(self, level: int, above: int = 0) -> list[int]:
        """Those that it surely covers at `level`, and not at the level `above`."""
        return [target for added in self._by_level[above + 1 : level + 1] for target in added]

    def possible_targets(self, level: int) -> list[int]:
        """Those that it may cover at `level`."""
        return [target for added in self._outer_by_level[: level + 1] for target in added]

    def at_stake(self, level: int) -> list[int]:
        """Those that it may cover at `level`, and does not surely cover one level down."""
        if self._outer_by_level is self._by_level:
            return list(self._by_level[level])
        kept = set(self.targets(level - 1))
        return [target for target in self.possible_targets(level) if target not in kept]

    def pairs(self) -> list[tuple[int, int]]:
        """Each target that it surely reaches, with the lowest level that covers it."""
        return sorted((target, k) for k, added in enumerate(self._by_level) for target in added)

    def fringe(self) -> set[int]:
        """Those that it may reach, but not surely at any level."""
        top = len(self._by_level)
        return set(self.possible_targets(top)).difference(self.targets(top))


def with_hysteresis(sure: Reach, nearly: Reach, before: Reach) -> Reach:
    """The sure reach, and whatever was sure before and still nearly is.

    Else a target at the very edge would come and go with each new fix, and the plan with it.
    """
    levels = dict(zip(sure.target.tolist(), sure.level.tolist(), strict=True))
    had = dict(zip(before.target.tolist(), before.level.tolist(), strict=True))
    for target, level in zip(nearly.target.tolist(), nearly.level.tolist(), strict=True):
        if target in had:
            kept = max(level, had[target])
            levels[target] = min(kept, levels.get(target, kept))
    rows = [(target, levels[target]) for target in nearly.target.tolist() if target in levels]
    return Reach(*np.array(rows, np.intp).reshape(-1, 2).T)
