"""Life on noisy voltages and unknown draws: `python -m tests.benchmarks.voltage`."""

from dataclasses import replace
from statistics import fmean

from gateway.analysis import fields
from gateway.model.battery import CHEMISTRIES, named_curve
from gateway.model.settings import ScheduleSettings
from sim_nodes.conditions import Conditions
from sim_nodes.virtual.world import World

SCHEDULE = ScheduleSettings(check_in_s=3600, sleep_check_in_s=3600, round_s=86400, lease_s=0)


def share_of_perfect(battery, seed, nodes=20, targets=4):
    """Over the life of the same motes with exact gauges, and their true draws in tables."""
    hardware = replace(
        fields.LINEAR_LAW, capacity_mah=2000, sleep_ma=0.01, battery=named_curve(battery)
    )
    site = fields.clustered(nodes, targets, seed, side_m=250, hardware=hardware, least_pct=60)
    site = replace(site, schedule=SCHEDULE)
    blind = World(site, Conditions(drain=(0.5, 1.5), reports="mv", swing_c=8), seed, iterations=5)
    tables = {
        id: replace(
            hardware,
            draw_ma=tuple(m.drain * ma for ma in hardware.draw_ma),
            sleep_ma=m.drain * hardware.sleep_ma,
        )
        for id, m in blind.swarm.motes.items()
    }
    known = replace(site, hardware=tables, nodes=tuple(replace(n, hw=n.id) for n in site.nodes))
    perfect = World(known, Conditions(reports="mah", noise=0), seed, iterations=5)
    blind.run()
    perfect.run()
    assert not blind.swarm.truth.score.breaches
    return blind.swarm.truth.score.covered_s / perfect.swarm.truth.score.covered_s


if __name__ == "__main__":
    for chemistry in CHEMISTRIES:
        shares = [share_of_perfect(chemistry, seed) for seed in range(4)]
        print(f"{chemistry:9} mean {fmean(shares):.3f}, worst {min(shares):.3f}", flush=True)
