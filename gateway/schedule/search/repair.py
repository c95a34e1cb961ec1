"""Making covers whole: raise until every need is met, and lower what is redundant."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats, Ints
from gateway.schedule.search.auction import raise_by_auction
from gateway.schedule.search.trim import trim
from gateway.schedule.search.weights import BANNED, Bans, Weights
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.ragged import Bools, unflatten

# An auction weighs every node in reach of every short target. Past so many for a target, or so
# many in all, shortlists are quicker.
_AUCTION_NODES, _AUCTION_PAIRS = 50, 20_000
_LANE = 16  # targets in a lane, or as many as two nodes reach if that is more


def complete(
    covers: Covers, weights: Weights, rng: Generator, noise: float = 0, bans: Bans | None = None
) -> Covers:
    """Make the covers whole in place, by greedy choices that `noise` blurs so that they differ."""
    pairs, targets = len(covers.options.listed), covers.options.targets
    if pairs <= _AUCTION_NODES * targets and (len(covers) - 4) * pairs <= _AUCTION_PAIRS:
        raise_by_auction(covers, weights, rng, noise, bans)
        return trim(covers, weights.weight)
    return complete_critical_first(covers, weights, rng, noise, bans)


def complete_critical_first(
    covers: Covers, weights: Weights, rng: Generator, noise: float = 0, bans: Bans | None = None
) -> Covers:
    """From the most urgent target on, each gets the option that newly covers most for its weight.

    A large field is cut into *lanes* of neighbouring targets. Each step serves one target in every
    lane.
    """
    options, banned = weights.options, None
    usual_reach = len(options.listed) // int(np.count_nonzero(options.top_level))
    lanes = -(-options.targets // max(_LANE, 2 * usual_reach))
    width = -(-options.targets // lanes)
    urgency = np.zeros((len(covers), lanes * width))
    waiting = urgency[:, : options.targets]
    waiting[:] = weights.urgency * _blur(rng, waiting.shape, noise)
    firsts = np.arange(0, urgency.size, width)
    if bans is not None:
        banned = np.zeros((len(covers), len(weights.weight)), bool)
        banned[bans] = True
    while True:
        is_short = covers.short > 0
        waiting *= is_short
        cell = urgency.reshape(-1, width).argmax(axis=1) + firsts
        cell = cell[urgency.take(cell) > 0]
        if not len(cell):
            return trim(covers, weights.weight)
        cover, target = unflatten(cell, lanes * width)
        listed, nodes, merit = weights.merits(covers, is_short * weights.worth, cover, target)
        if banned is not None:
            merit[banned[cover[:, None], listed]] *= BANNED
        merit *= _blur(rng, merit.shape, noise)
        best = merit.argmax(axis=1) + np.arange(0, merit.size, merit.shape[1])
        node, level = nodes.take(best), listed.take(best) // options.nodes
        if lanes > 1:
            first = _go_first(covers, cover, node, level, urgency.take(cell), is_short)
            cover, node, level = cover[first], node[first], level[first]
        covers.set_levels(cover, node, level)


def _go_first(
    covers: Covers, cover: Ints, node: Ints, level: Ints, urgency: Floats, is_short: Bools
) -> Bools:
    """Of choices that would serve the same short target, only the most urgent is taken now."""
    place, _, cell = covers.covered_by(cover, node, level)
    shared = np.flatnonzero(is_short.take(cell))
    place, cell = place.take(shared), cell.take(shared)
    rank = np.empty(len(cover), np.intp)
    rank[urgency.argsort(kind="stable")] = np.arange(len(cover))
    winner, ranks = np.zeros(is_short.size, np.intp), rank.take(place)
    np.maximum.at(winner, cell, ranks)
    first = np.ones(len(cover), bool)
    first[place[winner.take(cell) != ranks]] = False
    return first


def _blur(rng: Generator, shape: tuple[int, ...], noise: float) -> Floats | float:
    return 1 + noise * rng.random(shape) if noise else 1.0
