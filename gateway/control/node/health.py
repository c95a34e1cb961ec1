"""A node's states: what puts it in each, and what it is good for there."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from gateway.model.snapshot import NodeState

if TYPE_CHECKING:
    from gateway.control.node.record import NodeRecord


class State(NamedTuple):
    """What a node in this state is good for.

    - `commanded`: its reports are answered, and it is told of changes;
    - `believed`: the level that it reports counts as covering its targets;
    - `relied_on`: others may be lowered on its word, unless `is_doubted`;
    - `planned`: a cover may give it duty;
    - `last_resort`: it may be raised for a target that no cover can have;
    - `passing`: it should be fit for duty again in a few check-ins.
    """

    name: NodeState
    commanded: bool
    believed: bool
    relied_on: bool
    planned: bool
    last_resort: bool
    passing: bool


Y, _ = True, False

# fmt: off
#                             commanded
#                             |  believed
#                             |  |  relied_on
#                             |  |  |  planned
#                             |  |  |  |  last_resort
#                             |  |  |  |  |  passing
DEAD      = State("flat",     _, _, _, _, _, _)
SILENT    = State("silent",   _, _, _, _, _, _)
EXPECTED  = State("expected", _, _, _, _, _, Y)
SHARED_ID = State("suspect",  _, _, _, _, _, _)
SET_ASIDE = State("suspect",  Y, _, _, _, Y, _)
LOST      = State("suspect",  Y, _, _, _, _, Y)
STALLED   = State("stalled",  Y, Y, Y, _, _, Y)
NEW       = State("new",      Y, Y, _, _, _, Y)
ON_TRIAL  = State("suspect",  Y, Y, _, _, Y, _)
FLAT      = State("flat",     Y, Y, Y, _, Y, _)
HELD      = State("held",     Y, Y, Y, Y, _, _)
LIVE      = State("live",     Y, Y, Y, Y, Y, _)
# fmt: on

# A node is in the first state whose test it meets, and else it is live. The state is derived afresh
# from the facts after every input, so a node leaves it as soon as its cause is gone.
_TESTS: tuple[tuple[State, Callable[["NodeRecord", float], object]], ...] = (
    (DEAD, lambda node, now: node.silent and not node.endurance.affordable_level),
    (SILENT, lambda node, now: node.silent),
    (EXPECTED, lambda node, now: not node.reported.route),
    (SHARED_ID, lambda node, now: now < node.counters.shared_until),
    (SET_ASIDE, lambda node, now: now < node.obedience.aside_until),
    (LOST, lambda node, now: node.whereabouts.is_lost),
    (STALLED, lambda node, now: now < node.obedience.stalled_until),
    (NEW, lambda node, now: not node.session.confirmed),
    (ON_TRIAL, lambda node, now: not node.endurance.affordable_level and node.endurance.on_trial),
    (FLAT, lambda node, now: not node.endurance.affordable_level),
    (HELD, lambda node, now: node.ordered.hold),
)


def state_of(node: "NodeRecord", now: float) -> State:
    for state, test in _TESTS:
        if test(node, now):
            return state
    return LIVE


def is_doubted(node: "NodeRecord", *, contested: bool) -> bool:
    """Whether it may not be covering what it says, or not for long. It keeps its duty meanwhile."""
    return (
        node.endurance.nearly_flat
        or node.endurance.charge.may_have_collapsed
        or node.misreadings.zero_in_doubt
        or node.whereabouts.may_be_anywhere
        or node.obedience.on_probation
        or contested
    )
