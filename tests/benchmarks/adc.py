"""Gaps and life when each ADC is out by up to 9%: `python -m tests.benchmarks.adc [CHEMISTRY ...]`.

The ten fields of each chemistry report voltages only, with true draws of 0.5 to 1.5 times the
table's, noise and a daily swing of 8 °C. Each is run with calibrated ADCs, and then without.
"""

import sys
from dataclasses import replace
from statistics import fmean

from gateway.analysis import fields
from gateway.model.battery import CHEMISTRIES, named_curve
from sim_nodes.conditions import Conditions
from sim_nodes.field.life import true_bound_h
from sim_nodes.virtual.world import World
from tests.benchmarks.voltage import SCHEDULE

FIELDS = 10


def live(battery, seed, adc_error, capacity_mah=600):
    """Its life as a share of what no gateway could pass, and the hours of gaps before its end."""
    hardware = replace(fields.LINEAR_LAW, capacity_mah=capacity_mah, battery=named_curve(battery))
    site = fields.clustered(12, 3, seed, side_m=250, hardware=hardware, least_pct=60)
    conditions = Conditions(drain=(0.5, 1.5), reports="mv", swing_c=8, adc_error=adc_error)
    world = World(replace(site, schedule=SCHEDULE), conditions, seed, iterations=5)
    bound_h = true_bound_h(world.swarm)
    world.run()
    score = world.swarm.truth.score
    assert not score.breaches
    return score.covered_s / 3600 / bound_h, score.gaps_s / 3600


if __name__ == "__main__":
    for chemistry in sys.argv[1:] or CHEMISTRIES:
        for error in 0, 0.09:
            shares, gaps_h = zip(*(live(chemistry, k, error) for k in range(FIELDS)), strict=True)
            print(
                f"{chemistry:9} ADCs within {error:.0%}: life {fmean(shares):.3f} of the bound, "
                f"at worst {min(shares):.3f}; gaps in {sum(map(bool, gaps_h))} fields, "
                f"of {sum(gaps_h):.1f} h in all",
                flush=True,
            )
