"""The Python interface: a site from arrays or a file, its plan, and a check of any plan."""

import contextlib
import dataclasses
import math
import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gateway.model.errors import InputError, Remark
from gateway.model.geometry import Position
from gateway.model.plan import Cover, Plan
from gateway.model.problem import Problem, listed_reaches
from gateway.model.settings import ScheduleSettings
from gateway.model.site import DEFAULT_HW, Hardware, Node, Site, Target
from gateway.model.words import some
from gateway.readers.schema import validate
from gateway.readers.settings import clashes
from gateway.readers.site import read_site
from gateway.schedule.interface import Budget
from gateway.schedule.own.instance import Function
from gateway.schedule.own.names import is_own, resolved
from gateway.schedule.registry import SCHEDULERS, fallback_warning, make_scheduler, supervised

_SLACK = 1e-7  # of a battery: the rounding that a plan is forgiven


def load_site(path: str | os.PathLike[str]) -> Site:
    """Read a site file. Raises InputError with every mistake, and warns as `check` would."""
    reading = read_site(Path(path))
    for remark in reading.warnings:
        warnings.warn(str(remark), stacklevel=2)
    return reading.site


def make_site(
    nodes: ArrayLike,
    targets: ArrayLike,
    *,
    range_m: Sequence[float],
    draw_ma: Sequence[float],
    capacity_mah: float = 1,
    sleep_ma: float = 0,
    pct: ArrayLike = 100,
) -> Site:
    """A site with no reserve, from rows of x, y and perhaps z. Raises InputError.

    Nodes are named n1, n2, ... and targets t1, t2, ... `pct` is one charge for all, or one each.
    """
    table = {
        "range_m": range_m,
        "draw_ma": draw_ma,
        "capacity_mah": capacity_mah,
        "sleep_ma": sleep_ma,
    }
    plain = {key: np.asarray(value).tolist() for key, value in table.items()}
    keys = validate({"targets": "-", "hardware": {DEFAULT_HW: plain}}, Path("make_site"))
    if mistakes := [Remark("make_site", *clash) for clash in clashes(keys)]:
        raise InputError(*mistakes)
    node_at, target_at = _positions(nodes, "nodes"), _positions(targets, "targets")
    charges = np.asarray(pct, float)
    if charges.shape not in ((), (len(node_at),)) or not ((charges >= 0) & (charges <= 100)).all():
        raise InputError(Remark("make_site", "pct", "give one number from 0 to 100, or one a node"))
    pcts = np.broadcast_to(charges, len(node_at)).tolist()
    return Site(
        name="arrays",
        targets=tuple(Target(f"t{k + 1}", at) for k, at in enumerate(target_at)),
        nodes=tuple(Node(f"n{k + 1}", at, pcts[k]) for k, at in enumerate(node_at)),
        hardware={DEFAULT_HW: Hardware(**keys["hardware"][DEFAULT_HW])},
        schedule=ScheduleSettings(reserve_pct=0),
    )


def plan_site(
    site: Site,
    *,
    scheduler: str | Function | None = None,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
) -> Plan:
    """The site's whole life. With `iterations` and no `seconds`, a seed always gives one plan.

    `scheduler` is a name, or a function of an `Instance`. If a researcher's own fails, this warns,
    and gives the default's plan.
    """
    chosen = scheduler or site.schedule.scheduler
    try:
        chosen = chosen if callable(chosen) else resolved(str(chosen), Path(), SCHEDULERS)
    except ValueError as error:
        raise InputError(Remark("", "scheduler", str(error))) from None
    if seconds is None and iterations is None:
        seconds = site.schedule.budget_s
    if callable(chosen) or is_own(chosen):
        with contextlib.closing(supervised(chosen, site.schedule, seed)) as own:
            plan = own.plan(Problem.of(site), Budget(seconds, iterations))
        if plan.fallback:
            warnings.warn(plan.fallback, stacklevel=2)
        return plan
    settings = dataclasses.replace(site.schedule, scheduler=chosen)
    if warning := fallback_warning(settings):
        warnings.warn(warning, stacklevel=2)
    planner, problem = make_scheduler(settings, seed), Problem.of(site)
    return planner.plan(problem, Budget(seconds, iterations))


def check_plan(site: Site, plan: Plan | Sequence[Cover]) -> float:
    """Replay covers in order, and return their hours. Raises InputError at the first fault.

    Each must cover every reachable target, and none may run a node into its reserve.
    """
    problem, reaches = Problem.of(site), listed_reaches(site)
    index = {node.id: k for k, node in enumerate(site.nodes)}
    slack_mah = _SLACK * np.array([site.hardware_of(node).capacity_mah for node in site.nodes])
    left_mah = problem.charge_mah.copy()
    covers = plan.covers if isinstance(plan, Plan) else plan
    for number, cover in enumerate(covers, 1):

        def fault(text: str, number: int = number) -> InputError:
            return InputError(Remark("", f"cover {number}", text))

        if not 0 < cover.hours < math.inf:
            raise fault(f"lasts {cover.hours} hours")
        levels = np.zeros(len(index), np.intp)
        bare = np.bincount(problem.pairs.target, minlength=len(site.targets)) > 0
        for id, level in cover.levels.items():
            if id not in index or level not in range(
                site.hardware_of(site.nodes[index[id]]).top_level + 1
            ):
                raise fault(f"there is no node {id!r} with a level {level}")
            levels[index[id]], reach = level, reaches[index[id]]
            bare[reach.target[reach.level <= level]] = False
        if bare.any():
            raise fault(f"misses {some([site.targets[k].id for k in np.flatnonzero(bare)])}")
        left_mah -= cover.hours * problem.draw_ma[np.arange(len(levels)), levels]
        if len(flat := np.flatnonzero((levels > 0) & (left_mah < -slack_mah))):
            raise fault(f"runs {some([site.nodes[k].id for k in flat])} past flat")
    return math.fsum(cover.hours for cover in covers)


def _positions(rows: ArrayLike, name: str) -> list[Position]:
    try:
        array = np.asarray(rows, float)
    except (TypeError, ValueError):
        array = np.zeros(0)
    if array.ndim != 2 or array.shape[1] not in (2, 3) or not np.isfinite(array).all():
        raise InputError(Remark("make_site", name, "give a row of x, y or x, y, z for each"))
    return [Position(*row) for row in array.tolist()]
