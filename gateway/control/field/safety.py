"""The one safety test: may this node be lowered? Every reason why not is in this file.

The promise is that no command uncovers a target. A command may arrive late, twice, or after a
newer one was sent, so the test asks about the worst that could happen, not about the present:

- The node is taken to be at the highest level that it has *or may yet take*. A raise that is still
  in the air may have been obeyed, and another node lowered since.
- Every other node is taken to be at the lowest level that it has or may yet take: its sure level.
  A node that is silent, unconfirmed or nearly flat has none (see `node/health.py`).

Each command is counted before the next node is judged, so two nodes never go down on each other's
word.
"""

from typing import Literal, NamedTuple

from gateway.control.field.tallies import Tallies, Tally
from gateway.control.modes import Modes
from gateway.control.node.record import NodeRecord

Reason = Literal["starting", "needed"]

REASONS: dict[Reason, str] = {
    "starting": "the gateway is starting, and has yet to hear all nodes",
    "needed": "no other node is sure to cover {target}",
}


class Refusal(NamedTuple):
    """The node must stay at `level` or above, for the sake of `target` if one is to blame."""

    level: int
    reason: Reason
    target: int | None = None


def may_lower(
    node: NodeRecord, wanted: int, tallies: Tallies, intended: Tally, modes: Modes
) -> Refusal | None:
    """None if the node may go down to `wanted`; else how far it may go, and why no further."""
    top, hold = node.top_level, node.ordered.hold
    if top <= wanted:
        return None
    if not modes.lowers_nodes and not hold:
        return Refusal(top, "starting")

    sure = tallies.sure
    own_level = sure.levels.get(node, 0)
    for level in range(top, wanted, -1):
        for target in node.footprint.targets(level, above=level - 1):
            # The tally includes this node, if it is sure of this level. Only the others count.
            others = sure.count[target] - (own_level >= level)
            if others >= tallies.needs[target]:
                continue
            # A forced hold may uncover a target, but it still waits for a node that is on its way.
            if hold and hold.force and intended.count[target] <= others:
                continue
            return Refusal(level, "needed", target)
    return None
