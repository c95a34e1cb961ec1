"""`motegate plan`."""

from pathlib import Path

import click

from gateway.analysis.expected import expected_life
from gateway.analysis.exports import plan_rows
from gateway.analysis.figures import check_figure
from gateway.cli import options
from gateway.cli.output import print_json, warn
from gateway.cli.output_files import check_outputs, writing
from gateway.cli.plan_view import show_plan, warn_of_shortfalls
from gateway.cli.progress import progress
from gateway.cli.site_access import hours_to_date, load_field
from gateway.model.json_values import finite
from gateway.model.problem import Problem
from gateway.model.spreadsheet import write_csv
from gateway.schedule.interface import Budget
from gateway.schedule.registry import make_scheduler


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
    site = load_field(site_file, scheduler)
    if plot:
        check_figure(plot)
    check_outputs({"--csv": csv_file, "--plot": plot}, site_file)
    if seconds is None and iterations is None:
        seconds = site.schedule.budget_s
    until_h = hours_to_date(site, until_h)
    planner, problem = make_scheduler(site.schedule, seed), Problem.of(site, until_h)
    with progress("Planning") as tell:
        budget = Budget(seconds, iterations)
        budget.progress = lambda hours, bound_h: tell(
            hours / bound_h, f"{hours / bound_h:.1%} of the bound"
        )
        plan = planner.plan(problem, budget)
    if plan.fallback:
        warn(plan.fallback)
    warn_of_shortfalls(problem, plan)
    expected = expected_life(site, problem, plan, budget)
    if as_json:
        lives = {"expected_h": expected.outdoors_h, "expected_indoors_h": expected.indoors_h}
        print_json(plan.as_json() | {key: finite(hours) for key, hours in lives.items()})
    else:
        show_plan(plan, until_h, expected, site.schedule)
    if csv_file:
        with writing(csv_file), csv_file.open("w", encoding="utf-8", newline="") as file:
            write_csv(file, plan_rows(plan))
    if plot:
        from gateway.analysis.plot import plot_plan

        with writing(plot):
            plot_plan(site, plan, plot)
