"""Schedulers side by side: each run in a process of its own, one after another."""

import dataclasses
import math
import multiprocessing
import resource
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from gateway.analysis.replay import check_plan
from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.model.site import Site
from gateway.schedule.interface import Budget, Scheduler
from gateway.schedule.methods.ga_ts import GaTs
from gateway.schedule.own.supervisor import Supervisor
from gateway.schedule.registry import SCHEDULERS, make_scheduler
from gateway.schedule.replanning import Replanner
from gateway.schedule.search.generation import Operators
from sim_nodes.bench.usage import peak_mb

_ABLATIONS = {
    "ga-ts-without-ga": Operators(crossover=False, mutation=False),
    "ga-ts-without-tabu": Operators(tabu=False),
}
CONTENDERS = (SCHEDULERS[0], *_ABLATIONS, *SCHEDULERS[1:])
# `near_s` is the time to come within this share of the best life.
_NEAR = 0.99


class Run(NamedTuple):
    """`trace` has the seconds and the lifetime at each gain. `round_s` is a round with no news.

    A run with a `failure` has no figures.
    """

    lifetime_h: float
    bound_h: float
    trace: list[tuple[float, float]]
    seconds: float
    round_s: float
    level_changes: int
    peak_mb: float
    failure: str = ""


class Summary(NamedTuple):
    """Of one scheduler's runs on one kind of field. Shares are of the least bound that any proved.

    `share_sd` is the sample's standard deviation; None for a single run.
    `near_s` is the median time to 0.99 of the best that any found; None if most runs never got
    there.
    """

    scheduler: str
    share: float
    share_sd: float | None
    worst_share: float
    near_s: float | None
    seconds: float
    round_s: float
    level_changes: float
    peak_mb: float


class Failure(NamedTuple):
    """Stands for the summary of a scheduler that failed in any run."""

    scheduler: str
    failure: str


class Row(NamedTuple):
    """One run, for statistics of a researcher's own. After a `failure` it has no figures."""

    field: str
    seed: int
    scheduler: str
    lifetime_h: float | None = None
    bound_h: float | None = None
    share: float | None = None
    seconds: float | None = None
    level_changes: int | None = None
    failure: str = ""


def race(site: Site, names: Sequence[str], seconds: float, seed: int) -> Iterator[Run]:
    spawn = multiprocessing.get_context("spawn")
    for name in names:
        with ProcessPoolExecutor(1, spawn) as process:
            yield process.submit(_run, site, name, seconds, seed).result()


def rows_of(field: str, seed: int, names: Sequence[str], runs: Sequence[Run]) -> Iterator[Row]:
    """Of one race. Every row has the least bound that any of its runs proved."""
    bound_h = min(run.bound_h for run in runs)
    for name, run in zip(names, runs, strict=True):
        if run.failure:
            yield Row(field, seed, name, failure=run.failure)
        else:
            share = _share(run, bound_h)
            yield Row(
                field, seed, name, run.lifetime_h, bound_h, share, run.seconds, run.level_changes
            )


def summarise(names: Sequence[str], races: Sequence[Sequence[Run]]) -> list[Summary | Failure]:
    bounds_h = [min(run.bound_h for run in runs) for runs in races]
    bests_h = [max(run.lifetime_h for run in runs) for runs in races]
    summaries: list[Summary | Failure] = []
    for name, runs in zip(names, zip(*races, strict=True), strict=True):
        if failures := [run.failure for run in runs if run.failure]:
            summaries.append(
                Failure(name, f"in {len(failures)} of {len(runs)} runs, {failures[0]}")
            )
            continue
        shares = [_share(run, bound_h) for run, bound_h in zip(runs, bounds_h, strict=True)]
        near_s = median(
            next((at for at, hours in run.trace if hours >= _NEAR * best_h), math.inf)
            for run, best_h in zip(runs, bests_h, strict=True)
        )
        summaries.append(
            Summary(
                name,
                fmean(shares),
                float(np.std(shares, ddof=1)) if len(shares) > 1 else None,
                min(shares),
                near_s if near_s < math.inf else None,
                fmean(run.seconds for run in runs),
                median(run.round_s for run in runs),
                fmean(run.level_changes for run in runs),
                max(run.peak_mb for run in runs),
            )
        )
    return summaries


def _share(run: Run, bound_h: float) -> float:
    """A life without end meets its bound, and a field out of all reach has no share."""
    return 1.0 if run.lifetime_h == math.inf else run.lifetime_h / (bound_h or math.inf)


def _failed(plan: Plan) -> Run:
    return Run(0, math.inf, [], 0, 0, 0, 0, plan.fallback.rpartition("; using ")[0])


def _run(site: Site, name: str, seconds: float, seed: int) -> Run:
    scheduler: Scheduler
    if name in _ABLATIONS:
        rng = np.random.default_rng(seed)
        scheduler = Replanner(GaTs(rng, _ABLATIONS[name]), rng)
    else:
        scheduler = make_scheduler(dataclasses.replace(site.schedule, scheduler=name), seed)
    problem, budget, trace = Problem.of(site), Budget(seconds), []
    budget.progress = lambda hours, _: trace.append((time.monotonic() - budget.started, hours))
    plan = scheduler.plan(problem, budget)
    took_s, peak = time.monotonic() - budget.started, peak_mb()
    if plan.fallback:
        return _failed(plan)
    running = plan.covers[0].levels if plan.covers else {}
    again = Budget(seconds)
    if (second := scheduler.plan(dataclasses.replace(problem, running=running), again)).fallback:
        return _failed(second)
    round_s = time.monotonic() - again.started
    if isinstance(scheduler, Supervisor):
        scheduler.close()
        peak = max(peak, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
    lifetime_h = check_plan(site, plan)
    # Some methods count hours before they have paid for sleep.
    trace = [(at, min(hours, lifetime_h)) for at, hours in [*trace, (took_s, lifetime_h)]]
    return Run(lifetime_h, plan.bound_h, trace, took_s, round_s, plan.level_changes, peak)
