"""Making covers, many at once: raise until every target is covered, lower what is redundant."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats, Ints
from gateway.schedule.options import Options, Picks
from gateway.schedule.weights import Weights

_LANE = 40  # so many targets are served one after another; a large field has many such lanes


def complete(picks: Picks, weights: Weights, rng: Generator, noise: float = 0) -> Picks:
    """Cover what is uncovered, from the most critical target on, and then trim.

    Each target gets the option with the most merit, blurred by `noise` so that covers differ.
    """
    options = weights.options
    needs = (options.watchers(picks) == 0) * weights.worth
    lanes = -(-options.targets // _LANE)
    width = -(-options.targets // lanes)
    urgency = np.zeros((picks.size, lanes * width), np.float32)
    waiting = urgency[:, : options.targets]
    waiting[:] = weights.urgency * _blur(rng, waiting.shape, noise)
    covers, chosen = [picks.cover], [picks.option]
    while True:
        waiting *= needs[:, :-1] > 0
        cell = urgency.reshape(-1, width).argmax(axis=1) + np.arange(0, urgency.size, width)
        cover, target = np.divmod(cell[urgency.take(cell) > 0], lanes * width)
        if not len(cover):
            break
        listed, merit = weights.merits(needs, cover, target)
        best = (merit * _blur(rng, merit.shape, noise)).argmax(axis=1)
        option = listed[np.arange(len(cover)), best]
        needs.put(options.cells(cover, option), 0)
        covers.append(cover)
        chosen.append(option)
    raised = highest(options, picks.size, np.concatenate(covers), np.concatenate(chosen))
    return trim(raised, options, weights.weight)


def highest(options: Options, size: int, cover: Ints, option: Ints) -> Picks:
    """A node runs at the highest level that is asked of it, and pays once."""
    cover, option = np.divmod(np.sort(cover * options.none + option), options.none)
    owner = cover * options.nodes + options.node[option]
    last = np.append(owner[1:] != owner[:-1], True)
    return Picks(size, cover[last], option[last])


def trim(picks: Picks, options: Options, weight: Floats) -> Picks:
    """Lower and drop nodes, the greatest saving first, until none can be lowered."""
    count = options.watchers(picks).ravel()
    option = picks.option.copy()
    loose = np.arange(len(option))
    while True:
        cells = options.cells(picks.cover[loose], option[loose])
        least = options.least.take(option[loose], axis=0)
        needed = np.where(count.take(cells) == 1, least, -1).max(axis=1)
        lower = needed < option[loose]
        if not lower.any():
            return Picks(picks.size, picks.cover[option >= 0], option[option >= 0])
        loose, cells, least, needed = loose[lower], cells[lower], least[lower], needed[lower]
        # Nodes go down together unless they would give up the same target: there one wins.
        rank = (weight[option[loose]] - weight[needed]).argsort(kind="stable").argsort()
        who, column = np.nonzero((least > needed[:, None]) & (least < options.none))
        given_up = cells[who, column]
        winner = np.zeros(len(count), np.intp)
        np.maximum.at(winner, given_up, rank[who])
        goes = np.ones(len(loose), bool)
        goes[who[winner[given_up] != rank[who]]] = False
        count[given_up[goes[who]]] -= 1
        option[loose[goes]] = needed[goes]
        loose = loose[~goes]


def _blur(rng: Generator, shape: tuple[int, ...], noise: float) -> Floats | float:
    return 1 + noise * rng.random(shape) if noise else 1.0
