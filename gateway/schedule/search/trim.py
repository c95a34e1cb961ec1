"""Lowering what is redundant."""

import numpy as np

from gateway.model.coverage import Floats
from gateway.schedule.tables.covers import Covers, awake_in


def trim(covers: Covers, weight: Floats) -> Covers:
    """Lower and drop nodes, the greatest saving first, until none can be lowered. In place."""
    options = covers.options
    cover, node, level = awake_in(covers.levels)
    while len(cover):
        place, pair, cell = covers.covered_by(cover, node, level)
        least = options.pair_level.take(pair)
        needed = np.zeros(len(cover), np.intp)
        np.maximum.at(needed, place, least * (covers.short.take(cell) >= 0))
        loose = np.flatnonzero(needed < level)
        if not len(loose):
            break
        # Nodes are lowered together, but of those that would give up the same target, only the
        # one that saves most goes now. The others wait for the next pass.
        loose_node = node.take(loose)
        saving = weight.take(level.take(loose) * options.nodes + loose_node)
        saving -= weight.take(needed.take(loose) * options.nodes + loose_node)
        rank = np.empty(len(cover), np.intp)
        rank[loose.take(saving.argsort(kind="stable"))] = np.arange(len(loose))
        given_up = np.flatnonzero(least > needed.take(place))
        place, cell = place.take(given_up), cell.take(given_up)
        winner, ranks = np.zeros(covers.short.size, np.intp), rank.take(place)
        np.maximum.at(winner, cell, ranks)
        waits = np.zeros(len(cover), bool)
        waits[place[winner.take(cell) != ranks]] = True
        goes = loose[~waits.take(loose)]
        covers.set_levels(cover.take(goes), node.take(goes), needed.take(goes))
        cover, node, level = cover[waits], node[waits], level[waits]
    return covers
