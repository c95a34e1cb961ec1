"""`motegate plan`."""

from pathlib import Path

import click

from gateway.cli import options
from gateway.cli.output import print_json, print_table, say, warn
from gateway.model.problem import Problem
from gateway.model.words import duration, some
from gateway.schedule.interface import Budget
from gateway.schedule.registry import make_scheduler


@click.command("plan", epilog="Example: motegate plan site.toml --seconds 30")
@options.site_argument
@options.scheduler_option
@options.seed_option
@options.seconds_option
@options.json_option
def command(
    site_file: Path, scheduler: str | None, seed: int, seconds: float | None, as_json: bool
) -> None:
    """Plan a field's whole life, offline, from its node file."""
    site = options.load_site(site_file, scheduler)
    budget = Budget(seconds or site.schedule.budget_s)
    plan = make_scheduler(site.schedule, seed).plan(Problem.of(site), budget)
    if plan.unreachable:
        warn(f"no node can cover {some(plan.unreachable)}; left out of the plan")
    if as_json:
        print_json(plan.as_json())
        return
    rows = [
        (duration(c.hours), some([f"{n}={k}" for n, k in c.levels.items()])) for c in plan.covers
    ]
    print_table((">lasts", "levels"), rows)
    say(f"Lifetime {duration(plan.lifetime_h)}; no schedule outlasts {duration(plan.bound_h)}.")
