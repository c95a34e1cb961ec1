"""What noisy positions cost 200 still nodes, and how soon one that moves is replaced."""

import dataclasses
import sys
from statistics import fmean
from typing import NamedTuple

from gateway.analysis import fields
from gateway.model.settings import ScheduleSettings
from sim_nodes.conditions import Conditions
from sim_nodes.field.scaling import lasting
from sim_nodes.virtual.world import World

CHECK_IN_S, FIRST, LIFE = 60, 10, 1500  # the last two in check-ins
BOARD = dataclasses.replace(fields.SQUARE_LAW, range_m=(20, 35, 50), draw_ma=(2, 4, 8))
FIELDS = {
    "clustered, 25 to 100 m": lambda seed: fields.clustered(200, 30, seed),
    "even, 20 to 50 m": lambda seed: fields.even(200, 36, seed, side_m=300, hardware=BOARD),
}
NOISES = {
    "none": Conditions(),
    "2 m": Conditions(gps_noise_m=2),
    "5 m and strays": Conditions(gps_noise_m=5, stray_fixes=0.01, stray_m=60),
}


class Life(NamedTuple):
    covered_s: float
    level_changes: int  # after the first check-ins
    breaches: int


def world_of(site, conditions, seed, life=LIFE):
    site = lasting(dataclasses.replace(site, schedule=ScheduleSettings()), life * CHECK_IN_S)
    return World(site, conditions, seed, roaming=[node.id for node in site.nodes], iterations=10)


def live(site, conditions, seed):
    world = world_of(site, conditions, seed)
    score = world.swarm.truth.score
    world.run(FIRST * CHECK_IN_S)
    early = score.level_changes
    world.run()
    return Life(score.covered_s, score.level_changes - early, len(score.breaches))


def gaps(site, conditions, seed, fault, times=10):
    """In check-ins, after each of so many sensing nodes dies, or is carried 300 m away."""
    world = world_of(site, conditions, seed, life=100 * LIFE)
    swarm, found = world.swarm, []
    world.run(30 * CHECK_IN_S)
    for _ in range(times):
        mote = swarm.rng.choice([mote for mote in swarm.motes.values() if mote.level])
        before_s = swarm.truth.score.gaps_s
        if fault == "dies":
            swarm.inject.kill(mote.id)
        else:
            swarm.inject.move(mote.id, mote.position.x + 300, mote.position.y)
        world.run(swarm.now + 15.3 * CHECK_IN_S)
        found.append((swarm.truth.score.gaps_s - before_s) / CHECK_IN_S)
    assert not swarm.truth.score.breaches
    return [gap for gap in found if gap]


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 3)
    for field, make in FIELDS.items():
        exact = None
        for noise, conditions in NOISES.items():
            lives = [live(make(seed), conditions, seed) for seed in seeds]
            exact = exact or lives
            pairs = list(zip(lives, exact, strict=True))
            changes = [
                a.level_changes / a.covered_s * b.covered_s / b.level_changes for a, b in pairs
            ]
            dies, moves = (gaps(make(0), conditions, 0, fault) for fault in ("dies", "moves"))
            print(
                f"{field}; noise {noise}: "
                f"life {fmean(a.covered_s / b.covered_s for a, b in pairs):.3f}; "
                f"level changes an hour {fmean(changes):.2f} times, at most {max(changes):.2f}; "
                f"{sum(life.breaches for life in lives)} uncovered by a command; "
                f"gap after a move {fmean(moves):.1f} (at most {max(moves):.1f}), "
                f"after a death {fmean(dies):.1f} (at most {max(dies):.1f})",
                flush=True,
            )
