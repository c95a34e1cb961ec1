"""What a scheduler answers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from gateway.model.json_values import Json, finite


@dataclass(frozen=True)
class Cover:
    """Levels that cover every reachable target, and how long to run them. Other nodes sleep."""

    hours: float
    levels: Mapping[str, int]


class StepDown(NamedTuple):
    """From `at_h` on, the target is promised only so many `watchers`. With 0 it is given up."""

    at_h: float
    target: str
    watchers: int


@dataclass(frozen=True)
class Plan:
    """Covers to run in order. No schedule outlasts `bound_h`.

    `prices`, from a scheduler that has them, are the hours of life that one more mAh in a node
    would add, for the nodes where that is above 0. `fallback` says why the default made this
    plan, if a researcher's own scheduler has failed.

    The `covers` meet every need. The `later` ones follow them, and keep only the more vital needs:
    the `step_downs` say what is given up, and when. If the sun or the mains keep the field going,
    the last `repeats` of all those covers run again and again, without end.
    """

    covers: tuple[Cover, ...]
    bound_h: float
    unreachable: tuple[str, ...] = ()
    prices: Mapping[str, float] = field(default_factory=dict)
    fallback: str = field(default="", kw_only=True)
    later: tuple[Cover, ...] = field(default=(), kw_only=True)
    step_downs: tuple[StepDown, ...] = field(default=(), kw_only=True)
    repeats: int = field(default=0, kw_only=True)

    @property
    def lifetime_h(self) -> float:
        """How long every need is met."""
        return self.vital_h if not self.later else math.fsum(cover.hours for cover in self.covers)

    @property
    def vital_h(self) -> float:
        """How long the most vital targets are covered."""
        return math.inf if self.repeats else math.fsum(c.hours for c in (*self.covers, *self.later))

    @property
    def level_changes(self) -> int:
        """How often some node is given another level, the first cover included."""
        levels = [{}, *(cover.levels for cover in (*self.covers, *self.later))]
        return sum(a.get(n) != b.get(n) for a, b in pairwise(levels) for n in {*a, *b})

    def as_json(self) -> Json:
        """The object that `motegate plan --json` prints, but for the life to expect."""
        return {
            "lifetime_h": finite(self.lifetime_h),
            "bound_h": finite(self.bound_h),
            "level_changes": self.level_changes,
            "unreachable": list(self.unreachable),
            "fallback": self.fallback,
            "covers": [{"hours": c.hours, "levels": dict(c.levels)} for c in self.covers],
            "later": [{"hours": c.hours, "levels": dict(c.levels)} for c in self.later],
            "step_downs": [step._asdict() for step in self.step_downs],
            "repeats": self.repeats,
        }


def reaches(plan: Plan, hours: float) -> bool:
    """Whether the most vital targets last so long, rounding aside."""
    return plan.vital_h >= hours * (1 - 1e-6)
