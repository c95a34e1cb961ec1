"""Checking any plan against its site."""

import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from gateway.model.coverage import Coverage, Pairs
from gateway.model.errors import InputError, Remark
from gateway.model.plan import Cover, Plan, StepDown
from gateway.model.problem import Problem, listed_reaches
from gateway.model.site import MAX_WATCHERS, Site
from gateway.model.words import some

_SLACK = 1e-7  # of a battery or a life: the rounding that a plan is forgiven


def check_plan(
    site: Site,
    plan: Plan | Iterable[Cover | tuple[float, ArrayLike]],
    *,
    until_h: float | None = None,
) -> float:
    """Replay covers in order, and return for how long they meet every need, which may be for ever.

    Raises InputError at the first fault. None may run a node into its reserve. A `Plan`'s later
    covers must keep to its step-downs, and with `until_h` cover the most vital targets so long.
    A cover may be `(hours, levels)`, as a scheduler gives it.
    """
    if not isinstance(plan, Plan):
        plan = Plan(tuple(_as_cover(each, site, k) for k, each in enumerate(plan, 1)), math.inf)
    replay = _Replay(site)
    again = (*plan.covers, *plan.later)[-plan.repeats :] if plan.repeats else ()
    for number, cover in enumerate((*plan.covers, *plan.later), 1):
        steps = plan.step_downs if number > len(plan.covers) else ()
        replay.run(cover, steps, f"cover {number}")
    if again:
        replay.run_for_ever(again, plan.step_downs)
    if until_h is not None and plan.vital_h < until_h * (1 - _SLACK):
        raise InputError(Remark("", "", f"the plan ends after {plan.vital_h:g} h, before the date"))
    return plan.lifetime_h


def _as_cover(given: Cover | tuple[float, ArrayLike], site: Site, number: int) -> Cover:
    if isinstance(given, Cover):
        return given
    try:
        hours, levels = given
        if isinstance(levels, Mapping):
            return Cover(float(hours), dict(levels))
        by_node = zip(site.nodes, np.asarray(levels).tolist(), strict=True)
        return Cover(float(hours), {node.id: level for node, level in by_node if level != 0})
    except (TypeError, ValueError):
        text = (
            f"is {reprlib.repr(given)}, not hours and a level for each of {len(site.nodes):,} nodes"
        )
        raise InputError(Remark("", f"cover {number}", text)) from None


class _Replay:
    """It goes by the site, and shares nothing with the search."""

    def __init__(self, site: Site) -> None:
        coverage = Coverage(site)
        self._site, self._spots, self._problem = site, coverage.spots, Problem.of(site)
        self._index = {node.id: k for k, node in enumerate(site.nodes)}
        self._pairs = pairs = Pairs.of(listed_reaches(site, coverage))
        hardware = [site.hardware_of(node) for node in site.nodes]
        self._top = np.array([table.top_level for table in hardware])
        self._always_on = np.array([table.always_on for table in hardware], bool)
        on_mains = np.array([table.supply == "mains" for table in hardware], bool)
        self._slack_mah = _SLACK * np.array([table.capacity_mah for table in hardware])
        self._left_mah = np.where(on_mains, np.inf, self._problem.charge_mah)
        sun = self._problem.sun
        self._harvest_ma = sun.harvest_ma if sun else 0
        self._full_mah = np.where(on_mains, np.inf, sun.capacity_mah if sun else np.inf)
        able = np.bincount(pairs.target[self._left_mah[pairs.node] > 0], minlength=len(self._spots))
        self._needs, self._now_h = np.minimum(self._spots.needs, able), 0.0
        ranks = self._spots.priorities[able > 0]
        self._is_vital = self._spots.priorities == (ranks.min() if len(ranks) else 0)

    def run(self, cover: Cover, steps: Sequence[StepDown], place: str) -> None:
        def fault(text: str) -> InputError:
            return InputError(Remark("", place, text))

        if not 0 < cover.hours < math.inf:
            raise fault(f"lasts {cover.hours} hours")
        levels, pairs, spots = np.zeros(len(self._index), np.intp), self._pairs, self._spots
        for id, level in cover.levels.items():
            if id not in self._index or level not in range(self._top[self._index[id]] + 1):
                raise fault(f"there is no node {id!r} with a level {level}")
            levels[self._index[id]] = level
        needs, due_h = self._needs, self._now_h + _SLACK * (self._now_h + cover.hours)
        if fewer := {s.target: s.watchers for s in sorted(steps) if s.at_h <= due_h}:
            fewer |= {s.target: 0 for s in steps if s.at_h <= due_h and not s.watchers}
            kept = [fewer.get(id, MAX_WATCHERS) for id in spots.ids]
            needs = np.minimum(needs, np.maximum(kept, self._is_vital))
        count = np.bincount(pairs.target[pairs.level <= levels[pairs.node]], minlength=len(spots))
        if len(short := np.flatnonzero(count < needs)):
            verb = "has too few nodes on" if count[short].any() else "misses"
            raise fault(f"{verb} {some(spots.names(short))}")
        draw_ma = self._problem.draw_ma[
            np.arange(len(levels)), np.where(self._always_on, self._top, levels)
        ]
        spent_mah = cover.hours * (draw_ma - self._harvest_ma)
        self._left_mah = np.minimum(self._left_mah - spent_mah, self._full_mah)
        if len(flat := np.flatnonzero((levels > 0) & (self._left_mah < -self._slack_mah))):
            raise fault(f"runs {some([self._site.nodes[k].id for k in flat])} past flat")
        self._now_h += cover.hours

    def run_for_ever(self, covers: Sequence[Cover], steps: Sequence[StepDown]) -> None:
        """A cycle can go on if no node in it has less after one more turn than before."""
        before_mah = self._left_mah
        for cover in covers:
            self.run(cover, steps, "the covers that repeat")
        used = sorted({self._index[id] for cover in covers for id, k in cover.levels.items() if k})
        if flat := [k for k in used if self._left_mah[k] < before_mah[k] - self._slack_mah[k]]:
            names = some([self._site.nodes[k].id for k in flat])
            raise InputError(Remark("", "the covers that repeat", f"run down {names}"))
