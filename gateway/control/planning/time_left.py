"""How long each target could be covered, if the nodes in its reach did nothing else.

That is a bound on the field's life, as nodes also serve other targets, and draw while they wait.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateway.control.field.field import Field
from gateway.control.node.record import NodeRecord
from gateway.control.planning.problem import supply_of
from gateway.model.coverage import Floats, Ints, Pairs, Reach

# A target is weak if its time left is within this of the least. Estimates of charge are no finer.
_WEAK_WITHIN = 1.1
_PAIRS_AT_ONCE = 50_000  # so that the arrays of a large field stay small


class Duties:
    """What each of some nodes can give, by node and level.

    In T hours it can be on duty for `hours + gain * T`, where the `gain` is its panel's. By
    `asleep_h` it is flat, even with no duty at all.
    """

    def __init__(self, nodes: Sequence[NodeRecord]) -> None:
        width = 1 + max((node.fitting.top_level for node in nodes), default=0)
        rows = [_row(node, width) for node in nodes]
        table = np.array(rows, float).reshape(-1, 2 + width)
        charge_mah, harvest_ma, sleep_ma = table[:, :1], table[:, 1:2], table[:, 2:3]
        is_able, draw_ma = np.isfinite(table[:, 2:]), table[:, 2:]
        spare_ma, net_ma = harvest_ma - sleep_ma, draw_ma - np.minimum(harvest_ma, sleep_ma)
        with np.errstate(divide="ignore", invalid="ignore"):
            self.hours: Floats = np.where(is_able & (charge_mah > 0), charge_mah / net_ma, 0)
            self.gain: Floats = np.where((self.hours > 0) & (spare_ma > 0), spare_ma / net_ma, 0)
            self.asleep_h: Floats = np.where(spare_ma < 0, charge_mah / -spare_ma, math.inf)[:, 0]
        self.hours[self.gain >= 1] = math.inf

    def alone_h(self, node: int, level: int) -> float:
        """How long this one could stay at the level."""
        hours, gain = float(self.hours[node, level]), float(self.gain[node, level])
        return hours / (1 - gain) if hours < math.inf else hours


class TimeLeft(NamedTuple):
    """By spot: the `hours`, which are NaN where no node surely reaches it, and how many nodes that
    are heard could cover it now."""

    hours: Floats
    able: Ints


def time_left(field: Field) -> TimeLeft:
    """It costs a pass over every pair, and some more over those of targets with spare watchers."""
    nodes = [node for node in field.roster.nodes.values() if len(node.footprint.reach.target)]
    reaches, duties, size = [n.footprint.reach for n in nodes], Duties(nodes), len(field.spots)
    caps = np.array([node.cap if node.heard else 0 for node in nodes], np.intp)
    needs = np.array(field.cover.intended.needs, np.intp).clip(1)
    able, givers, reached = np.zeros(size, np.intp), np.zeros(size, np.intp), np.zeros(size, bool)
    hours, gain, last_h = np.zeros((3, size))
    shared: list[_Gifts] = []
    for first, last in _batches(reaches):
        node, spot, level = Pairs.of(reaches[first:last])
        node += first
        reached[spot] = True
        np.add.at(able, spot[level <= caps[node]], 1)
        option = node * duties.hours.shape[1] + level
        gives = np.flatnonzero(duties.hours.take(option))
        node, spot, option = node[gives], spot[gives], option[gives]
        gifts = _Gifts(spot, duties.hours.take(option), duties.gain.take(option))
        np.add.at(givers, spot, 1)
        np.add.at(hours, spot, gifts.hours)
        np.add.at(gain, spot, gifts.gain)
        np.maximum.at(last_h, spot, duties.asleep_h[node])
        if (is_shared := needs[spot] > 1).any():
            shared.append(_Gifts(spot[is_shared], gifts.hours[is_shared], gifts.gain[is_shared]))
    left_h = _ratio(hours, 1 - gain)
    if shared:
        watchers = np.minimum(needs, givers).clip(1)  # as a plan gives a target all that it can
        left_h = np.where(needs > 1, _with_watchers(shared, watchers), left_h)
    return TimeLeft(np.where(reached, np.minimum(left_h, last_h), np.nan), able)


def first_to_run_out(left_h: Floats) -> NDArray[np.bool_]:
    """Which are weak. None is that has no end, or is NaN."""
    is_finite = np.isfinite(left_h)
    return np.asarray(is_finite & (left_h <= _WEAK_WITHIN * left_h[is_finite].min(initial=np.inf)))


class _Gifts(NamedTuple):
    """Pairs, with what the node can give to the spot."""

    spot: Ints
    hours: Floats
    gain: Floats


def _with_watchers(batches: Sequence[_Gifts], watchers: Ints) -> Floats:
    """A node that outlasts the answer is one watcher throughout, and the others share the rest.

    Each pass finds more such nodes, so there are no more passes than watchers.
    """
    left_h: Floats = np.full(len(watchers), math.inf)
    for _ in range(watchers.max()):
        hours, gain = np.zeros((2, len(watchers)))
        for gifts in batches:
            until_h = left_h[gifts.spot]
            outlasts = _ratio(gifts.hours, 1 - gifts.gain) >= until_h
            np.add.at(hours, gifts.spot, np.where(outlasts, 0, gifts.hours))
            np.add.at(gain, gifts.spot, np.where(outlasts, 1, gifts.gain))
        before_h, left_h = left_h, np.minimum(left_h, _ratio(hours, watchers - gain))
        if np.array_equal(before_h, left_h):
            break
    return left_h


def _ratio(hours: Floats, lacking: Floats) -> Floats:
    """Without end where nothing is lacking."""
    endless = np.full(len(hours), math.inf)
    return np.asarray(np.divide(hours, lacking, out=endless, where=lacking > 0))


def _batches(reaches: Sequence[Reach]) -> list[tuple[int, int]]:
    pairs = np.cumsum([len(reach.target) for reach in reaches], dtype=np.intp)
    firsts = np.unique(pairs // _PAIRS_AT_ONCE, return_index=True)[1].tolist()
    return list(zip(firsts, [*firsts[1:], len(reaches)], strict=False))


def _row(node: NodeRecord, width: int) -> tuple[float, ...]:
    """Its charge, its harvest, and its draw at each level: infinite where it cannot be had.

    A node that should be back in a few check-ins counts, and a hold only if it has no end.
    """
    top = node.able_level if node.state.planned or node.state.passing else 0
    draw_ma = node.fitting.draw_ma[: top + 1]
    if (hold := node.hold) and hold.left_s is None:
        top = min(hold.level, top)
        draw_ma = (draw_ma[top],) * (top + 1)
    charge_mah, harvest_ma, _ = supply_of(node, top)
    return (charge_mah, harvest_ma, *draw_ma, *(math.inf,) * (width - 1 - top))
