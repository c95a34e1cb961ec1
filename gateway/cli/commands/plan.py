"""`motegate plan`."""

import math
from pathlib import Path

import click

from gateway.analysis.expected import Expected, expected_life
from gateway.analysis.exports import plan_rows
from gateway.analysis.figures import check_figure
from gateway.cli import options
from gateway.cli.output import print_json, print_table, progress, say, warn, writing
from gateway.cli.output_files import check_outputs
from gateway.model.plan import Plan, finite
from gateway.model.problem import Problem
from gateway.model.spreadsheet import write_csv
from gateway.model.words import count, duration, some, step_downs_in_words
from gateway.schedule.interface import Budget
from gateway.schedule.registry import make_scheduler

_ROWS = 25
_TO_EXPECT = 0.2  # of the search's time, more, for the life to expect


@click.command("plan", epilog="Example: motegate plan site.toml --seconds 30 --plot plan.png")
@options.site_argument
@options.scheduler_option
@options.seed_option
@options.seconds_option
@click.option(
    "--iterations",
    type=click.IntRange(0),
    metavar="N",
    help="Stop by work, not by the clock, so that a seed always gives the same plan.",
)
@options.until_option
@click.option("--plot", type=options.FILE, help="Draw the plan to this .png or .svg.")
@click.option("--csv", "csv_file", type=options.FILE, help="Write every cover to this file.")
@options.json_option
def command(
    site_file: Path,
    scheduler: str | None,
    seed: int,
    seconds: float | None,
    iterations: int | None,
    until_h: float | None,
    plot: Path | None,
    csv_file: Path | None,
    as_json: bool,
) -> None:
    """Plan a field's whole life, offline, from its node file, and say what life to expect."""
    site = options.load_field(site_file, scheduler)
    if plot:
        check_figure(plot)
    check_outputs({"--csv": csv_file, "--plot": plot}, site_file)
    if seconds is None and iterations is None:
        seconds = site.schedule.budget_s
    until_h = options.hours_to_date(site, until_h)
    planner, problem = make_scheduler(site.schedule, seed), Problem.of(site, until_h)
    with progress("Planning") as tell:
        budget = Budget(seconds, iterations)
        budget.progress = lambda hours, bound_h: tell(
            hours / bound_h, f"{hours / bound_h:.1%} of the bound"
        )
        plan = planner.plan(problem, budget)
    if plan.fallback:
        warn(plan.fallback)
    _warn_of_shortfalls(problem, plan)
    expected = expected_life(
        site, problem, plan, Budget(seconds and _TO_EXPECT * seconds, iterations)
    )
    if as_json:
        lives = {"expected_h": expected.outdoors_h, "expected_indoors_h": expected.indoors_h}
        print_json(plan.as_json() | {key: finite(hours) for key, hours in lives.items()})
    else:
        _show(plan, until_h, expected)
    if csv_file:
        with writing(csv_file), csv_file.open("w", encoding="utf-8", newline="") as file:
            write_csv(file, plan_rows(plan))
    if plot:
        from gateway.analysis.plot import plot_plan

        with writing(plot):
            plot_plan(site, plan, plot)


def _warn_of_shortfalls(problem: Problem, plan: Plan) -> None:
    if plan.unreachable:
        partly = set(problem.names(~problem.is_unreachable)) & set(problem.unreachable)
        names = [f"part of {id}" if id in partly else id for id in plan.unreachable]
        warn(f"no node can cover {some(names)}; left out of the plan")
    if few := problem.short_of_watchers:
        warn(
            f"too few nodes reach {some(few)} for the watchers needed; the plan uses all there are"
        )
    if problem.until_h and plan.vital_h < problem.until_h * (1 - 1e-6):
        who = "even the most vital targets last" if plan.later else "the field lasts"
        warn(
            f"{who} only {duration(plan.vital_h)}, and the date is {duration(problem.until_h)} away"
        )


def _show(plan: Plan, until_h: float | None, expected: Expected) -> None:
    if not (covers := (*plan.covers, *plan.later)):
        say("No node can cover any target, so there is no plan; `motegate check` says more.")
        return
    rows, start_h, before = [], 0.0, dict[str, int]()
    for number, cover in enumerate(covers[:_ROWS], 1):
        after = dict.fromkeys(before, 0) | dict(cover.levels)
        changes = [f"{node}={level}" for node, level in after.items() if before.get(node) != level]
        rows.append(
            (
                str(number),
                duration(start_h),
                duration(cover.hours),
                str(len(cover.levels)),
                some(changes, 6),
            )
        )
        start_h, before = start_h + cover.hours, dict(cover.levels)
    print_table((">cover", ">starts", ">lasts", ">nodes on", "new levels"), rows)
    if len(covers) > _ROWS:
        say(f"... and {len(covers) - _ROWS} more; --csv and --json give them all")
    say()
    size = f"{count(len(covers), 'cover')} and {count(plan.level_changes, 'level change')}"
    if plan.repeats:
        cycle = duration(sum(cover.hours for cover in covers[-plan.repeats :]))
        again = (
            f"the last {plan.repeats} repeat every {cycle}"
            if plan.repeats > 1
            else "the last stays"
        )
        say(f"The field lasts without end, in {size}: {again}.")
        return
    say(f"Lifetime {duration(plan.lifetime_h)}, in {size}.")
    if 0 < plan.bound_h < math.inf:
        given = " and lets the most vital reach the date" * bool(
            until_h and plan.lifetime_h < until_h and plan.later
        )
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
        if until_h and plan.vital_h >= until_h * (1 - 1e-6) and plan.lifetime_h < until_h:
            lasts = f"reach the date, after {duration(until_h)}"
        say(f"It then steps down, and the most vital targets {lasts}:")
        _show_steps(plan)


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
