"""The gateway is gone for two days: `python -m tests.benchmarks.outage`."""

from contextlib import nullcontext
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple
from unittest.mock import patch

from gateway import load_site
from gateway.example import EXAMPLE_SITE
from sim_nodes.conditions import Conditions
from sim_nodes.field.life import true_bound_h
from sim_nodes.field.scaling import lasting, paced
from sim_nodes.virtual.world import World

OUTAGE_S = 2 * 86400


class Outcome(NamedTuple):
    """`lost_h` is how much more than the time that passed came off the bound on the life."""

    gap_s: float
    lost_h: float


def lose_the_gateway(site, at_s, *, chained):
    """Without chaining, every node wakes to its top level when `lease_s` has passed."""
    with (
        nullcontext()
        if chained
        else patch("gateway.control.commands.leases.Leases.review", lambda *_: None)
    ):
        world = World(site, Conditions(skew=0.2), 0, iterations=5)
        swarm, span_s = world.swarm, OUTAGE_S + 10 * site.schedule.check_in_s
        swarm.run_until(at_s)
        before_h, covered_s = true_bound_h(swarm), swarm.truth.score.covered_s
        world.stop_gateway(OUTAGE_S)
        swarm.run_until(at_s + span_s)
    gap_s = round(span_s - (swarm.truth.score.covered_s - covered_s), 3)
    return Outcome(gap_s, before_h - true_bound_h(swarm) - span_s / 3600)


if __name__ == "__main__":
    for days, check_in_s in ((230, 3600), (30, 600)):
        site = lasting(paced(load_site(EXAMPLE_SITE), check_in_s), days * 86400)
        site = replace(site, schedule=replace(site.schedule, lease_s=3600))
        for chained in (True, False):
            runs = [
                lose_the_gateway(site, days * 864 * pct, chained=chained)
                for pct in range(30, 70, 4)
            ]
            print(
                f"a life of {days} days, {'chained' if chained else 'waking all'}: "
                f"longest gap {max(run.gap_s for run in runs):.0f} s; life lost "
                f"{fmean(run.lost_h for run in runs):.1f} h on average, "
                f"{max(run.lost_h for run in runs):.1f} at most"
            )
