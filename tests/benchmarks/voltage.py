"""Life and gaps on voltages alone: `python -m tests.benchmarks.voltage [CHEMISTRY ...]`.

Ten fields have true draws of 0.5 to 1.5 times the table's, noise and a daily swing of 8 °C. Each is
run with calibrated ADCs, and with each ADC out by up to 9%. The baseline is the life of the same
motes with exact gauges, and their true draws in their tables.
"""

import sys
from dataclasses import replace
from functools import cache
from statistics import fmean

from gateway.analysis import fields
from gateway.model.battery import CHEMISTRIES, named_curve
from gateway.model.settings import ScheduleSettings
from sim_nodes.conditions import Conditions
from sim_nodes.virtual.world import World

SCHEDULE = ScheduleSettings(check_in_s=3600, sleep_check_in_s=3600, round_s=86400, lease_s=0)
HARDWARE = replace(fields.LINEAR_LAW, capacity_mah=600)
FIELDS = 10


def field(hardware, seed, nodes, targets):
    site = fields.clustered(nodes, targets, seed, side_m=250, hardware=hardware, least_pct=60)
    return replace(site, schedule=SCHEDULE)


def score_of(world):
    world.run()
    score = world.swarm.truth.score
    assert not score.breaches
    return score


@cache
def perfect_life_s(seed, drains, targets):
    site = field(HARDWARE, seed, len(drains), targets)
    tables = {
        id: replace(
            HARDWARE,
            draw_ma=tuple(drain * ma for ma in HARDWARE.draw_ma),
            sleep_ma=drain * HARDWARE.sleep_ma,
        )
        for id, drain in drains
    }
    known = replace(site, hardware=tables, nodes=tuple(replace(n, hw=n.id) for n in site.nodes))
    return score_of(World(known, Conditions(reports="mah", noise=0), seed, iterations=5)).covered_s


def live(battery, seed, adc_error=0, nodes=12, targets=3):
    """Its life as a share of the baseline's, and the hours of gaps before its end."""
    site = field(replace(HARDWARE, battery=named_curve(battery)), seed, nodes, targets)
    conditions = Conditions(drain=(0.5, 1.5), reports="mv", swing_c=8, adc_error=adc_error)
    world = World(site, conditions, seed, iterations=5)
    drains = tuple((id, mote.drain) for id, mote in world.swarm.motes.items())
    score = score_of(world)
    return score.covered_s / perfect_life_s(seed, drains, targets), score.gaps_s / 3600


def share_of_perfect(battery, seed, **size):
    return live(battery, seed, **size)[0]


if __name__ == "__main__":
    for error in 0.09, 0:
        for chemistry in sys.argv[1:] or CHEMISTRIES:
            shares, gaps_h = zip(*(live(chemistry, k, error) for k in range(FIELDS)), strict=True)
            gaps = ", ".join(f"{h:.2f} h in field {k}" for k, h in enumerate(gaps_h) if h)
            print(
                f"{chemistry:9} ADCs within {error:.0%}: life {fmean(shares):.3f}, "
                f"at worst {min(shares):.3f}; gaps: {gaps or 'none'}",
                flush=True,
            )
