"""Following the advice for a date: `python -m tests.benchmarks.visit`.

Each field runs on voltages, outdoors, for a third of its life, with true draws up to 15% off the
table's. The advice is from the gateway's snapshot, for a date past the end that it then foresees.
"""

from itertools import cycle
from statistics import fmean
from typing import NamedTuple

from gateway.analysis.rundown import OUTDOORS_C
from gateway.analysis.searches import Searches
from gateway.analysis.sites import as_running
from gateway.analysis.visit import Visit, plan_visit
from gateway.schedule.interface import Budget
from sim_nodes.conditions import Conditions
from sim_nodes.virtual.world import World
from tests.benchmarks.boards import board_field

KINDS = (
    ("ESP32", "li-ion"),
    ("LoRa", "alkaline-2s"),
    ("ESP32", "lifepo4"),
    ("LoRa", "nimh-2s"),
    ("BLE", "cr2032"),
)
CONDITIONS = Conditions(reports="mv", swing_c=OUTDOORS_C, drain=(0.85, 1.15))


class Outcome(NamedTuple):
    """`gaps_s` is for how long some target was bare before the date. `flat` is how many nodes then
    truly had under 12%, and `life_h` how long after the advice the gateway then foresaw the end."""

    visit: Visit
    gaps_s: float
    flat: int
    life_h: float


def following_advice(board, battery, seed, *, nodes=12, targets=3, days=30, further=1.25):
    site = board_field(board, battery, seed, nodes=nodes, targets=targets, days=days)
    world = World(site, CONDITIONS, seed, iterations=2)
    swarm, score = world.swarm, world.swarm.truth.score
    world.run(3600 * days * 24 / 3)
    snapshot = world.controller.snapshot(swarm.now)
    until_h = further * snapshot.life_left_h
    visit = plan_visit(as_running(site, snapshot), until_h, Searches(Budget(), seed), snapshot)
    for node in visit.change:
        swarm.inject.drain(node.id, 100)
        world.new_battery(node.id, 100)
    began_s, covered_s = swarm.now, score.covered_s
    world.run(date_s := began_s + 3600 * until_h)
    gaps_s = date_s - began_s - (score.covered_s - covered_s)
    flat = sum(mote.pct < 12 for mote in swarm.motes.values())
    left_h = world.controller.snapshot(swarm.now).life_left_h or 0
    return Outcome(visit, round(gaps_s), flat, until_h + left_h)


if __name__ == "__main__":
    outcomes = []
    for seed, (board, battery) in zip(range(20), cycle(KINDS)):
        visit, gaps_s, flat, life_h = outcome = following_advice(board, battery, seed)
        outcomes.append(outcome)
        print(
            f"{board:6}{battery:12}change {len(visit.change)}, at least {visit.least}"
            f"{'' if visit.can_last else ', and said not to last'}; "
            f"lasts {life_h / visit.until_h:.2f} of the time to the date, with {gaps_s} s bare; "
            f"flat by then {flat}, foreseen {len(visit.flat)}",
            flush=True,
        )
    print(
        f"reached the date: {sum(o.visit.can_last and not o.gaps_s for o in outcomes)} "
        f"of {len(outcomes)}; proven fewest: {sum(o.visit.is_fewest for o in outcomes)}; "
        f"mean life {fmean(o.life_h / o.visit.until_h for o in outcomes):.2f} of the date; "
        f"flat {sum(o.flat for o in outcomes)}, foreseen {sum(len(o.visit.flat) for o in outcomes)}"
    )
