"""A node's states: what puts it in each, and what it is good for there."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from gateway.model.snapshot import NodeState

if TYPE_CHECKING:
    from gateway.control.node.record import NodeRecord


class State(NamedTuple):
    """What a node in this state is good for.

    - `commanded`: its reports are answered, and it is told of changes;
    - `planned`: a cover may give it duty;
    - `presumed`: the same, but only during a start, which takes it to be where it was;
    - `relied_on`: others may be lowered on its word;
    - `last_resort`: it may be raised for a target that no cover can have.
    """

    name: NodeState
    commanded: bool = False
    planned: bool = False
    presumed: bool = False
    relied_on: bool = False
    last_resort: bool = False


EXPECTED = State("expected", presumed=True)

# A node is in the first state whose test it meets. No state is stored but the one derived here,
# so a node leaves a state as soon as its cause is gone.
_STATES: tuple[tuple[Callable[["NodeRecord", float], object], State], ...] = (
    (lambda node, now: node.silent and not node.endurance.affordable_level, State("flat")),
    (lambda node, now: node.silent, State("silent")),
    (lambda node, now: not node.reported.route, EXPECTED),
    (
        lambda node, now: now < node.obedience.benched_until,
        State("stalled", commanded=True, relied_on=True),
    ),
    (
        lambda node, now: not node.session.confirmed,
        State("new", commanded=True, presumed=True),
    ),
    (
        lambda node, now: not node.endurance.affordable_level,
        State("flat", commanded=True, relied_on=True, last_resort=True),
    ),
    (
        lambda node, now: node.ordered.hold,
        State("held", commanded=True, planned=True, relied_on=True, last_resort=True),
    ),
)
_LIVE = State("live", commanded=True, planned=True, relied_on=True, last_resort=True)


def state_of(node: "NodeRecord", now: float) -> State:
    for test, state in _STATES:
        if test(node, now):
            return state
    return _LIVE
