"""What a snapshot, a survey of each target's time left, and one detail cost, in CPU time.

python -m tests.benchmarks.snapshot
"""

import time
from dataclasses import replace
from functools import partial
from itertools import pairwise
from random import Random

from firmware_proto import NodeRules
from gateway.analysis import fields
from gateway.control.controller import Controller
from gateway.model.geometry import Position
from gateway.model.route import Route
from gateway.model.site import Hardware, Node, Shape, Site, Target


def square(nodes, targets, range_m, watchers=1):
    rng = Random(0)

    def somewhere():
        return Position(rng.uniform(0, 1000), rng.uniform(0, 1000))

    return Site(
        "square",
        tuple(Target(f"t{k}", somewhere(), watchers) for k in range(targets)),
        {"default": Hardware((1, 2, 4), 2500, (range_m / 3, range_m / 2, range_m))},
        tuple(Node(f"n{k}", somewhere()) for k in range(nodes)),
    )


def paddock(nodes, range_m):
    ring = ((0, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0))
    area = Target("t0", Position(500, 500), shape=Shape(((ring,),)))
    return replace(square(nodes, 0, range_m), targets=(area,))


def cpu_ms(work):
    costs = []
    for _ in range(3):
        began = time.process_time()
        work()
        costs.append(1000 * (time.process_time() - began))
    return min(costs)


def longest_step_ms(survey):
    marks = [time.process_time(), *(time.process_time() for _ in survey.read())]
    return 1000 * max(b - a for a, b in pairwise([*marks, time.process_time()]))


def main():
    print("field                     pairs    snapshot  survey: step     aside one target (ms)")
    for name, site in {
        "1,000 nodes": fields.wide(1000),
        "10,000 nodes": fields.wide(10_000),
        "dense": square(10_000, 5000, 185),
        "dense, 3 watchers": square(10_000, 5000, 185, 3),
        "one area": paddock(2000, 100),
    }.items():
        controller = Controller(site, Random(0), 0)
        for node in site.nodes:
            controller.hear(node.id, NodeRules(node.id, 3, lambda: 1).report(0), Route("link"), 0)
        field, survey = controller._field, controller.survey()
        costs = (
            cpu_ms(partial(controller.snapshot, 0)),
            min(longest_step_ms(survey) for _ in range(3)),
            cpu_ms(partial(survey.added_to, controller.snapshot(0))),
            cpu_ms(partial(controller.detail, "target", site.targets[0].id)),
        )
        pairs = sum(map(len, field.tallies.in_reach))
        print(f"{name:20} {pairs:10,}", *(f"{cost:10.1f}" for cost in costs), flush=True)


if __name__ == "__main__":
    main()
