"""Advice against the obvious choices: `python -m tests.benchmarks.advice`."""

import random
from dataclasses import replace
from functools import partial

from gateway import plan_site
from gateway.analysis import advice, fields
from gateway.analysis.searches import Searches
from gateway.schedule.interface import Budget

planner = partial(plan_site, iterations=50)


def gain_h(site, nodes):
    return planner(replace(site, nodes=tuple(nodes))).lifetime_h - planner(site).lifetime_h


def advised_h(choose, site):
    searches = Searches(Budget(iterations=50))
    return choose(site, advice.reduced_problem(site), planner(site), 5, searches).gain.hours


if __name__ == "__main__":
    advised_nodes = random_nodes = advised_batteries = emptiest_batteries = 0
    for seed in range(10):
        site = fields.clustered(100, 10, seed)
        advised_nodes += advised_h(advice.best_places, site)
        # Placed as the field's own nodes are. The mean of several tries, as one is mostly luck.
        more = fields.clustered(300, 10, seed).nodes[100:]
        tries = [
            [replace(n, id=f"x{n.id}") for n in random.Random(k).sample(more, 5)] for k in range(10)
        ]
        random_nodes += sum(gain_h(site, [*site.nodes, *five]) for five in tries) / len(tries)

        site = fields.clustered(100, 10, seed, least_pct=20)
        advised_batteries += advised_h(advice.best_batteries, site)
        emptiest = sorted(site.nodes, key=lambda node: node.pct)[:5]
        emptiest_batteries += gain_h(
            site, (replace(n, pct=100) if n in emptiest else n for n in site.nodes)
        )
    for what, ours, theirs in (
        ("five nodes: advised, and at random near targets", advised_nodes, random_nodes),
        ("five batteries: advised, and the emptiest", advised_batteries, emptiest_batteries),
    ):
        print(f"{what}: {ours:.2f} h and {theirs:.2f} h, {ours / theirs:.1f} times")
