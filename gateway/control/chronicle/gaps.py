"""Each change of a target's state, and the gaps that only hindsight shows.

A node that dies is believed until it has missed some check-ins. Whatever time since its last report
no other node can vouch for is then put down as doubtful.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain

from gateway.control.chronicle.duty import Duty, Loss
from gateway.control.field.field import Field
from gateway.model.history import BEFORE_FIRST_COVER, Change, CoverageState, reason_in_words
from gateway.model.troubles import WAKING_CHECK_INS

_MOST_CHANGES = 200_000  # between two batches; past that, the time so far is left unknown
_STALLED_S = 30  # a sweep that is later than this shows that the gateway stood still
_BARE: tuple[CoverageState, ...] = ("uncovered", "doubtful")
_CAUSES: dict[CoverageState, str] = {
    "uncovered": "no node in reach was sensing it",
    "unknown": "the gateway was starting",
    "unreachable": "no known node reaches it",
    "given_up": "it was given up for the date",
}


class Gaps:
    """`states` has each target's latest change. Its state is the one that `status` gives, but is
    `unknown` from the gateway's start until it is first covered, or the start is over.

    A field that was asleep is then uncovered until its first orders are obeyed. That has a cause of
    its own, but only for a few check-ins, and only while no node in the target's reach is silent.
    """

    def __init__(self, field: Field, duty: Duty, now: float) -> None:
        self._field, self._duty = field, duty
        self.states: dict[str, Change] = {}
        self._changes: list[Change] = []
        self._from_s, self._is_starting = now, True
        # If the last run left a node sensing, the field had a cover, and any lack of one is a gap.
        had_cover = any(node.level for node in field.roster.nodes.values())
        self._waking_until = -math.inf if had_cover else math.inf
        self.renumber(now)

    def renumber(self, now: float) -> None:
        """Take up the site's targets, as if no node sensed any."""
        self._renumbered_at = now
        self._bare: dict[str, set[int]] = {}  # the spots of each target that have no watcher
        for spot, id in enumerate(self._field.spots.ids):
            self._bare.setdefault(id, set()).add(spot)
        self._touched = dict.fromkeys(self._bare, "")  # those to judge again, with the cause
        self._past: dict[int, list[tuple[float, float]]] = {}  # by spot: spells that have ended
        for id in [id for id in self.states if id not in self._bare]:
            self._add(self.states.pop(id)._replace(at_s=now, state="removed", cause=""), now)

    def gained(self, spots: Iterable[int]) -> None:
        ids = self._field.spots.ids
        for spot in spots:
            if spot in (bare := self._bare.get(ids[spot], set())):
                bare.remove(spot)
                self._touched.setdefault(ids[spot], "")

    def lost(self, loss: Loss, now: float) -> None:
        ids, duty, cause = (
            self._field.spots.ids,
            self._duty,
            f"{loss.node.id} {reason_in_words(loss.reason)}",
        )
        doubts: dict[Change, None] = {}  # the cells of a shape mostly have the same
        for spot, since in loss.spots.items():
            watchers, past = duty.watchers[spot], self._past.pop(spot, [])
            vouched_at = max(loss.vouched_at, since)
            # After a reload every watch seems to begin anew, though the node may have died before.
            in_doubt_at = loss.vouched_at if since == self._renumbered_at else vouched_at
            if in_doubt_at < now:
                spells = [*past, (min(watchers.values(), default=now), now)]
                for start, end in _holes(in_doubt_at, spells):
                    doubts[Change(start, ids[spot], "doubtful", cause, end)] = None
            if watchers:
                doubted_from = min(map(duty.vouched_at, watchers))
                self._past[spot] = [s for s in (*past, (since, vouched_at)) if s[1] > doubted_from]
            else:
                self._bare.setdefault(ids[spot], set()).add(spot)
                self._touched[ids[spot]] = cause
        for doubt in doubts:
            self._add(doubt, now)

    def sweep(self, due_at: float, now: float, *, starting: bool) -> None:
        """A bare target's state can change with no watcher's coming or going."""
        if now > due_at + _STALLED_S:
            self._add(Change(due_at, None, "unknown", "the gateway stood still", now), now)
        if self._is_starting and not starting:
            waking_s = WAKING_CHECK_INS * self._field.site.slowest.check_in_s
            self._is_starting, self._waking_until = False, min(self._waking_until, now + waking_s)
        self._touched = dict.fromkeys(self._bare, "") | self._touched
        self.judge(now)

    def judge(self, now: float) -> None:
        """Note the state of each target whose watchers have changed."""
        touched, self._touched = self._touched, {}
        for id, cause in touched.items():
            before = self.states.get(id)
            if not self._bare.get(id):
                self._bare.pop(id, None)
                state: CoverageState = "covered"
            elif self._is_starting and (not before or before.state == "unknown"):
                state = "unknown"
            else:
                state = self._state_of(id)
            was_waking = bool(before and before.cause == BEFORE_FIRST_COVER)
            is_first = was_waking or bool(before and before.state == "unknown")
            is_waking = is_first and state == "uncovered" and self._may_be_waking(id, now)
            if not before or before.state != state or was_waking != is_waking:
                if is_waking:
                    cause = BEFORE_FIRST_COVER
                elif not (cause or is_first) and before and before.state in _BARE:
                    cause = before.cause
                if state in ("covered", "given_up") or not cause:
                    cause = _CAUSES.get(state, "")
                self.states[id] = Change(now, id, state, cause)
                self._add(self.states[id], now)

    def take(self, now: float) -> tuple[float, Sequence[Change]]:
        """Every change since some time: that of the last call, unless there were too many."""
        taken, self._from_s, self._changes = (self._from_s, self._changes), now, []
        return taken

    def _add(self, change: Change, now: float) -> None:
        if len(self._changes) >= _MOST_CHANGES:
            self._from_s, self._changes = now, []
        self._changes.append(change)

    def _may_be_waking(self, id: str, now: float) -> bool:
        in_reach = self._field.tallies.in_reach
        nodes = (node for spot in self._bare[id] for node in in_reach[spot])
        return now < self._waking_until and not any(node.may_be_gone for node in nodes)

    def _state_of(self, id: str) -> CoverageState:
        """Of a target with bare spots. A shape is as its worst cell is."""
        if self._field.given_up.get(id) == 0:
            return "given_up"
        in_reach, fringe = self._field.tallies.in_reach, self._field.tallies.fringe
        state: CoverageState = "unreachable"
        possible = cache(lambda node: set(node.possibly_sensed()))
        for spot in self._bare[id]:
            if in_reach[spot] or fringe.get(spot):
                nodes = chain(in_reach[spot], fringe.get(spot, ()))
                awake = (node for node in nodes if node.session.level and node.heard)
                if not any(spot in possible(node) for node in awake):
                    return "uncovered"
                state = "doubtful"
        return state


def _holes(start: float, spells: Iterable[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    """The times between `start` and the end of the last spell that are in no spell."""
    for began, ended in sorted(spells):
        if began > start:
            yield start, began
        start = max(start, ended)
