"""Cutting, scaling and unrolling the sequence of covers in a plan."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, cycle, islice

from gateway.model.plan import Cover, Plan

UNCHANGING = Plan((Cover(24, {}),), math.inf, repeats=1)
"""The plan of a field that needs no battery: one empty cover, repeated without end."""

_MOST_UNROLLED = 20_000  # covers, which is longer than anyone plans


def hours_of(covers: Iterable[Cover]) -> float:
    return math.fsum(cover.hours for cover in covers)


def unrolled(plan: Plan) -> Iterator[Cover]:
    """All the plan's covers in turn, with its cycle written out if it has one."""
    covers = (*plan.covers, *plan.later)
    if plan.repeats == 1:
        return chain(covers[:-1], [Cover(math.inf, covers[-1].levels)])
    repeated = covers[len(covers) - plan.repeats :]
    return chain(covers, islice(cycle(repeated), _MOST_UNROLLED))


def first_hours(covers: Iterable[Cover], hours: float) -> tuple[Cover, ...]:
    """The covers that fill the first `hours`, with the last one cut to fit."""
    kept = []
    for cover in covers:
        if hours <= 1e-12 * cover.hours < math.inf or hours <= 0:  # only rounding is left
            break
        kept.append(cover if cover.hours <= hours else Cover(hours, cover.levels))
        hours -= cover.hours
    return tuple(kept)


def scaled_to(covers: tuple[Cover, ...], hours: float) -> tuple[Cover, ...]:
    """The same covers in the same proportions, lasting `hours` together."""
    whole_h = hours_of(covers)
    return tuple(Cover(cover.hours * hours / whole_h, cover.levels) for cover in covers)


def plan_after(plan: Plan, passed_h: float) -> Plan:
    """What is left of the plan after `passed_h`, which must be within its first cycle."""
    left_h, parts = passed_h, []
    for covers in (plan.covers, plan.later):
        kept = []
        for cover in covers:
            if cover.hours > left_h:
                kept.append(Cover(cover.hours - left_h, cover.levels))
            left_h = max(left_h - cover.hours, 0)
        parts.append(tuple(kept))
    repeated = plan.covers[len(plan.covers) - plan.repeats :]
    if passed_h > hours_of(plan.covers) - hours_of(repeated):
        parts[0] += repeated  # the cycle has begun, and a plan must end with a whole one
    return replace(
        plan,
        covers=parts[0],
        later=parts[1],
        bound_h=max(plan.bound_h - passed_h, 0),
        step_downs=tuple(s._replace(at_h=max(s.at_h - passed_h, 0)) for s in plan.step_downs),
    )
