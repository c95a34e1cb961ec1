"""How near `motegate curve` comes to the simulated motes' true curve.

    python -m tests.benchmarks.curves

Four motes with true draws of 0.5 to 1.5 times the table's run until they die, are given new
batteries, and run on for a while. The gateway believes a straight line, which is the baseline.
With a trace on standard input, it fits that instead, and judges each node by the others' curve:

    python -m tests.benchmarks.curves DEAD_MV BATTERY < TRACE

TRACE has rows of a node, seconds, millivolts and °C. Its nodes are taken to draw evenly, and
are judged by each day's mean voltage, beside the curve that BATTERY names.
"""

import sys
import tempfile
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from statistics import fmean, median

import numpy as np

from gateway.analysis.battery_fit import fit_curve
from gateway.model.battery import CHEMISTRIES, Curve, named_curve
from gateway.model.geometry import Position
from gateway.model.history import Voltage
from gateway.model.settings import ScheduleSettings
from gateway.model.site import Hardware, Node, Site, Target
from gateway.store.history import read_table
from sim_nodes.conditions import Conditions
from sim_nodes.mote.battery import Battery
from tests.store.recording import Recording

DAY_S = 86_400
SCHEDULE = ScheduleSettings(check_in_s=3600, sleep_check_in_s=3600, round_s=10 * DAY_S, lease_s=0)


def straight(curve):
    return Curve((curve.points[0], curve.points[-1]))


def run_down(state_dir, truth, conditions, seed, thermometer=False, nodes=4, life_days=20):
    """Each mote is alone with its target, so it senses until it dies."""
    hardware = Hardware((2000 / 24 / life_days,), 2000, (10,), battery=truth)
    places = [Position(100 * k, 0) for k in range(nodes)]
    site = Site(
        "cells",
        tuple(Target(f"t{k}", at) for k, at in enumerate(places)),
        {"default": hardware},
        tuple(Node(f"n{k}", at) for k, at in enumerate(places)),
        schedule=SCHEDULE,
    )
    recording = Recording(site, conditions, state_dir, seed, iterations=1)
    for mote in recording.swarm.motes.values() if thermometer else ():
        options = {"reports": "mv", "swing_c": conditions.swing_c, "thermometer": True}
        mote.battery = Battery(hardware, 100, recording.swarm.rng, **options)
    believed = {"default": replace(hardware, battery=straight(truth))}
    recording.world.reload(replace(recording.world.site, hardware=believed))
    recording.run(2.1 * life_days * DAY_S, batch_s=7200, snapshots=False)
    for id in recording.swarm.motes:
        recording.swarm.inject.drain(id, 100)
        recording.swarm.inject.reboot(id)
    recording.run(life_days / 3 * DAY_S, batch_s=7200, snapshots=False).close()
    rows = read_table(state_dir, "readings")
    return [Voltage(*(row[key] for key in Voltage._fields)) for row in rows]


def misses(curve, truth):
    """Over the whole charge: the mean and the worst in points, and the mean as a share of mV."""
    pcts = np.arange(0.5, 100)
    points = [abs(curve.pct_at(truth.mv_at(pct)) - pct) for pct in pcts]
    volts = [abs(curve.mv_at(pct) / truth.mv_at(pct) - 1) for pct in pcts]
    return fmean(points), max(points), fmean(volts)


def simulated():
    for name, swing_c, thermometer in (("indoors", 0, 0), ("with temp_c", 8, 1), ("without", 8, 0)):
        conditions = Conditions(drain=(0.5, 1.5), reports="mv", swing_c=swing_c)
        for seed, chemistry in enumerate(CHEMISTRIES):
            truth = named_curve(chemistry)
            with tempfile.TemporaryDirectory() as scratch:
                fit = fit_curve(run_down(Path(scratch), truth, conditions, seed, thermometer))
            mean, worst, volts = misses(fit.curve, truth)
            print(
                f"{name:12} {chemistry:9} {mean:4.1f} points (worst {worst:4.1f}), {volts:.2%} of "
                f"mV, from {len(fit.nodes)}; a line {misses(straight(truth), truth)[0]:4.1f}",
                flush=True,
            )


def recorded(dead_mv, chemistry):
    rows = sorted((node, *map(float, rest)) for node, *rest in map(str.split, sys.stdin))
    kept = {(node, at // 3600): Voltage(node, mv, at, temp_c=c) for node, at, mv, c in rows}
    fit = fit_curve(kept.values(), dead_mv)
    print(fit.curve.points, fit.nodes, *fit.warnings, sep="\n")
    whole = named_curve(chemistry)
    zero = whole.pct_at(dead_mv)
    points = [(mv, 100 * (pct - zero) / (100 - zero)) for mv, pct in whole.points if mv > dead_mv]
    for node in fit.nodes if fit.nodes[1:] else ():
        others = fit_curve([each for each in kept.values() if each.node != node], dead_mv).curve
        its = [each for each in kept.values() if each.node == node]
        smooth = [median(r.mv for r in its[max(k - 4, 0) : k + 1]) for k in range(len(its))]
        its = its[: max(k for k, mv in enumerate(smooth) if mv >= dead_mv) + 1]
        began, ended = its[0].used_mah, its[-1].used_mah
        for name, curve in (("the others'", others), (chemistry, Curve(((dead_mv, 0), *points)))):
            days = [list(day) for _, day in groupby(its, lambda r: r.used_mah // DAY_S)]
            means = ((fmean(r.mv for r in day), fmean(r.used_mah for r in day)) for day in days)
            left = ((mv, 100 * (ended - at) / (ended - began)) for mv, at in means)
            points_off = fmean(abs(curve.pct_at(mv) - pct) for mv, pct in left)
            print(f"{node} by {name}: {points_off:.1f} points")


if __name__ == "__main__":
    recorded(float(sys.argv[1]), sys.argv[2]) if sys.argv[1:] else simulated()
