"""The checks of a scheduler's answer: first its form, then that it can be run."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from gateway.model.coverage import Floats
from gateway.model.plan import Cover
from gateway.model.words import some
from gateway.schedule.own.instance import Instance
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.options import Levels, Options
from gateway.schedule.tables.timetable import Timetable

_SLACK = 1e-7  # of the fullest battery: a plan may overspend by so much, and is then cut to fit


class SchedulerError(Exception):
    """What a scheduler did wrong, in words that follow its name."""


class Answer(NamedTuple):
    """A scheduler's covers in order: `hours` by cover, and `levels` by cover and node."""

    hours: Floats
    levels: Levels


def parse_answer(covers: object, instance: Instance) -> Answer:
    """Whatever a scheduler returned, as arrays. Raises SchedulerError at the first fault."""
    if not isinstance(covers, Iterable):
        raise SchedulerError(f"returned {reprlib.repr(covers)}, not a list of (hours, levels)")
    index = {node: k for k, node in enumerate(instance.nodes)}
    top = np.isfinite(instance.draw_ma).sum(axis=1) - 1
    all_hours, rows = [], []
    for number, cover in enumerate(covers, 1):
        if number > instance.max_covers:
            raise SchedulerError(
                f"gave over {instance.max_covers:,} covers, the most for this field"
            )
        try:
            hours, given = (cover.hours, cover.levels) if isinstance(cover, Cover) else cover
        except (TypeError, ValueError):
            raise _wrong(number, f"is {reprlib.repr(cover)}, not (hours, levels)") from None
        if not (isinstance(hours, Real) and 0 < float(hours) < math.inf):
            shown = hours if isinstance(hours, Real) else reprlib.repr(hours)
            raise _wrong(number, f"lasts {shown} hours, not a finite number above 0")
        levels = _row(given, index, number)
        if len(bad := np.flatnonzero((levels < 0) | (levels > top) | (levels != levels.round()))):
            node, level = instance.nodes[bad[0]], levels[bad[0]]
            raise _wrong(number, f"gives {node} level {level:g}, and it has 0 to {top[bad[0]]}")
        all_hours.append(float(hours))
        rows.append(levels.astype(np.int8))
    if not rows:
        raise SchedulerError(f"gave no cover in its {instance.seconds:.3g} s")
    return Answer(np.array(all_hours), np.array(rows))


def check_answer(answer: Answer, options: Options, charge_mah: Floats) -> Timetable:
    """Replay the covers as `check_plan` does. Raises SchedulerError at the first fault."""
    problem, left_mah = options.problem, charge_mah + _SLACK * charge_mah.max()
    for number, (hours, levels) in enumerate(zip(*answer, strict=True), 1):
        with np.errstate(over="ignore"):
            left_mah -= hours * options.draws_ma(levels)
        if len(flat := np.flatnonzero((levels > 0) & (left_mah < 0))):
            sleep = ", with sleep counted" if options.sleep_ma[flat].any() else ""
            raise _wrong(number, f"runs {some([problem.nodes[k] for k in flat])} past flat{sleep}")
        if (short := Covers.of(options, levels[None]).short[0] > 0).any():
            missed = some([problem.targets[k] for k in np.sort(options.problem_target[short])])
            verb = "has too few nodes on" if options.need[short].max() > 1 else "misses"
            raise _wrong(number, f"{verb} {missed}")
    # A node that is held is in no pair, and must not be woken.
    useful = np.minimum(answer.levels, options.top_level.astype(np.int8))
    return Timetable(options, useful, answer.hours)


def _row(given: Any, index: dict[str, int], number: int) -> Floats:
    if isinstance(given, Mapping):
        if unknown := [node for node in given if node not in index]:
            raise _wrong(number, f"names {reprlib.repr(unknown[0])}, which is no node's id")
        given = [given.get(node, 0) for node in index]
    try:
        levels = np.asarray(given)
    except (TypeError, ValueError):
        levels = np.array(None)
    if levels.dtype.kind not in "biuf":
        raise _wrong(number, f"has the levels {reprlib.repr(given)}, which are not numbers")
    if levels.shape != (len(index),):
        raise _wrong(number, f"has levels of shape {levels.shape}, for {len(index):,} nodes")
    return levels.astype(float)


def _wrong(number: int, text: str) -> SchedulerError:
    return SchedulerError(f"gave a wrong plan: cover {number} {text}")
