"""Proofs that no schedule lasts longer. They ignore sleep, which can only shorten a life."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gateway.model.coverage import Floats
from gateway.model.problem import Problem
from gateway.schedule.interface import Budget
from gateway.schedule.options import Options

if TYPE_CHECKING:
    from gateway.schedule.linear import Program

HAVE_HIGHS = find_spec("highspy") is not None
MET = 1 - 1e-4
"""A plan that has this share of the bound has met it."""


class Bound(NamedTuple):
    """Prices, in hours per mAh, at which every cover costs at least an hour for each that it runs.

    So no schedule outlasts the price of all the charge, whatever the charges are.
    """

    prices: Floats

    def hours(self, charge_mah: Floats) -> float:
        return float(self.prices @ charge_mah)


def bound_h(problem: Problem) -> float:
    """No schedule keeps every reachable target covered for longer."""
    if not len(problem.pairs.node):
        return 0
    return best_bound(Options(problem), problem.charge_mah).hours(problem.charge_mah)


def simple_bound(options: Options, charge_mah: Floats) -> Bound:
    """The hours that the poorest target's nodes could give it."""
    worth = np.zeros(options.targets)
    worth[options.hours_in_reach(charge_mah).argmin()] = 1
    return _proven_by(worth, options)


def best_bound(options: Options, charge_mah: Floats, budget: Budget | None = None) -> Bound:
    """The most hours that every target could get, if they need not be the same hours.

    That is an LP in the time that each option runs. Without HiGHS, or without the time to solve
    it, the answer is the simple bound.
    """
    simple = simple_bound(options, charge_mah)
    if not HAVE_HIGHS or not (unit_h := simple.hours(charge_mah)):
        return simple
    program, _ = relaxation(options, charge_mah, unit_h)
    if (solution := program.solve(budget)) is None:
        return simple
    return _proven_by(solution.duals[: options.targets], options)


def relaxation(
    options: Options, charge_mah: Floats, unit_h: float, more_rows: tuple[float, ...] = ()
) -> "tuple[Program, Floats]":
    """The bound's LP, with a row for each target, each node and each of `more_rows`.

    Its columns are the options and then the life. Also the mAh that make 1 in each node's row.
    """
    from gateway.schedule.linear import Entries, Program

    targets, every = options.targets, np.arange(options.none)
    unit_ma = np.ones(options.nodes)
    unit_ma[options.node] = options.draw_ma
    program = Program(
        np.concatenate((np.zeros(targets), charge_mah / (unit_ma * unit_h), more_rows))
    )
    option, column = np.nonzero(options.members < targets)
    entries = Entries.join(
        (options.members[option, column], option, -1.0),
        (targets + options.node, every, options.draw_ma / unit_ma[options.node]),
        (np.arange(targets), np.array(options.none), 1.0),
    )
    program.add_columns(np.append(np.zeros(options.none), 1), entries)
    return program, unit_ma * unit_h


def _proven_by(worth: Floats, options: Options) -> Bound:
    """Share an hour among the targets, and price each node so that it pays for all that it covers.

    Any shares give a true bound, so the proof does not rest on a solver's tolerances.
    """
    shares = np.append(worth / worth.sum(), 0)
    prices = np.zeros(options.nodes)
    np.maximum.at(prices, options.node, shares[options.members[:-1]].sum(axis=1) / options.draw_ma)
    return Bound(prices)
