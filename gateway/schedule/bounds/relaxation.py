"""The most hours that every target could get, if they need not be the same hours and sleep is free.

That is an LP in the time that each option runs, and its duals are worths that prove a bound. HiGHS
solves a small one. A large one is played as a game, which comes within a percent in 100 rounds.
"""

from copy import copy
from importlib.util import find_spec
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gateway.model.coverage import Floats, Ints
from gateway.schedule.bounds.bound import Bound, by_charge_alone, by_charge_and_time
from gateway.schedule.bounds.game import SOFTNESS, Game
from gateway.schedule.interface import Budget
from gateway.schedule.tables.options import Options

if TYPE_CHECKING:
    from gateway.schedule.lp.highs import Program

HAVE_HIGHS = find_spec("highspy") is not None

LP_PAIRS = 5000  # the simplex method takes some 50 ms for so many, and 48 s for eight times that
_SOFT_ROUNDS, _SHARP_ROUNDS = 40, 400
_LOCAL = 0.9  # of all worth: the targets that hold so much may be a bottleneck by themselves


class Relaxation(NamedTuple):
    """`is_local` says that a few targets are the bottleneck, or that the whole field is small.

    `game`, if one was played, is as it stood after its soft rounds.
    """

    bound: Bound
    is_local: bool
    game: Game | None = None


def simple_bound(options: Options, charge_mah: Floats) -> Bound:
    """The hours that the poorest target's nodes could give it."""
    worth = np.zeros(options.targets)
    worth[options.hours_in_reach(charge_mah).argmin()] = 1
    return by_charge_alone(worth, options)


def relax(options: Options, charge_mah: Floats, budget: Budget) -> Relaxation:
    """With no time at all, the answer is hardly better than the simple bound."""
    simple = simple_bound(options, charge_mah)
    if not (unit_h := simple.hours(charge_mah)):
        return Relaxation(simple, is_local=True)

    def tightest(*bounds: Bound | None) -> Bound:
        return min(filter(None, (*bounds, simple)), key=lambda bound: bound.hours(charge_mah))

    # An LP that runs out of time proves nothing, so it leaves some for the game.
    every, is_small = np.arange(options.targets), HAVE_HIGHS and len(options.listed) <= LP_PAIRS
    if is_small and (solved := _solved(options, charge_mah, unit_h, every, budget.share(0.7))):
        return Relaxation(tightest(solved), is_local=True)
    # If a few targets hold nearly all the worth, an LP of those alone may be exact.
    soft = softly_played(options, charge_mah, budget)
    best = game = copy(soft)
    dearest = np.argsort(-soft.worth)
    dearest = dearest[np.diff(options.list_start)[dearest].cumsum() <= LP_PAIRS // 2]
    if HAVE_HIGHS and soft.worth[dearest].sum() > _LOCAL * soft.worth.sum():
        local = tightest(_solved(options, charge_mah, unit_h, dearest, budget))
        if local.hours(charge_mah) <= soft.bound_h(charge_mah):
            return Relaxation(local, is_local=True, game=soft)
    # Otherwise play on with no softness, and keep the round that proves most.
    for _ in range(_SHARP_ROUNDS):
        if budget.over():
            break
        game = copy(game)
        game.play(charge_mah, softness=0)
        best = min(best, game, key=lambda each: each.bound_h(charge_mah))
    return Relaxation(tightest(best.proof(charge_mah)), is_local=False, game=soft)


def softly_played(options: Options, charge_mah: Floats, budget: Budget) -> Game:
    game = Game(options, charge_mah)
    for _ in range(_SOFT_ROUNDS):
        if budget.over():
            break
        game.play(charge_mah, SOFTNESS)
    return game


def relaxed_program(
    options: Options,
    charge_mah: Floats,
    unit_h: float,
    more_rows: tuple[float, ...] = (),
    targets: Ints | None = None,
) -> "tuple[Program, Floats]":
    """The LP, with a row for each target, each node and each of `more_rows`, in that order.

    Only `targets` are asked for, if given. Also returns the mAh that make 1 in each node's row.
    """
    from gateway.schedule.lp.highs import Entries, Program

    asked = np.arange(options.targets) if targets is None else targets
    is_asked = np.bincount(asked, minlength=options.targets) > 0
    option = np.unique(options.pair_option[is_asked[options.pair_target]])
    node, column, life = option % options.nodes, np.arange(len(option)), np.array(len(option))
    unit_ma = np.where(options.top_level > 0, options.draw_ma.max(axis=0), 1)
    limits = [np.zeros(options.targets), charge_mah / (unit_ma * unit_h), np.array(more_rows)]
    place, target = options.targets_of(option)
    parts: list[tuple[Ints, Ints, Floats | float]] = [
        (target[is_asked[target]], place[is_asked[target]], -1.0),
        (options.targets + node, column, options.draw_ma.take(option) / unit_ma[node]),
        (asked, life, options.need[asked].astype(float)),
    ]
    if options.need.max() > 1:  # a node is only ever one watcher, however much charge it has
        first = sum(map(len, limits))
        limits.append(np.zeros(options.nodes))
        parts += [(first + node, column, 1.0), (first + np.arange(options.nodes), life, -1.0)]
    program = Program(np.concatenate(limits))
    program.add_columns(np.append(np.zeros(len(option)), 1), Entries.join(*parts))
    return program, unit_ma * unit_h


def _solved(
    options: Options, charge_mah: Floats, unit_h: float, targets: Ints, budget: Budget
) -> Bound | None:
    """The bound that the LP for these targets proves, or None if it ran out of time."""
    program, unit_mah = relaxed_program(options, charge_mah, unit_h, targets=targets)
    if (solution := program.solve(budget)) is None:
        return None
    worth = solution.duals[: options.targets]
    if not worth.any():
        return None
    if options.need.max() == 1:
        return by_charge_alone(worth, options)
    prices = solution.duals[options.targets :][: options.nodes] * unit_h / unit_mah
    return by_charge_and_time(worth, prices, options)
