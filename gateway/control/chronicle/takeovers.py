"""Who took over from whom, and why.

A node takes a spot over if it begins to sense it while another is on its way out, or has gone and
left it short. That is done once the one has confirmed and the other has stopped.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain

from gateway.control.chronicle.duty import Duty, Loss
from gateway.control.field.field import Field
from gateway.control.node.record import NodeRecord
from gateway.control.outbox import Outbox
from gateway.model.events import Event
from gateway.model.history import Reason, Takeover, reason_in_words

_PATIENCE = 2  # check-ins that a takeover waits, to be told with the rest of a change of cover
_NAMED = 4  # takers, or givers, in an event's text
_LISTED = 25  # the same in its `nodes`, and twice as many `targets`; the history has them all
_KEPT = 40_000  # for the history, between two batches; the oldest go


@dataclass(slots=True)
class _Done:
    at_s: float = 0
    takers: dict[str, None] = field(default_factory=dict)
    targets: dict[str, None] = field(default_factory=dict)


class Takeovers:
    """However many nodes change together, there is one event for each reason."""

    def __init__(self, field: Field, duty: Duty, outbox: Outbox) -> None:
        self._field, self._duty, self._outbox = field, duty, outbox
        self._untold: dict[tuple[str, Reason], _Done] = {}
        self._told: deque[Takeover] = deque(maxlen=_KEPT)
        self._oldest_at = 0.0
        self.forget()

    def forget(self) -> None:
        """The spots have been numbered anew."""
        self._relief: dict[tuple[int, NodeRecord], list[NodeRecord]] = {}  # by spot and giver
        self._vacant: dict[int, dict[str, Reason]] = {}  # by spot, the oldest giver first
        self._unconfirmed: dict[str, list[int]] = {}  # what a node says that it has gained

    def gained(self, node: NodeRecord, spots: Sequence[int], now: float) -> None:
        for spot in spots:
            self._vacant.get(spot, {}).pop(node.id, None)  # it is back
        if not node.session.confirmed:
            self._unconfirmed.setdefault(node.id, []).extend(spots)
            return
        intended, in_reach = self._field.cover.intended.levels, self._field.tallies.in_reach
        for spot in spots:
            if vacant := self._vacant.get(spot):
                for giver in list(vacant)[: 1 if self._is_short(spot) else None]:
                    self._done(giver, vacant.pop(giver), node, spot, now)
            for other in self._duty.watchers[spot]:
                if other is not node and intended.get(other, 0) < in_reach[spot].get(other, 0):
                    self._relieve(other, node, spot)

    def confirmed(self, node: NodeRecord, now: float) -> None:
        spots = dict.fromkeys(self._unconfirmed.pop(node.id, ()))
        self.gained(node, [spot for spot in spots if node in self._duty.watchers[spot]], now)

    def lost(self, loss: Loss, now: float) -> None:
        node = loss.node
        if not node.standing.sensing_level:
            self._unconfirmed.pop(node.id, None)
        for spot in loss.spots:
            for taker in self._relief.pop((spot, node), ()):
                if taker in self._duty.watchers[spot]:
                    self._done(node.id, loss.reason, taker, spot, now)
            if self._is_short(spot) and not self._field.roster.is_stranger(node):
                self._vacant.setdefault(spot, {})[node.id] = loss.reason

    def tell_if_settled(self) -> None:
        """Tell what is done, if every node is where the cover wants it."""
        field = self._field
        if self._untold and field.cover.intended.levels == field.tallies.sensing.levels:
            self._tell()

    def tell_if_overdue(self, now: float) -> None:
        patience_s = _PATIENCE * self._field.site.slowest.check_in_s
        if self._untold and now >= self._oldest_at + patience_s:
            self._tell()

    def take(self) -> tuple[Takeover, ...]:
        """Those told since the last call."""
        told = tuple(self._told)
        self._told.clear()
        return told

    def _is_short(self, spot: int) -> bool:
        return len(self._duty.watchers[spot]) < self._field.tallies.sure.needs[spot]

    def _relieve(self, giver: NodeRecord, taker: NodeRecord, spot: int) -> None:
        watchers, earlier = self._duty.watchers[spot], self._relief.get((spot, giver), ())
        others = (each for each in earlier if each in watchers and each is not taker)
        self._relief[spot, giver] = [*others, taker]

    def _done(self, giver: str, reason: Reason, taker: NodeRecord, spot: int, now: float) -> None:
        if not self._untold:
            self._oldest_at = now
        done = self._untold.get((giver, reason)) or _Done()
        done.takers[taker.id] = done.targets[self._field.spots.ids[spot]] = None
        done.at_s, self._untold[giver, reason] = now, done

    def _tell(self) -> None:
        untold, self._untold = self._untold, {}
        takeovers = sorted(
            Takeover(done.at_s, giver, tuple(done.takers), tuple(done.targets), reason)
            for (giver, reason), done in untold.items()
        )
        self._told.extend(takeovers)
        for reason in dict.fromkeys(each.reason for each in takeovers):
            self._outbox.tell(_event([each for each in takeovers if each.reason == reason]))


def _event(takeovers: Sequence[Takeover]) -> Event:
    """Of some that have one reason."""
    givers, reason = [each.node for each in takeovers], takeovers[0].reason
    takers = _once(chain.from_iterable(each.takers for each in takeovers))
    targets = _once(chain.from_iterable(each.targets for each in takeovers))
    # A node may give one target and take another, and must not seem to take over from itself.
    took = "took over" if set(givers).isdisjoint(takers) else "took over targets"
    why = f", which {reason_in_words(reason, several=len(givers) > 1)}"
    if reason == "plan":
        why = ", for the plan's next cover"
    text = f"{_names(takers)} {took} from {_names(givers)}{why}"
    nodes = _once((*takers[:_LISTED], *givers[:_LISTED]))
    return Event("handover", text, nodes, targets[: 2 * _LISTED])


def _once(ids: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(ids))


def _names(ids: Sequence[str]) -> str:
    """`a`, `a and b`, or `a, b, c and 40 more`."""
    if len(ids) > _NAMED:
        ids = [*ids[: _NAMED - 1], f"{len(ids) - _NAMED + 1:,} more"]
    return f"{', '.join(ids[:-1])} and {ids[-1]}" if ids[1:] else ids[0]
