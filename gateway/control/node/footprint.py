"""The targets of one node."""

from gateway.model.coverage import Reach


class Footprint:
    """`reach` has each target, by index, with the lowest level that covers it."""

    __slots__ = ("_by_level", "reach")

    def __init__(self, reach: Reach, top_level: int) -> None:
        self.reach = reach
        self._by_level = reach.by_level(top_level)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Footprint) and self._by_level == other._by_level

    @property
    def lowest_level(self) -> int:
        """The lowest level that covers anything; 0 if none does."""
        return next((level for level, added in enumerate(self._by_level) if added), 0)

    def targets(self, level: int, above: int = 0) -> list[int]:
        """Those that it covers at `level`, and would not at the level `above`."""
        return [target for added in self._by_level[above + 1 : level + 1] for target in added]

    def pairs(self) -> list[tuple[int, int]]:
        """Each target, with the lowest level that covers it."""
        return [(target, k) for k, added in enumerate(self._by_level) for target in added]
