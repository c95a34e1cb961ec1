"""Where to go with a bag of batteries, or of new nodes.

With several bottlenecks no single change helps, so changes are chosen as a set: by the bound's LP,
with a whole number for each candidate. Every gain is then found by planning again.
"""

import dataclasses
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gateway.model.coverage import Floats, Ints
from gateway.model.geometry import Position
from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.model.site import DEFAULT_HW, Node, Site, Target
from gateway.model.snapshot import Snapshot
from gateway.model.spots import Spots
from gateway.schedule.bounds.relaxation import relaxed_program, simple_bound
from gateway.schedule.interface import Budget
from gateway.schedule.lp.highs import Entries
from gateway.schedule.needs.implied import Implied
from gateway.schedule.tables.options import Options

Planner = Callable[[Site], Plan]

_TRACE_PCT = 1e-6  # left in a flat node, so that its targets still count
_DEAR = 0.01  # of the price of an hour of life: a target that takes this much is a bottleneck
_WEAK_TARGETS = 40  # new nodes are tried near so many of the poorest
_STANDS_BACK = 0.8  # of the shortest range
_HELPS = 1e-4  # of the life


class Suggestion(NamedTuple):
    """A node with a new battery, or a new node. `gain_h` is what its set would lose without it."""

    node: Node
    gain_h: float


class Advice(NamedTuple):
    suggestions: tuple[Suggestion, ...]
    gain_h: float


def as_running(site: Site, snapshot: Snapshot) -> Site:
    """The site with a running gateway's nodes and charges. A silent node counts as flat."""
    nodes = tuple(
        Node(
            view.id, view.position, 0 if view.state == "silent" else view.pct, view.hw, view.heading
        )
        for view in snapshot.nodes
        if view.hw in site.hardware
    )
    return dataclasses.replace(site, nodes=nodes)


def as_a_whole(site: Site) -> Site:
    """The site such that a target whose nodes are all flat ends its life now, where a plan would
    leave it out. Targets that no node reaches at all are left out, and so is the date."""
    least = site.schedule.reserve_pct + _TRACE_PCT
    nodes = tuple(dataclasses.replace(node, pct=max(node.pct, least)) for node in site.nodes)
    schedule = dataclasses.replace(site.schedule, until=None)
    site = dataclasses.replace(site, nodes=nodes, schedule=schedule)
    problem = Problem.of(site)
    gone = set(problem.unreachable) - set(problem.names(~problem.is_unreachable))
    return _with_targets(site, tuple(t for t in site.targets if t.id not in gone))


def most_vital(site: Site) -> Site:
    """The site with only those targets, and one watcher on each."""
    best = min(target.priority for target in site.targets)
    kept = (dataclasses.replace(t, watchers=1) for t in site.targets if t.priority == best)
    return _with_targets(site, tuple(kept))


def _with_targets(site: Site, targets: tuple[Target, ...]) -> Site:
    ids = {target.id for target in targets}
    survey = site.coverage and {
        node: {t: level for t, level in row.items() if t in ids}
        for node, row in site.coverage.items()
    }
    return dataclasses.replace(site, targets=targets, coverage=survey)


def bottlenecks(site: Site, plan: Plan) -> list[str]:
    """The targets that end the life, dearest first: those whose every node has a price."""
    problem = _problem(site)
    node, target, level = problem.pairs
    prices = np.array([plan.prices.get(id, 0) for id in problem.nodes])
    cost = np.full(len(problem.targets), np.inf)
    np.minimum.at(cost, target, prices[node] * problem.draw_ma[node, level])
    cost[np.isinf(cost)] = 0
    # Where several tie, the prices may single out one.
    limiting = (cost > _DEAR * cost.max()) | (_hours_by_target(problem) < 1.001 * plan.lifetime_h)
    order = np.argsort(-cost, kind="stable")
    return list(dict.fromkeys(problem.targets[k] for k in order if limiting[k]))


def batteries(site: Site, plan: Plan, count: int, planner: Planner, seconds: float) -> Advice:
    """The `count` batteries, or fewer, that add most life together."""
    problem, full = Problem.of(site), _problem(_with(site, site.nodes))
    more_mah = full.charge_mah - problem.charge_mah
    chosen = _best_set(full, problem.charge_mah, more_mah, count, 1, seconds)
    return _judged(site, plan, [site.nodes[k] for k in chosen], planner)


def new_nodes(site: Site, plan: Plan, count: int, planner: Planner, seconds: float) -> Advice:
    """The places at which `count` full nodes, or fewer, add most life together."""
    kinds = [name for name, table in site.hardware.items() if not table.stays_on]
    if not kinds:
        return Advice((), 0)
    hw = DEFAULT_HW if DEFAULT_HW in kinds else kinds[0]
    hardware = site.hardware[hw]
    places, heading = _places(site, hardware.range_m[-1]), None
    if hardware.is_directional:  # it must stand back from what it is to see
        places = [at._replace(y=at.y - _STANDS_BACK * hardware.range_m[0]) for at in places]
        heading = 0
    taken = {node.id for node in site.nodes}
    names = [
        name
        for k in range(len(taken) + len(places) + count)
        if (name := f"new{k + 1}") not in taken
    ]
    tried = [
        Node(name, place, 100, hw, heading) for name, place in zip(names, places, strict=False)
    ]
    problem = _problem(_with(site, tried))
    is_new = np.arange(len(problem.nodes)) >= len(site.nodes)
    chosen = _best_set(
        problem, problem.charge_mah * ~is_new, problem.charge_mah * is_new, count, count, seconds
    )
    nodes = [
        Node(names[j], places[k - len(site.nodes)], 100, hw, heading) for j, k in enumerate(chosen)
    ]
    return _judged(site, plan, nodes, planner)


def _problem(site: Site) -> Problem:
    return Implied().without(Problem.of(site))


def _hours_by_target(problem: Problem) -> Floats:
    """The scheduler's hours in reach, in the problem's order, with 0 for a target out of reach,
    and infinity for one that needs no battery."""
    hours = np.where(problem.wanted, 0, np.inf)
    if len(problem.pairs.node):
        options = Options(problem)
        hours[options.problem_target] = options.hours_in_reach(problem.charge_mah)
    return hours


def _places(site: Site, range_m: float) -> list[Position]:
    """On each of the poorest targets, and between every two and three that one node could serve."""
    hours = _hours_by_target(_problem(site))
    poorest = hours.argsort(kind="stable")[: min(_WEAK_TARGETS, int(np.isfinite(hours).sum()))]
    points = Spots(site).xyz[poorest]
    places = []
    for size in (1, 2, 3):
        groups = points[
            np.array(list(combinations(range(len(points)), size)), np.intp).reshape(-1, size)
        ]
        middles = (groups.min(axis=1) + groups.max(axis=1)) / 2
        apart = np.linalg.norm(np.nan_to_num(groups - middles[:, None]), axis=2).max(axis=1)
        near = np.flatnonzero(apart <= range_m)
        places += middles[near[apart[near].argsort(kind="stable")][: 2 * _WEAK_TARGETS]].tolist()
    return [Position(x, y, None if np.isnan(z) else z) for x, y, z in places]


def _best_set(
    problem: Problem, charge_mah: Floats, more_mah: Floats, count: int, each: int, seconds: float
) -> list[int]:
    """Which nodes to give `more_mah`, up to `each` times one node and `count` times in all."""
    able: Ints = np.flatnonzero(more_mah > 0)
    if not (len(able) and len(problem.pairs.node)):
        return []
    options = Options(problem)
    unit_h = simple_bound(options, problem.charge_mah).hours(problem.charge_mah)
    program, unit_mah = relaxed_program(options, charge_mah, unit_h, (count,))
    column, first = np.arange(len(able)), program.columns
    entries = Entries.join(
        (options.targets + able, column, -more_mah[able] / unit_mah[able]),
        (np.array(options.targets + options.nodes), column, 1.0),
    )
    program.add_columns(np.full(len(able), -_HELPS / count), entries, each)
    relaxed = program.solve()
    assert relaxed
    if whole := program.solve_whole(Budget(seconds), first):
        return [int(k) for k in able.repeat(whole[0][first:].round().astype(int))]
    chosen: list[int] = []
    wanted = relaxed.values[first:].copy()  # out of time: round the fractions
    while len(chosen) < count and wanted.max() > 1e-6:
        chosen.append(int(able[wanted.argmax()]))
        wanted[wanted.argmax()] -= 1
    return chosen


def _judged(site: Site, plan: Plan, nodes: list[Node], planner: Planner) -> Advice:
    with_all_h = planner(_with(site, nodes)).lifetime_h if nodes else 0
    if with_all_h <= plan.lifetime_h * (1 + _HELPS):
        return Advice((), 0)
    suggestions = []
    for node in nodes:
        others = [other for other in nodes if other is not node]
        without_h = planner(_with(site, others)).lifetime_h if others else plan.lifetime_h
        suggestions.append(
            Suggestion(node, 0 if without_h >= with_all_h else with_all_h - without_h)
        )
    suggestions.sort(key=lambda suggestion: -suggestion.gain_h)
    return Advice(tuple(suggestions), with_all_h - plan.lifetime_h)


def _with(site: Site, nodes: Sequence[Node]) -> Site:
    """The site with these nodes full, whether it had them or not."""
    every = {node.id: node for node in site.nodes}
    every |= {node.id: dataclasses.replace(node, pct=100) for node in nodes}
    return dataclasses.replace(site, nodes=tuple(every.values()))
