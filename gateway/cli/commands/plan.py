"""`motegate plan`."""

from pathlib import Path

import click

from gateway.analysis.exports import plan_rows
from gateway.analysis.figures import check_figure
from gateway.cli import options
from gateway.cli.output import print_json, print_table, progress, say, warn, writing
from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.model.spreadsheet import write_csv
from gateway.model.words import count, duration, some
from gateway.schedule.interface import Budget
from gateway.schedule.registry import make_scheduler

_ROWS = 25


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
@click.option("--plot", type=options.FILE, help="Draw the plan to this .png or .svg.")
@click.option("--csv", "csv_file", type=options.FILE, help="Write every cover to this file.")
@options.json_option
def command(
    site_file: Path,
    scheduler: str | None,
    seed: int,
    seconds: float | None,
    iterations: int | None,
    plot: Path | None,
    csv_file: Path | None,
    as_json: bool,
) -> None:
    """Plan a field's whole life, offline, from its node file."""
    site = options.load_field(site_file, scheduler)
    if plot:
        check_figure(plot)
    if seconds is None and iterations is None:
        seconds = site.schedule.budget_s
    planner, problem = make_scheduler(site.schedule, seed), Problem.of(site)
    with progress("Planning") as tell:
        budget = Budget(seconds, iterations)
        budget.progress = lambda hours, bound_h: tell(
            hours / bound_h, f"{hours / bound_h:.1%} of the bound"
        )
        plan = planner.plan(problem, budget)
    if plan.fallback:
        warn(plan.fallback)
    if plan.unreachable:
        warn(f"no node can cover {some(plan.unreachable)}; left out of the plan")
    if as_json:
        print_json(plan.as_json())
    else:
        _show(plan)
    if csv_file:
        with writing(csv_file), csv_file.open("w", encoding="utf-8", newline="") as file:
            write_csv(file, plan_rows(plan))
    if plot:
        from gateway.analysis.plot import plot_plan

        with writing(plot):
            plot_plan(site, plan, plot)


def _show(plan: Plan) -> None:
    if not plan.covers:
        say("No node can cover any target, so there is no plan; `motegate check` says more.")
        return
    rows, start_h, before = [], 0.0, dict[str, int]()
    for number, cover in enumerate(plan.covers[:_ROWS], 1):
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
    if len(plan.covers) > _ROWS:
        say(f"... and {len(plan.covers) - _ROWS} more; --csv and --json give them all")
    say()
    say(
        f"Lifetime {duration(plan.lifetime_h)}, "
        f"in {count(len(plan.covers), 'cover')} and {count(plan.level_changes, 'level change')}."
    )
    say(
        f"That is {plan.lifetime_h / plan.bound_h:.2%} of the bound: "
        f"no schedule outlasts {duration(plan.bound_h)}."
    )
