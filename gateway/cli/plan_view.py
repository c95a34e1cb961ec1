"""A plan as a person reads it."""

import math
from collections.abc import Sequence

from gateway.analysis.expected import Expected
from gateway.cli.output import print_table, say, warn
from gateway.model.plan import Cover, Plan, reaches
from gateway.model.problem import Problem
from gateway.model.settings import ScheduleSettings
from gateway.model.words import count, duration, some, step_downs_in_words
from gateway.schedule.registry import fallback_warning

_ROWS = 25


def warn_of_shortfalls(problem: Problem, plan: Plan) -> None:
    if plan.unreachable:
        partly = set(problem.names(~problem.is_unreachable)) & set(problem.unreachable)
        names = [f"part of {id}" if id in partly else id for id in plan.unreachable]
        warn(f"no node can cover {some(names)}; left out of the plan")
    if few := problem.short_of_watchers:
        warn(
            f"too few nodes reach {some(few)} for the watchers needed; the plan uses all there are"
        )
    if problem.until_h and not reaches(plan, problem.until_h):
        who = "even the most vital targets last" if plan.later else "the field lasts"
        warn(
            f"{who} only {duration(plan.vital_h)}, and the date is {duration(problem.until_h)} away"
        )


def show_plan(
    plan: Plan, until_h: float | None, expected: Expected, schedule: ScheduleSettings
) -> None:
    if not (covers := (*plan.covers, *plan.later)):
        say("No node can cover any target, so there is no plan; `motegate check` says more.")
        return
    _show_covers(covers)
    say()
    # If another stood in for it, a warning has named both.
    is_as_asked = not (plan.fallback or fallback_warning(schedule))
    if is_as_asked and schedule.scheduler != ScheduleSettings.scheduler:
        say(f"Planned by the scheduler `{schedule.scheduler}`.")
    size = f"{count(len(covers), 'cover')} and {count(plan.level_changes, 'level change')}"
    if plan.repeats:
        cycle = duration(sum(cover.hours for cover in covers[-plan.repeats :]))
        again = f"{plan.repeats} repeat every {cycle}" if plan.repeats > 1 else "stays"
        say(f"The field lasts without end, in {size}: the last {again}.")
        return
    if plan.later:
        say(f"Lifetime {duration(plan.lifetime_h)}. With what follows, the plan has {size}.")
    else:
        say(f"Lifetime {duration(plan.lifetime_h)}, in {size}.")
    is_for_date = bool(until_h and plan.lifetime_h < until_h and plan.later)
    reaches_date = bool(until_h and reaches(plan, until_h))
    if 0 < plan.bound_h < math.inf:
        aim = "reach the date" if reaches_date else "last as long"
        given = f" and lets the most vital {aim}" if is_for_date else ""
        say(
            f"That is {plan.lifetime_h / plan.bound_h:.2%} of the bound: "
            f"no schedule outlasts {duration(plan.bound_h)}{given}."
        )
    if plan.lifetime_h:
        _show_expected(expected)
    if until_h and plan.lifetime_h >= until_h:
        only = "" if expected.outdoors_h >= until_h else ", but only in this ideal plan"
        say(f"Every need is met until the date, which is {duration(until_h)} away{only}.")
    if plan.later:
        lasts = f"last for {duration(plan.vital_h)}"
        if until_h and is_for_date and reaches_date:
            lasts = f"reach the date, after {duration(until_h)}"
        say(f"It then steps down, and the most vital targets {lasts}:")
        _show_steps(plan)


def _show_covers(covers: Sequence[Cover]) -> None:
    rows, start_h, before = [], 0.0, dict[str, int]()
    for number, cover in enumerate(covers[:_ROWS], 1):
        after = dict.fromkeys(before, 0) | dict(cover.levels)
        changes = [f"{node}={level}" for node, level in after.items() if before.get(node) != level]
        times = duration(start_h), duration(cover.hours)
        rows.append((str(number), *times, str(len(cover.levels)), some(changes, 6)))
        start_h, before = start_h + cover.hours, dict(cover.levels)
    print_table((">cover", ">starts", ">lasts", ">nodes on", "new levels"), rows)
    if len(covers) > _ROWS:
        say(f"... and {len(covers) - _ROWS} more; --csv and --json give them all")


def _show_expected(expected: Expected) -> None:
    life = duration(expected.outdoors_h)
    if expected.differ:
        life += f" on voltages outdoors, or {duration(expected.indoors_h)} indoors"
    say(
        f"In the field, expect about {life}. That allows for the reserve, handovers and "
        "doubtful readings, and assumes the tables' draws, a good link and no failures."
    )


def _show_steps(plan: Plan) -> None:
    by_time: dict[str, dict[str, int]] = {}
    for step in plan.step_downs:
        by_time.setdefault(duration(step.at_h), {})[step.target] = step.watchers
    for when, watchers in list(by_time.items())[:_ROWS]:
        say(f"  after {when}, {step_downs_in_words(watchers)}")
    if len(by_time) > _ROWS:
        say("  ... and more; --json gives them all")
    if not by_time:
        say("  no target is given up before that")
