"""What a scheduler answers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any


@dataclass(frozen=True)
class Cover:
    """Levels that cover every reachable target, and how long to run them. Other nodes sleep."""

    hours: float
    levels: Mapping[str, int]


@dataclass(frozen=True)
class Plan:
    """Covers to run in order. No schedule outlasts `bound_h`.

    `prices`, from a scheduler that has them, are the hours of life that one more mAh in a node
    would add, for the nodes where that is above 0. `fallback` says why the default made this
    plan, if a researcher's own scheduler has failed.
    """

    covers: tuple[Cover, ...]
    bound_h: float
    unreachable: tuple[str, ...] = ()
    prices: Mapping[str, float] = field(default_factory=dict)
    fallback: str = field(default="", kw_only=True)

    @property
    def lifetime_h(self) -> float:
        return math.fsum(cover.hours for cover in self.covers)

    @property
    def level_changes(self) -> int:
        """How often some node is given another level, the first cover included."""
        levels = [{}, *(cover.levels for cover in self.covers)]
        return sum(a.get(n) != b.get(n) for a, b in pairwise(levels) for n in {*a, *b})

    def as_json(self) -> dict[str, Any]:
        """The object that `motegate plan --json` prints."""
        return {
            "lifetime_h": self.lifetime_h,
            "bound_h": self.bound_h,
            "level_changes": self.level_changes,
            "unreachable": list(self.unreachable),
            "fallback": self.fallback,
            "covers": [{"hours": c.hours, "levels": dict(c.levels)} for c in self.covers],
        }
