"""The batteries advised on tiny fields, against every smaller set:
`python -m tests.benchmarks.fewest`."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from gateway.analysis.batteries import Batteries
from gateway.analysis.searches import Searches
from gateway.analysis.visit import plan_visit
from gateway.model.battery import named_curve
from gateway.model.settings import ScheduleSettings
from gateway.schedule.interface import Budget
from tests.schedule.brute import optimum_h, optimum_with_sleep_h, tiny_field

KINDS = ("plain", "two watchers", "sleep")


def tiny(kind, seed):
    hardware = {"capacity_mah": 1000, "battery": named_curve("li-ion") if seed % 2 else None}
    if kind == "sleep":  # the true optimum tries every order in which the nodes can retire
        return tiny_field(seed, 4, sleep_ma=0.15, **hardware)
    watchers = 2 if kind == "two watchers" else 1
    return replace(tiny_field(seed, 6, **hardware), schedule=ScheduleSettings(watchers=watchers))


def judged(kind, seed):
    """The advice for a date that only new batteries can reach, whether its set truly reaches it,
    and the size of the smallest that does."""
    site = tiny(kind, seed)
    batteries = Batteries.of(site)

    def life_h(changed):
        optimum = optimum_with_sleep_h if kind == "sleep" else optimum_h
        return 0 if batteries.short_at_once(changed) else optimum(batteries.after(changed))

    every = batteries.worth_changing
    until_h = np.interp(
        np.random.default_rng(seed).uniform(0.1, 0.95), (0, 1), (life_h(()), life_h(every))
    )
    visit = plan_visit(site, float(until_h), Searches(Budget(), seed))
    chosen = [site.nodes.index(node) for node in visit.change]
    sets = (each for size in range(len(every) + 1) for each in combinations(every, size))
    smallest = next(each for each in sets if life_h(each) >= until_h)
    return visit, visit.can_last and life_h(chosen) >= until_h, len(smallest)


if __name__ == "__main__":
    for kind in KINDS:
        rows = [judged(kind, seed) for seed in range(40)]
        print(
            f"{kind:13}of {len(rows)}: reach the date {sum(reaches for _, reaches, _ in rows)}, "
            f"fewest {sum(len(visit.change) == least for visit, _, least in rows)}, "
            f"said to be {sum(visit.is_fewest for visit, _, _ in rows)}, "
            f"false proofs {sum(visit.least > least for visit, _, least in rows)}",
            flush=True,
        )
