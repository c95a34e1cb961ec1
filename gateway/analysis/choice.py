"""The fewest batteries that could reach a date, if targets could be served one by one.

That is a relaxation, as the bound's is, with a whole number for each battery. No true schedule does
with fewer, so its answer is both a set to try and a proven least.

Sleep is counted by cutting the time into stages. A node that has slept until t has only
C - sleep * t left, so each hour of duty then uses a larger share of its battery.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gateway.analysis.batteries import Batteries
from gateway.model.coverage import Floats, Ints
from gateway.schedule.interface import Budget
from gateway.schedule.lp.highs import Entries, Program, SolverError
from gateway.schedule.tables.options import Options

# More stages prove more, and cost more. A cell is a stage of an option and a target that it covers.
_MOST_STAGES, _CELLS = 8, 2500
_EXACT_CELLS = 12_000  # with more, branch and bound gets nowhere, and is slow to look at its clock
_SPARSE = 4  # targets to an option; with more, presolve can take many times the budget
_SPARE_WORTH = 1e-3  # so little that it only breaks ties
_MOST_BATTERIES = 1e6  # for one stage: a duty that costs more is left out
_DIVE_STEPS = 15  # a dive fixes one in so many of the fractions at a time
_EPSILON = 1e-6

Tried = Mapping[frozenset[int], bool]
"""Sets that have failed, each with whether that is proven. If so, every part of it fails too."""
Part = tuple[Ints, Ints, Floats | float]


class Choice(NamedTuple):
    """No set that was allowed has under `least` batteries. The `nodes` are None if no set was
    found, and else could last the share `spare` beyond the date, in the relaxation."""

    nodes: frozenset[int] | None = None
    spare: float = 0
    least: int = 0


class Chooser:
    """The relaxation, for one field and date. Each way of solving it gives a set that has not been
    `tried`, and that lasts the share `spare` beyond the date."""

    def __init__(self, batteries: Batteries, until_h: float) -> None:
        self._options = options = Options(batteries.renewed)
        self._changeable: Ints = np.array(sorted(batteries.worth_changing), np.intp)
        option = np.unique(options.pair_option)
        node, (place, target) = option % options.nodes, options.targets_of(option)
        order_matters = options.has_sleep_draw or batteries.renewed.holds
        stages = min(max(_CELLS // len(target), 1), _MOST_STAGES) if order_matters else 1
        self._stages, self.can_be_exact = stages, len(target) <= _EXACT_CELLS
        self._is_sparse = len(target) <= _SPARSE * len(option)
        # Rows: each target in each stage, each old battery, each new one, each node in each stage.
        self._old_row = stages * options.targets
        self._new_row = self._old_row + options.nodes
        self._time_row = self._new_row + options.nodes
        self._rows = self._time_row + stages * options.nodes * bool(options.need.max() > 1)
        self._parts: list[Part] = []
        self._duties = 0
        self._awake: list[Floats] = []  # by pair, the most of the time that it can be served
        for row, charge_mah, has_it in (
            (self._old_row, batteries.now_mah, batteries.now_mah > 0),
            (
                self._new_row,
                batteries.renewed.charge_mah,
                np.isin(range(options.nodes), self._changeable),
            ),
        ):
            shares, awake = _duty_costs(options, charge_mah, until_h, stages)
            self._awake.append((awake * has_it).take(options.pair_option))
            for stage, share in enumerate(shares.reshape(stages, -1)[:, option]):
                kept = has_it[node] & (share < _MOST_BATTERIES)
                column = self._duties + kept.cumsum() - 1
                self._duties += int(kept.sum())
                served = stage * options.targets + target[kept[place]]
                self._parts.append((served, column[place[kept[place]]], -1.0))
                self._parts.append((row + node[kept], column[kept], share[kept]))
                if self._rows > self._time_row:  # a node is only ever one watcher
                    awake_row = self._time_row + stage * options.nodes + node[kept]
                    self._parts.append((awake_row, column[kept], 1.0))

    def by_diving(self, spare: float, tried: Tried, budget: Budget) -> Choice:
        """The largest fractions are made whole, and the LP solved again."""
        program, first = self._program(spare, tried, _SPARE_WORTH), self._duties + 1
        try:
            if not (solution := program.solve(budget)):
                return Choice()
            values = solution.values
            least = _rounded_up(values[first:].sum() - _SPARE_WORTH)
            while len(parts := np.flatnonzero(abs(values[first:] - 0.5) < 0.5 - _EPSILON) + first):
                largest = parts[np.argsort(-values[parts], kind="stable")]
                program.fix_columns(largest[: 1 + len(parts) // _DIVE_STEPS], 1)
                if not (solution := program.solve(budget)):
                    break  # out of time: every fraction is rounded up
                values = solution.values
        except SolverError:  # not even every battery leaves so much to spare
            return Choice()
        return Choice(self._nodes(values[first:] > _EPSILON), spare + values[first - 1], least)

    def by_branching(self, spare: float, tried: Tried, budget: Budget) -> Choice:
        """Branch and bound, for as long as the budget allows."""
        first = self._duties + 1
        try:
            program = self._program(spare, tried, 0)
            whole = program.solve_whole(budget, first, presolve=self._is_sparse)
        except SolverError:
            return Choice()
        if not whole:
            return Choice()
        return Choice(self._nodes(whole[0][first:] > 0.5), spare, _rounded_up(max(-whole[1], 0)))

    def _nodes(self, is_chosen: np.ndarray) -> frozenset[int]:
        return frozenset(self._changeable[is_chosen].tolist())

    def _program(self, spare: float, tried: Tried, worth: float) -> Program:
        """Columns: the duties, how much more there is to spare, and each battery."""
        options, changeable = self._options, self._changeable
        need = np.tile(options.need, self._stages).astype(float)
        awake, each = np.arange(self._time_row, self._rows), np.arange(len(changeable))
        limits = [
            -need * (1 + spare),
            np.ones(options.nodes),
            np.zeros(options.nodes),
            np.full(len(awake), 1 + spare),
        ]
        parts: list[Part] = [
            (self._old_row + changeable, each, 1.0),
            (self._new_row + changeable, each, -1.0),
        ]
        demands = self._cuts_by_target(spare)
        for nodes, is_proven in tried.items():
            is_in = np.isin(changeable, list(nodes))
            if is_proven:  # some other battery is changed
                demands.append((each[~is_in], np.ones((~is_in).sum()), 1))
            else:  # or one of these is not
                demands.append((each, np.where(is_in, -1.0, 1.0), 1 - len(nodes)))
        parts += [(np.array(self._rows + k), c, -w) for k, (c, w, _) in enumerate(demands)]
        program = Program(np.concatenate((*limits, [-least for _, _, least in demands])))
        program.add_columns(np.zeros(self._duties), Entries.join(*self._parts))
        only = np.array(0)
        more = Entries.join((np.arange(len(need)), only, need), (awake, only, -1.0))
        program.add_columns(np.array([worth]), more, float(worth > 0))
        program.add_columns(-np.ones(len(changeable)), Entries.join(*parts), 1)
        return program

    def _cuts_by_target(self, spare: float) -> list[tuple[Ints, Floats, float]]:
        """What each target asks by itself: some batteries, their weights, and the least that those
        must add up to. It follows from the rest, but spares the solver most of its branching."""
        options, demands = self._options, []
        old, new = (awake.clip(max=1 + spare) for awake in self._awake)
        short = options.need * (1 + spare) - np.bincount(options.pair_target, old)
        column = self._changeable.searchsorted(options.pair_option % options.nodes)
        by_target = options.pair_target.argsort(kind="stable")
        for target in np.flatnonzero(short > _EPSILON).tolist():
            pair = by_target[slice(*options.list_start[target : target + 2])]
            pair = pair[new[pair] > old[pair]]
            gain = (new[pair] - old[pair]).clip(max=short[target]) / short[target]
            fewest = 1 + np.sort(gain)[::-1].cumsum().searchsorted(1 - _EPSILON)
            demands.append((column[pair], gain, 1 - _EPSILON))
            demands.append((column[pair], np.ones(len(pair)), float(fewest)))
        return demands


def _rounded_up(batteries: float) -> int:
    return math.ceil(batteries - 1e-4)


def _duty_costs(
    options: Options, charge_mah: Floats, until_h: float, stages: int
) -> tuple[Floats, Floats]:
    """By stage, level and node: the least share of its battery that a whole stage of duty uses.
    And by level and node: the most of the time to the date for which it could be awake."""
    problem = options.problem
    harvest_ma = problem.sun.harvest_ma if problem.sun else np.zeros(options.nodes)
    draw_ma, idle_ma = options.draw_ma.copy(), options.sleep_ma.copy()
    for hold in problem.holds:
        if hold.hours >= until_h:  # it draws so much whether it is needed or not
            k = problem.nodes.index(hold.node)
            draw_ma[:, k] = idle_ma[k] = draw_ma[hold.level, k]
    paid_ma = np.minimum(harvest_ma, idle_ma)
    draw_ma, idle_ma = (draw_ma - paid_ma).clip(1e-30), idle_ma - paid_ma
    whole_mah = charge_mah + (harvest_ma - paid_ma) * until_h
    left_mah = whole_mah - idle_ma * np.arange(stages)[:, None, None] * until_h / stages

    # A duty that draws x beyond sleep s takes what is left from r * (1 + s / x) down to r. So the
    # shares x * g / r add up to 1 over any duty that empties the node, with this g. It is taken at
    # the highest level, where it is least, so that it also holds for a mix of levels.
    extra_ma = (draw_ma - idle_ma).clip(0)
    ratio = (idle_ma / extra_ma.max(axis=0).clip(1e-30)).clip(1e-12, 1e12)
    in_turn = extra_ma * ratio / np.log1p(ratio) / left_mah.clip(1e-30)
    # With one stage, or with no draw but sleep, it proves more to take sleep as free.
    as_if_free = draw_ma / whole_mah.clip(1e-30)
    an_hour = np.where((stages > 1) & extra_ma.any(axis=0), in_turn, as_if_free)
    shares = np.where(left_mah > 0, an_hour * until_h / stages, np.inf)
    return shares, 1 / (as_if_free * until_h)
