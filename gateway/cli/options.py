"""Arguments and options that several commands have, spelled once."""

import dataclasses
from pathlib import Path

import click

from gateway.cli.output import warn
from gateway.model.site import Site
from gateway.readers.site import read_site
from gateway.schedule.registry import SCHEDULERS

POSITIVE = click.FloatRange(0, 1e12, min_open=True)

site_argument = click.argument("site_file", metavar="SITE", type=click.Path(path_type=Path))
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
seed_option = click.option(
    "--seed", type=click.IntRange(0), default=0, metavar="N", help="Seed of every random choice."
)
scheduler_option = click.option(
    "--scheduler", type=click.Choice(SCHEDULERS), help="Use this one, not the site's."
)
seconds_option = click.option(
    "--seconds", type=POSITIVE, metavar="S", help="The longest search, if not the site's budget_s."
)


def load_site(site_file: Path, scheduler: str | None = None) -> Site:
    """Read a site, show its warnings, and apply `--scheduler`."""
    reading = read_site(site_file)
    for warning in reading.warnings:
        warn(str(warning))
    site = reading.site
    if scheduler is None:
        return site
    schedule = dataclasses.replace(site.schedule, scheduler=scheduler)
    return dataclasses.replace(site, schedule=schedule)
