"""The Python interface: a site from or to its files, and its plan."""

import contextlib
import dataclasses
import math
import os
import time
import warnings
from pathlib import Path

from gateway.analysis.site_files import write_site
from gateway.model.dates import hours_until
from gateway.model.errors import InputError, Remark, reason, refusal
from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.model.site import Site
from gateway.readers.site import read_site
from gateway.schedule.interface import Budget
from gateway.schedule.own.instance import Function, Instance
from gateway.schedule.own.names import is_own, resolved
from gateway.schedule.registry import SCHEDULERS, fallback_warning, make_scheduler, supervised

_SAVED = ("site.toml", "nodes.csv", "targets.csv")


def load_site(path: str | os.PathLike[str]) -> Site:
    """Read a site file. Raises InputError with every mistake, and warns as `check` would."""
    reading = read_site(Path(path))
    for remark in reading.warnings:
        warnings.warn(str(remark), stacklevel=2)
    return reading.site


def save_site(site: Site, folder: str | os.PathLike[str]) -> Path:
    """Write a site from `make_site` as files, and return its site file. It overwrites nothing."""
    if site.path:
        raise refusal(f"this site has files already; copy {site.path} and those that it names")
    folder = Path(folder)
    if taken := [name for name in _SAVED if os.path.lexists(folder / name)]:
        raise InputError(Remark(str(folder / taken[0]), "", "exists already; name another folder"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return write_site(dataclasses.replace(site, name=folder.resolve().name), folder)
    except OSError as error:
        raise InputError(Remark(str(folder), "", f"cannot be written: {reason(error)}")) from None


def make_instance(
    site: Site,
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    until_h: float | None = None,
) -> Instance:
    """The first `Instance` that `plan_site` would give to a scheduler, to call one directly."""
    from gateway.schedule.own.preview import first_instance

    problem, budget = _problem(site, until_h), _budget(site, seconds, iterations)
    if instance := first_instance(problem, budget, site.schedule.budget_s, seed):
        return instance
    raise refusal("there is nothing to schedule: no target needs a battery node that can reach it")


def plan_site(
    site: Site,
    *,
    scheduler: str | Function | None = None,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    until_h: float | None = None,
) -> Plan:
    """The site's whole life. With `iterations` and no `seconds`, a seed always gives one plan.

    `scheduler` is a name, or a function of an `Instance`. If a researcher's own fails, this warns,
    and gives the default's plan. `until_h` is the time to the date, if not to the site's own.
    """
    chosen = scheduler or site.schedule.scheduler
    try:
        chosen = chosen if callable(chosen) else resolved(str(chosen), Path(), SCHEDULERS)
    except ValueError as error:
        raise InputError(Remark("", "scheduler", str(error))) from None
    problem = _problem(site, until_h)
    if callable(chosen) or is_own(chosen):
        with contextlib.closing(supervised(chosen, site.schedule, seed)) as own:
            plan = own.plan(problem, _budget(site, seconds, iterations))
        if plan.fallback:
            warnings.warn(plan.fallback, stacklevel=2)
        return plan
    settings = dataclasses.replace(site.schedule, scheduler=chosen)
    if warning := fallback_warning(settings):
        warnings.warn(warning, stacklevel=2)
    planner = make_scheduler(settings, seed)
    return planner.plan(problem, _budget(site, seconds, iterations))


def _problem(site: Site, until_h: float | None) -> Problem:
    if until_h is None:
        until_h = hours_until(site.schedule.until, time.time())
    elif not 0 < until_h < 1e9:
        raise InputError(Remark("", "until_h", "give a number of hours above 0"))
    return Problem.of(site, until_h)


def _budget(site: Site, seconds: float | None, iterations: int | None) -> Budget:
    if seconds is None and iterations is None:
        seconds = site.schedule.budget_s
    elif seconds is not None and math.isnan(seconds):
        raise InputError(Remark("", "seconds", "give a number"))
    return Budget(seconds, iterations)
