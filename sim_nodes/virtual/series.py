"""A run as a time series. Sampling only reads, so a seed gives the same run with it and without."""

import itertools
from copy import copy
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from gateway.model.json_values import finite
from gateway.model.spreadsheet import write_csv
from sim_nodes.mote.mote import Mote
from sim_nodes.virtual.world import World

MOST_ROWS = 1000  # about one for each dot across a printed plot


class Sample(NamedTuple):
    """One moment. Its fields are the CSV's columns, and the gateway's are None if it has none.

    `uncovered_s` counts from the first full cover, as the score does, and includes an open gap.
    """

    time_h: float
    targets_covered: int
    targets_uncovered: int
    nodes_sensing: int
    nodes_alive: int
    mean_pct: float | None
    least_pct: float | None
    estimated_mean_pct: float | None
    estimated_least_pct: float | None
    life_left_h: float | None
    bound_left_h: float | None
    level_changes: int
    uncovered_s: float


class Series:
    """Samples a world from now on, evenly: at first every check-in.

    At `most_rows` it drops every other sample, and goes on at half the rate.
    """

    def __init__(self, world: World, most_rows: int = MOST_ROWS) -> None:
        self._world, self._most_rows = world, most_rows
        self._began_at, self._every_s = world.swarm.now, world.site.schedule.check_in_s
        self._samples: list[Sample] = []
        self._take()

    def so_far(self) -> list[Sample]:
        """The samples, ending with one of this moment."""
        last = _sample(self._world)
        return [*(sample for sample in self._samples if sample.time_h < last.time_h), last]

    def _take(self) -> None:
        self._samples.append(_sample(self._world))
        if len(self._samples) >= self._most_rows:  # which leaves room for the last
            del self._samples[1::2]
            self._every_s *= 2
        self._world.swarm.at(self._began_at + len(self._samples) * self._every_s, self._take)


def write_series(samples: list[Sample], path: Path) -> None:
    rows = ([float(f"{v:.9g}") if isinstance(v, float) else v for v in row] for row in samples)
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, itertools.chain([Sample._fields], rows))


def _sample(world: World) -> Sample:
    swarm = world.swarm
    score, motes, uncovered = swarm.truth.score, swarm.motes.values(), len(swarm.truth.uncovered)
    uncovered_s = score.gaps_s
    if uncovered and score.began_at is not None:
        uncovered_s = swarm.now - score.began_at - score.covered_s
    seen = world.controller.snapshot(swarm.now) if world.controller else None
    true = [_true_pct(mote, swarm.now) for mote in motes]
    estimated = [node.pct for node in seen.nodes] if seen else []
    return Sample(
        time_h=swarm.now / 3600,
        targets_covered=swarm.truth.reachable - uncovered,
        targets_uncovered=uncovered,
        nodes_sensing=sum(mote.level > 0 for mote in motes),
        nodes_alive=sum(mote.alive for mote in motes),
        mean_pct=round(fmean(true), 3) if true else None,
        least_pct=round(min(true), 3) if true else None,
        estimated_mean_pct=round(fmean(estimated), 3) if estimated else None,
        estimated_least_pct=min(estimated, default=None),
        life_left_h=finite(seen.life_left_h) if seen else None,
        bound_left_h=finite(seen.bound_h) if seen else None,
        level_changes=score.level_changes,
        uncovered_s=round(max(score.gaps_s, uncovered_s), 3),
    )


def _true_pct(mote: Mote, now: float) -> float:
    """From a copy: to spend in two steps rounds differently, and the run would go another way."""
    ghost = copy(mote)
    ghost.battery = copy(mote.battery)
    ghost.spend(now)
    return ghost.pct
