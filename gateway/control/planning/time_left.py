"""How long each target could be covered, if the nodes in its reach did nothing else.

That is a bound on the field's life, as nodes also serve other targets, and draw while they wait.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateway.control.field.field import Field
from gateway.control.node.record import NodeRecord
from gateway.control.planning.problem import supply_of
from gateway.model.coverage import Floats, Ints, Pairs, Reach
from gateway.model.snapshot import Snapshot

# A target is weak if its time left is within this of the least. Estimates of charge are no finer.
_WEAK_WITHIN = 1.1
_FEW = 5  # targets: so many can be looked at one by one, whatever share of the field they are
_NODES_AT_ONCE = 200  # a few milliseconds, which is as long as a report waits for a survey
_PAIRS_AT_ONCE = 50_000  # so that the arrays of a large field stay small


class Budget(NamedTuple):
    """What one node has to spend, and its draw at each level that it can take, from 0."""

    charge_mah: float
    harvest_ma: float
    draw_ma: Sequence[float]

    @classmethod
    def of(cls, node: NodeRecord) -> "Budget":
        """A node that should be back in a few check-ins counts. So does a hold with no end."""
        top = (
            node.standing.able_level
            if node.standing.state.planned or node.standing.state.passing
            else 0
        )
        draw_ma = node.fitting.draw_ma[: top + 1]
        if (hold := node.hold) and hold.left_s is None:
            top = min(hold.level, top)
            draw_ma = (draw_ma[top],) * (top + 1)
        charge_mah, harvest_ma, _ = supply_of(node, top)
        return cls(charge_mah, harvest_ma, draw_ma)


class Duties:
    """What each of some nodes can give, by node and level.

    In T hours it can be on duty for `hours + gain * T`, where the `gain` is its panel's. By
    `asleep_h` it is flat, even with no duty at all.
    """

    def __init__(self, budgets: Sequence[Budget], top_level: int) -> None:
        width = 1 + top_level
        rows = [(mah, ma, *draw, *(math.inf,) * (width - len(draw))) for mah, ma, draw in budgets]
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


class Survey:
    """Gives a snapshot its times left, in two steps, so that no report has to wait for them.

    `read` copies from the field a few nodes at a time. `added_to` then needs the field no more.
    """

    def __init__(self, field: Field) -> None:
        self._field = field

    def read(self) -> Iterator[None]:
        """The field may change at each yield. After a reload it begins again."""
        field, site = self._field, None
        while site is not field.site:
            site, nodes = field.site, list(field.roster.nodes.values())
            self._budgets: list[Budget] = []
            self._reaches: list[Reach] = []
            self._top_level = 0
            for number, node in enumerate(nodes):
                if number and not number % _NODES_AT_ONCE:
                    yield
                if len((reach := node.footprint.reach).target):
                    self._budgets.append(Budget.of(node))
                    self._reaches.append(reach)
                    self._top_level = max(self._top_level, node.fitting.top_level)
        self._targets, self._owner = field.site.targets, field.spots.owner
        self._needs, self._given_up = np.array(field.cover.intended.needs, np.intp), field.given_up

    def added_to(self, snapshot: Snapshot) -> Snapshot:
        """In any thread. It costs a pass over every pair, and more where watchers are shared."""
        duties, ids = Duties(self._budgets, self._top_level), [each.id for each in self._targets]
        by_spot = _hours_by_spot(self._reaches, duties, self._needs.clip(1))
        left_h = np.fmin.reduceat(by_spot, self._owner.searchsorted(np.arange(len(ids))))
        is_kept = np.array([self._given_up.get(id) != 0 for id in ids], bool)
        weak = _first_to_run_out(np.where(is_kept, left_h, np.nan))
        found = {
            id: {"left_h": hours, "weak": is_weak}
            for id, hours, is_weak in zip(ids, left_h.tolist(), weak.tolist(), strict=True)
            if not math.isnan(hours)
        }
        targets = tuple(replace(each, **found.get(each.id, {})) for each in snapshot.targets)
        return replace(snapshot, targets=targets)


def _hours_by_spot(reaches: Sequence[Reach], duties: Duties, needs: Ints) -> Floats:
    """NaN where no node surely reaches it."""
    size = len(needs)
    givers, reached = np.zeros(size, np.intp), np.zeros(size, bool)
    hours, gain, last_h = np.zeros((3, size))
    shared: list[_Contributions] = []
    for first, last in _batches(reaches):
        node, spot, level = Pairs.of(reaches[first:last])
        node += first
        reached[spot] = True
        option = node * duties.hours.shape[1] + level
        gives = np.flatnonzero(duties.hours.take(option))
        node, spot, option = node[gives], spot[gives], option[gives]
        given = _Contributions(spot, duties.hours.take(option), duties.gain.take(option))
        np.add.at(givers, spot, 1)
        np.add.at(hours, spot, given.hours)
        np.add.at(gain, spot, given.gain)
        np.maximum.at(last_h, spot, duties.asleep_h[node])
        if (is_shared := needs[spot] > 1).any():
            shared.append(
                _Contributions(spot[is_shared], given.hours[is_shared], given.gain[is_shared])
            )
    left_h = _ratio(hours, 1 - gain)
    if shared:
        watchers = np.minimum(needs, givers).clip(1)  # as a plan gives a target all that it can
        left_h = np.where(needs > 1, _with_watchers(shared, watchers), left_h)
    return np.where(reached, np.minimum(left_h, last_h), np.nan)


def _first_to_run_out(left_h: Floats) -> NDArray[np.bool_]:
    """Which targets are weak. None is if they are too many to stand out from the rest."""
    is_finite = np.isfinite(left_h)
    weak = is_finite & (left_h <= _WEAK_WITHIN * left_h[is_finite].min(initial=np.inf))
    marked, known = weak.sum(), np.count_nonzero(~np.isnan(left_h))
    return np.asarray(weak & (marked < known and marked <= max(known / 2, _FEW)))


class _Contributions(NamedTuple):
    """For each of some pairs of a node and a spot, what the node can give to the spot."""

    spot: Ints
    hours: Floats
    gain: Floats


def _with_watchers(batches: Sequence[_Contributions], watchers: Ints) -> Floats:
    """A node that outlasts the answer is one watcher throughout, and the others share the rest.

    Each pass finds more such nodes, so there are no more passes than watchers.
    """
    left_h: Floats = np.full(len(watchers), math.inf)
    for _ in range(watchers.max()):
        hours, gain = np.zeros((2, len(watchers)))
        for given in batches:
            until_h = left_h[given.spot]
            outlasts = _ratio(given.hours, 1 - given.gain) >= until_h
            np.add.at(hours, given.spot, np.where(outlasts, 0, given.hours))
            np.add.at(gain, given.spot, np.where(outlasts, 1, given.gain))
        before_h, left_h = left_h, np.minimum(left_h, _ratio(hours, watchers - gain))
        if np.array_equal(before_h, left_h):
            break
    return left_h


def _ratio(hours: Floats, lacking: Floats) -> Floats:
    """`hours / lacking`, or infinity where nothing is lacking."""
    endless = np.full(len(hours), math.inf)
    return np.asarray(np.divide(hours, lacking, out=endless, where=lacking > 0))


def _batches(reaches: Sequence[Reach]) -> list[tuple[int, int]]:
    pairs = np.cumsum([len(reach.target) for reach in reaches], dtype=np.intp)
    firsts = np.unique(pairs // _PAIRS_AT_ONCE, return_index=True)[1].tolist()
    return list(zip(firsts, [*firsts[1:], len(reaches)], strict=False))
