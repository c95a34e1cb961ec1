"""Partition crossover (after Whitley, Hains and Howe, 2009), for covers.

On a large field each of two covers is better somewhere. Take what they share: each node at the
lower of its two levels. Two nodes that differ belong to one *piece* if both would cover a target
that the shared part leaves short. The pieces are independent, so the child takes the lighter parent
in each, and is the best of two to the power of their number.
"""

import numpy as np

from gateway.model.coverage import Floats, Ints
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.ragged import spans, unflatten


def partition_crossover(mothers: Covers, fathers: Covers, weight: Floats) -> Covers:
    """Each mother becomes her child with the father of the same row."""
    options = mothers.options
    cell = np.flatnonzero(mothers.levels != fathers.levels)
    cover, node = unflatten(cell, options.nodes)
    his_level = fathers.levels.take(cell).astype(np.intp)
    hers = mothers.levels.take(cell) * np.intp(options.nodes) + node
    his = his_level * options.nodes + node
    her_stop, his_stop = options.stop.take(hers), options.stop.take(his)
    # The targets that only one parent's level covers, for each node in which they differ.
    place, pair = spans(np.minimum(her_stop, his_stop), np.maximum(her_stop, his_stop))
    target = (cover * options.targets).take(place) + options.pair_target.take(pair)

    only_hers = target[(her_stop > his_stop).take(place)]
    shared_short = mothers.short.ravel() + np.bincount(only_hers, minlength=mothers.short.size)
    at_stake = np.flatnonzero(shared_short.take(target) > 0)
    place, target = place.take(at_stake), target.take(at_stake)
    any_place = np.empty(mothers.short.size, np.intp)
    any_place[target] = place
    piece = _components(len(cell), place, any_place.take(target))

    saving = np.bincount(piece, weight.take(hers) - weight.take(his))
    taken = np.flatnonzero(saving.take(piece) > 0)
    mothers.set_levels(cover.take(taken), node.take(taken), his_level.take(taken))
    return mothers


def _components(count: int, a: Ints, b: Ints) -> Ints:
    """Connected components: for each of `count` vertices, the least vertex that the edges from `a`
    to `b` join it to."""
    root = np.arange(count)
    while len(apart := np.flatnonzero(a != b)):
        a, b = a.take(apart), b.take(apart)
        np.minimum.at(root, np.maximum(a, b), np.minimum(a, b))
        while not np.array_equal(root, higher := root.take(root)):
            root = higher.take(higher)
        a, b = root.take(a), root.take(b)
    return root
