"""From the SITE that a command is given, to the site, its date or its running gateway."""

import dataclasses
import time
from pathlib import Path

from gateway.admin.client import Client
from gateway.cli.output import warn
from gateway.model.dates import hours_until
from gateway.model.errors import InputError, Remark
from gateway.model.site import Site
from gateway.readers.site import read_site, read_state_dir
from gateway.schedule.registry import fallback_warning


def hours_to_date(site: Site, until_h: float | None) -> float | None:
    """The hours until `--until` if that is given, or else until the site's own date, if any."""
    until = site.schedule.until
    if until_h is None and until and (until_h := hours_until(until, time.time())) is None:
        warn(f"the site's date, {until:%Y-%m-%d %H:%M}, has passed, and is ignored")
    return until_h


def read_and_warn(site_file: Path, scheduler: str | None = None) -> Site:
    """Read a site, show its warnings, and apply `--scheduler`."""
    reading = read_site(site_file)
    site = reading.site
    schedule = dataclasses.replace(site.schedule, scheduler=scheduler or site.schedule.scheduler)
    for warning in filter(None, (*reading.warnings, fallback_warning(schedule))):
        warn(str(warning))
    return dataclasses.replace(site, schedule=schedule)


def load_field(site_file: Path, scheduler: str | None = None) -> Site:
    """As `read_and_warn`, for a command that needs to know where the nodes are."""
    site = read_and_warn(site_file, scheduler)
    if not any(site.coverage is not None or node.position for node in site.nodes):
        cure = 'this command needs a file of nodes and their positions; add `nodes = "nodes.csv"`'
        raise InputError(Remark(str(site_file), "nodes", cure))
    return site


def gateway_of(site_file: Path) -> Client:
    """The site's running gateway. It can be reached even while the site file has mistakes."""
    return Client(read_state_dir(site_file))
