"""What the history costs, and what it misses: `python -m tests.benchmarks.history [PART...]`."""

import sys
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from random import Random
from unittest.mock import patch

from gateway.analysis import fields
from gateway.control import controller
from gateway.control.chronicle import Chronicle
from gateway.model.geometry import Position
from gateway.model.history import HistoryBatch
from gateway.model.site import Node, Target
from gateway.store.history import read_table
from gateway.store.store import Store
from sim_nodes.conditions import Conditions
from sim_nodes.field.scaling import lasting, scaled
from sim_nodes.virtual.world import World
from tests.store.recording import MIDNIGHT, Recording
from tests.store.samples import READING, SAVED, site
from tests.support import small_site

DAY_S = 86_400


class NoChronicle:
    def __init__(self, *_, **__):
        self.readings = self

    def hear(self, *_):
        pass

    counted = settled = swept = hear


def true_gaps_called_covered(state_dir, seed):
    """In seconds, with the whole of the true gaps, in a field where much goes wrong."""
    field = lasting(fields.wide(16, seed=seed), 3 * 3600)
    recording = Recording(field, Conditions(loss=0.1), state_dir, seed, iterations=1)
    swarm, rng, bare = recording.swarm, Random(seed), []

    def strike():
        if awake := [id for id, mote in swarm.motes.items() if mote.alive and mote.level]:
            rng.choice(
                (
                    swarm.inject.kill,
                    swarm.inject.reboot,
                    swarm.inject.slip,
                    swarm.inject.fail_sensor,
                )
            )(rng.choice(awake))

    for step in range(1, 720):
        swarm.at(5 * step, lambda: bare.extend((id, swarm.now) for id in swarm.truth.uncovered))
    for _ in range(6):
        swarm.at(rng.uniform(0, 3000), strike)
    recording.run(4200).close()
    gaps = list(read_table(state_dir, "gaps"))
    missed = [
        (id, at)
        for id, at in bare
        if not any(g["target"] == id and g["start"] <= at + MIDNIGHT <= g["end"] for g in gaps)
    ]
    return 5 * len(missed), 5 * len(bare)


def gaps():
    missed_s = bare_s = 0
    for seed in range(40):
        with tempfile.TemporaryDirectory() as scratch:
            missed, bare = true_gaps_called_covered(Path(scratch), seed)
        missed_s, bare_s = missed_s + missed, bare_s + bare
    print(f"of {bare_s} s of true gaps, {missed_s} s are called covered")


def cost():
    """Two gateways take turns, so that both meet the same load on the machine."""
    field, worlds = scaled(fields.wide(200), 2500), {}
    for chronicle in (Chronicle, NoChronicle):
        with patch.object(controller, "Chronicle", chronicle):
            world = worlds[chronicle] = World(field, Conditions(loss=0), 0, iterations=1)
        world.swarm.run_until(600)
    took_s = {chronicle: [] for chronicle in worlds}
    for chronicle, world in worlds.items():

        def hear(*words, hear=world.controller.hear, took_s=took_s[chronicle]):
            began = time.perf_counter()
            fresh = hear(*words)
            took_s.append(time.perf_counter() - began)
            return fresh

        world.controller.hear = hear
    for now in range(610, 3000, 10):
        for world in worlds.values():
            world.swarm.run_until(now)
    for chronicle, times in took_s.items():
        print(f"{chronicle.__name__}: {1e6 * sorted(times)[len(times) // 2]:.1f} µs a report")


def flood():
    """Each of 1,000 targets passes from one node to another, over a radio that loses a tenth."""
    places = [Position(100 * (k % 40), 100 * (k // 40)) for k in range(1000)]
    field = small_site(
        targets=tuple(Target(f"t{k}", at) for k, at in enumerate(places)),
        nodes=tuple(Node(f"{side}{k}", at) for side in "ab" for k, at in enumerate(places)),
    )
    field, events = replace(field, schedule=replace(field.schedule, scheduler="greedy")), []
    world = World(field, Conditions(loss=0.1), 0, iterations=1, on_event=events.append)
    world.swarm.run_until(900)
    world.pause()
    events.clear()
    world.controller.take_history(900)
    awake = [id for id, mote in world.swarm.motes.items() if mote.level]
    world.controller.steering.hold(awake, 0, None, 900, force=True)
    world.settle()
    world.swarm.run_until(1800)
    print(*(event.text for event in events if event.kind == "handover"), sep="\n")
    print(len(world.controller.take_history(1800).takeovers), "rows")


def size():
    """400 days of 100 nodes, each of which empties one battery."""
    with tempfile.TemporaryDirectory() as scratch:
        with closing(Store(site(Path(scratch)))) as store:
            for hour in range(0, 400 * 24, 5):
                now, mah = 3600.0 * hour, 2500 * hour / 400 / 24
                one = READING._replace(at_s=now + 0.123, used_mah=mah, counted_mah=2500 - mah)
                one = one._replace(counted_pct=100 - mah / 25)
                readings = [one._replace(node=f"n{k}") for k in range(100)]
                batch = HistoryBatch(now, now + 5 * 3600, readings=readings, time=MIDNIGHT + now)
                store.follow(lambda batch=batch: batch)
                store.record(SAVED, None, now)
                store._writing.result()
        rows = sum(1 for _ in read_table(Path(scratch), "readings"))
        print(f"{rows:,} readings in {Path(scratch, 'state.db').stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    for part in (gaps, cost, flood, size):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
