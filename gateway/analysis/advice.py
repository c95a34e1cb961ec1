"""Where to go with a bag of batteries, or of new nodes.

With several bottlenecks no single change helps, so changes are chosen as a set: by the bound's LP,
with a whole number for each candidate. Every gain is then found by planning again, and lies between
what the two plans and their bounds prove.
"""

import dataclasses
import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gateway.analysis.searches import Searches
from gateway.model.coverage import Floats, Ints
from gateway.model.geometry import Position
from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.model.site import DEFAULT_HW, Node, Site
from gateway.model.spots import Spots
from gateway.schedule.bounds.relaxation import (
    LP_PAIRS,
    relaxed_program,
    simple_bound,
    softly_played,
)
from gateway.schedule.interface import Budget
from gateway.schedule.lp.highs import Entries
from gateway.schedule.needs.implied import without_implied_cells
from gateway.schedule.tables.options import Options

_BOTTLENECK_COST = 0.01  # of the dearest target's cost, at the plan's prices
_WEAK_TARGETS = 40  # new nodes are tried near so many of the poorest
_STAND_OFF = 0.8  # of the shortest range: how far a new directional node stands from its spot
_LEAST_GAIN = 1e-4  # of the life: less is not worth the walk to a node
_SHORTEST_DUTY = 1e-4  # of the life: the LP takes a battery to last at least so long at any level
_NARROW = 0.05  # of a gain: a narrower range is given as one figure


class Gain(NamedTuple):
    """The true gain is proven to lie in this range. `found_h` is what the two plans differ by."""

    least_h: float
    most_h: float
    found_h: float

    @classmethod
    def between(cls, before: Plan, after: Plan, most_h: float = math.inf) -> "Gain":
        """`most_h` is a limit that is known by other means."""
        least_h = _excess_h(after.lifetime_h, before.bound_h)
        most_h = max(min(_excess_h(after.bound_h, before.lifetime_h), most_h), least_h)
        found_h = _excess_h(after.lifetime_h, before.lifetime_h)
        return cls(least_h, most_h, min(max(found_h, least_h), most_h))

    @property
    def is_narrow(self) -> bool:
        return self.least_h >= (1 - _NARROW) * self.most_h

    @property
    def hours(self) -> float:
        """One figure that is no noise: of a wide range, its lower end."""
        return self.found_h if self.is_narrow else self.least_h


NO_GAIN = Gain(0, 0, 0)


class Suggestion(NamedTuple):
    """A node with a new battery, or a new node. `gain` is what its set would lose without it."""

    node: Node
    gain: Gain


class Crowd(NamedTuple):
    """New nodes on one spot. They `serve` these targets, and each lasts at most `each_h`."""

    nodes: tuple[str, ...]
    serve: tuple[str, ...]
    each_h: float


class Advice(NamedTuple):
    """With no `suggestions`, either none helps, or it was `too_late` to look."""

    suggestions: tuple[Suggestion, ...] = ()
    gain: Gain = NO_GAIN
    crowds: tuple[Crowd, ...] = ()
    too_late: bool = False


def reduced_problem(site: Site) -> Problem:
    """Without the targets that are covered whenever some other is."""
    return without_implied_cells(Problem.of(site))


def bottlenecks(problem: Problem, plan: Plan) -> tuple[str, ...]:
    """The targets that end the life, dearest first: those whose every node has a price."""
    if plan.lifetime_h == math.inf:
        return ()
    node, target, level = problem.pairs
    prices = np.array([plan.prices.get(id, 0) for id in problem.nodes])
    cost = np.full(len(problem.targets), np.inf)
    np.minimum.at(cost, target, prices[node] * problem.draw_ma[node, level])
    cost[np.isinf(cost)] = 0
    # Where several tie, the prices may single out one. So a target also counts if the nodes in its
    # reach could give it no more than the plan does.
    limiting = (cost > _BOTTLENECK_COST * cost.max()) | (
        _hours_by_target(problem) < 1.001 * plan.lifetime_h
    )
    order = np.argsort(-cost, kind="stable")
    limiting &= problem.watchers > 0
    return tuple(dict.fromkeys(problem.targets[k] for k in order if limiting[k]))


def best_batteries(
    site: Site, problem: Problem, plan: Plan, count: int, searches: Searches
) -> Advice:
    """The `count` batteries, or fewer, that add most life together. The site has this problem."""
    tables = [site.hardware_of(node) for node in site.nodes]
    used = [t.capacity_mah * (1 - n.pct / 100) for n, t in zip(site.nodes, tables, strict=True)]
    more_mah = np.array(used) * (problem.charge_mah > 0)
    full = dataclasses.replace(problem, charge_mah=problem.charge_mah + more_mah)
    chosen = _best_set(full, problem.charge_mah, more_mah, count, 1, searches)
    if not chosen:
        return Advice(too_late=chosen is None)
    return _with_gains(full, problem.charge_mah, plan, {k: site.nodes[k] for k in chosen}, searches)


def best_places(site: Site, problem: Problem, plan: Plan, count: int, searches: Searches) -> Advice:
    """The places at which `count` full nodes, or fewer, add most life together."""
    kinds = [name for name, table in site.hardware.items() if not table.stays_on]
    if not (kinds and searches.has_time()):
        return Advice(too_late=bool(kinds))
    hw = DEFAULT_HW if DEFAULT_HW in kinds else kinds[0]
    hardware, old = site.hardware[hw], len(site.nodes)
    places, heading = _candidate_places(site, problem, hardware.range_m[-1]), None
    if hardware.is_directional:  # it faces north, so it stands to the south
        places = [at._replace(y=at.y - _STAND_OFF * hardware.range_m[0]) for at in places]
        heading = 0
    taken = {node.id for node in site.nodes}
    names = [name for k in range(old + len(places) + count) if (name := f"new{k + 1}") not in taken]

    def with_nodes_at(spots: Sequence[Position]) -> tuple[list[Node], Problem, Floats]:
        added = [Node(name, at, 100, hw, heading) for name, at in zip(names, spots, strict=False)]
        larger = reduced_problem(dataclasses.replace(site, nodes=(*site.nodes, *added)))
        return added, larger, larger.charge_mah * (np.arange(len(larger.nodes)) < old)

    _, tried, old_mah = with_nodes_at(places)
    chosen = _best_set(tried, old_mah, tried.charge_mah - old_mah, count, count, searches)
    if not chosen:
        return Advice(too_late=chosen is None)
    nodes, larger, old_mah = with_nodes_at([places[k - old] for k in sorted(chosen)])
    advice = _with_gains(larger, old_mah, plan, dict(enumerate(nodes, old)), searches)
    if not advice.suggestions:
        return advice
    return advice._replace(crowds=_crowds(larger, nodes, bottlenecks(problem, plan)))


def _excess_h(hours: float, others_h: float) -> float:
    """By how much the first is longer, or 0. Either may be infinite."""
    return hours - others_h if hours > others_h else 0


def _hours_by_target(problem: Problem) -> Floats:
    """The scheduler's hours in reach, in the problem's order, with 0 for a target out of reach,
    and infinity for one that needs no battery."""
    hours = np.where(problem.wanted, 0, np.inf)
    if len(problem.pairs.node):
        options = Options(problem)
        hours[options.problem_target] = options.hours_in_reach(problem.charge_mah)
    return hours


def _candidate_places(site: Site, problem: Problem, range_m: float) -> list[Position]:
    """On each of the poorest targets, and between every two and three that one node could serve."""
    hours = _hours_by_target(problem)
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
    problem: Problem,
    charge_mah: Floats,
    more_mah: Floats,
    count: int,
    each: int,
    searches: Searches,
) -> list[int] | None:
    """Which nodes to give `more_mah`, up to `each` times one node and `count` times in all. None
    if time ran out first."""
    able: Ints = np.flatnonzero(more_mah > 0)
    if not (len(able) and len(problem.pairs.node)):
        return []
    if not searches.has_time():
        return None
    budget, options = searches.share(0.4), Options(problem)
    unit_h = simple_bound(options, problem.charge_mah).hours(problem.charge_mah)
    most_ma = problem.charge_mah.max() / (_SHORTEST_DUTY * unit_h)
    if options.draw_ma.max() > most_ma:  # the solver would take the lower levels to be free
        draw_ma = np.where(np.isinf(problem.draw_ma), np.inf, problem.draw_ma.clip(max=most_ma))
        options = Options(dataclasses.replace(problem, draw_ma=draw_ma))
    asked = _poorest_targets(
        options, np.maximum(charge_mah, 1e-9 * problem.charge_mah), budget.share(0.2)
    )
    program, unit_mah = relaxed_program(options, charge_mah, unit_h, (count,), asked)
    column, first = np.arange(len(able)), program.columns
    entries = Entries.join(
        (options.targets + able, column, -more_mah[able] / unit_mah[able]),
        (np.array(options.targets + options.nodes), column, 1.0),
    )
    program.add_columns(np.full(len(able), -_LEAST_GAIN), entries, each)
    relaxed = program.solve(budget)
    whole = relaxed and program.solve_whole(budget, first, presolve=False)
    searches.note_timeout(budget)
    if not relaxed:
        return None
    chosen: list[int] = []
    # What is found when time runs out may be the empty set. The fractions are then a better guide.
    wanted = whole[0][first:].round() if whole else np.zeros(len(able))
    wanted = relaxed.values[first:].copy() if budget.over() and not wanted.any() else wanted
    while len(chosen) < count and wanted.max() > 1e-6:
        chosen.append(int(able[wanted.argmax()]))
        wanted[wanted.argmax()] -= 1
    return chosen


def _poorest_targets(options: Options, charge_mah: Floats, budget: Budget) -> Ints | None:
    """As many of the targets as an LP can take in a moment; None for all."""
    if len(options.listed) <= 2 * LP_PAIRS:
        return None
    by_worth = np.argsort(-softly_played(options, charge_mah, budget).worth).argsort()
    by_hours = options.hours_in_reach(charge_mah).argsort().argsort()
    order = np.minimum(by_worth, by_hours).argsort(kind="stable")
    return order[: 1 + np.diff(options.list_start)[order].cumsum().searchsorted(LP_PAIRS)]


def _with_gains(
    full: Problem, charge_mah: Floats, plan: Plan, nodes: dict[int, Node], searches: Searches
) -> Advice:
    """Plan with all the chosen `nodes`, and without each. `plan` is for these charges, and `full`
    has those that the nodes would get."""

    def planned(chosen: list[int], part: float) -> Plan:
        changed_mah = charge_mah.copy()
        changed_mah[chosen] = full.charge_mah[chosen]
        return searches.plan(full.spending(changed_mah), part)

    most_h = _most_gain_h(full)
    gain, with_all = Gain(0, float(most_h[list(nodes)].sum()), 0), None
    if searches.has_time():
        with_all = planned(list(nodes), 0.6 if len(nodes) > 1 else 1)
        gain = Gain.between(plan, with_all, gain.most_h)
    if gain.most_h <= _LEAST_GAIN * plan.lifetime_h:
        return Advice()
    suggestions = []
    for done, (k, node) in enumerate(nodes.items()):
        lost = gain if len(nodes) == 1 else Gain(0, min(gain.most_h, most_h[k]), 0)
        if with_all and gain.least_h and len(nodes) > 1 and searches.has_time():
            without = planned([j for j in nodes if j != k], 1 / (len(nodes) - done))
            lost = Gain.between(without, with_all, lost.most_h)
        suggestions.append(Suggestion(node, lost))
    suggestions.sort(key=lambda suggestion: -suggestion.gain.hours)
    return Advice(tuple(suggestions), gain)


def _most_gain_h(problem: Problem) -> Floats:
    """By node, the most that it can add to a life: take away the covers that it is in, and the
    rest still run. That fails where time itself brings charge, or ends a hold."""
    if problem.sun or problem.holds:
        return np.full(len(problem.nodes), np.inf)
    node, _, level = problem.pairs
    hours = np.zeros(len(problem.nodes))
    np.maximum.at(hours, node, problem.charge_mah[node] / problem.draw_ma[node, level])
    return hours


def _crowds(problem: Problem, nodes: list[Node], limits: tuple[str, ...]) -> tuple[Crowd, ...]:
    crowds = []
    for place in dict.fromkeys(node.position for node in nodes):
        if len(ids := tuple(node.id for node in nodes if node.position == place)) > 1:
            k = problem.nodes.index(ids[0])
            _, target, level = problem.pairs.only(problem.pairs.node == k)
            seen = tuple(dict.fromkeys(problem.targets[t] for t in target[level.argsort()]))
            each_h = float(problem.charge_mah[k] / problem.draw_ma[k, level.min()])
            crowds.append(Crowd(ids, tuple(id for id in seen if id in limits) or seen, each_h))
    return tuple(crowds)
