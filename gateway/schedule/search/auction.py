"""Meeting every need in a few steps, however large the field, where few nodes reach each target."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats, Ints
from gateway.schedule.search.weights import BANNED, Bans, Weights
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.ragged import spans, totals, unflatten


def raise_by_auction(
    covers: Covers, weights: Weights, rng: Generator, noise: float, bans: Bans | None
) -> None:
    """Raise levels in place until every need is met, in rounds.

    Every node in reach of a short target offers its level of most *merit*, which is the worth that
    it would newly cover over the weight that it would add. An offer is taken if no other for any of
    the same targets has more.
    """
    options, nodes = weights.options, weights.options.nodes
    # `place`, `level` and `offerer` have a row for each short target and node in reach of it: the
    # target's index in `short`, the lowest level that covers it, and the node's index in `cell`.
    short = np.flatnonzero(covers.short > 0)
    cover, target = unflatten(short, options.targets)
    place, entry = spans(options.list_start.take(target), options.list_start.take(target + 1))
    level, worth = options.listed_level.take(entry), weights.worth.take(target)
    offerer = (cover * nodes).take(place) + options.listed_node.take(entry)
    cell, lightness = np.arange(covers.levels.size), None
    if options.need.max() > 1:
        adds = covers.levels.take(offerer) < level
        place, level, offerer = place[adds], level[adds], offerer[adds]
    while len(place):
        # Keep only the nodes that still have something to offer, and number them afresh.
        is_offering = np.zeros(len(cell), bool)
        is_offering[offerer] = True
        offering = np.flatnonzero(is_offering)
        number = np.empty(len(cell), np.intp)
        number[offering] = np.arange(len(offering))
        cell, offerer = cell.take(offering), number.take(offerer)
        if lightness is None:
            lightness = _lightness(covers, weights, cell, bans)
            lightness *= 1 + (noise or 1e-9) * rng.random(lightness.shape)  # no two offers may tie
        else:
            lightness = lightness.take(offering, axis=1)
        gain = totals(level * len(cell) + offerer, worth.take(place), options.width * len(cell))
        merit, offer = _best_levels(gain.reshape(options.width, -1), lightness)

        bids = merit.take(offerer) * (level <= offer.take(offerer))
        highest = np.zeros(len(short))
        np.maximum.at(highest, place, bids)
        wins = merit > 0
        wins[offerer[(bids < highest.take(place)) & (bids > 0)]] = False
        won = np.flatnonzero(wins)
        covers.set_levels(*unflatten(cell.take(won), nodes), offer.take(won))
        is_open = (covers.short.take(short) > 0).take(place)
        if options.need.max() > 1:
            is_open &= covers.levels.take(cell).take(offerer) < level
        still = np.flatnonzero(is_open)
        place, level, offerer = place.take(still), level.take(still), offerer.take(still)


def _lightness(covers: Covers, weights: Weights, cell: Ints, bans: Bans | None) -> Floats:
    """By level from 1 up, and by these cells of `covers.levels`: 1 over the weight a raise adds."""
    options = covers.options
    _, node = unflatten(cell, options.nodes)
    cost = weights.table[1:].take(node, axis=1)
    cost -= weights.weight.take(covers.levels.take(cell) * np.intp(options.nodes) + node)
    lightness: Floats = options.is_minimal[1:].take(node, axis=1) / np.maximum(cost, weights.least)
    if bans is not None:
        level, node = unflatten(bans.option, options.nodes)
        sought = bans.cover * options.nodes + node
        found = cell.searchsorted(sought).clip(max=len(cell) - 1)
        lightness[level - 1, found] *= np.where(cell.take(found) == sought, BANNED, 1)
    return lightness


def _best_levels(added: Floats, lightness: Floats) -> tuple[Floats, Ints]:
    """The most merit that each node has at any level, and that level."""
    gain = added[1]
    merit, offer = gain * lightness[0], np.ones(len(gain), np.intp)
    for level in range(2, len(added)):
        gain = gain + added[level]
        higher = gain * lightness[level - 1]
        np.maximum(offer, level * (higher > merit), out=offer)
        np.maximum(merit, higher, out=merit)
    return merit, offer
