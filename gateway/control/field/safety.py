"""The one safety test: may this node be lowered? Every reason why not is in this file.

The promise is that no command takes a target below the watchers that it needs, which are fewer only
once a plan has given it up for a date. A command may arrive late, twice, or after a
newer one was sent, so the test asks about the worst that could happen, not about the present:

- The node is taken to be at the highest level that it has *or may yet take*. A raise that is still
  in the air may have been obeyed, and another node lowered since. A stock device's set that can
  be overtaken may even land after a raise that is yet to be sent.
- Every other node is taken to be at the lowest level that it has or may yet take: its sure level.
  A node that is silent, unconfirmed, nearly flat or otherwise in doubt has none: see
  `node/health.py`.
- The node is taken to cover every target that it *may* reach, from anywhere within the error of its
  position. Every other node covers only those that it reaches from *everywhere* within its own.

A node that is unconfirmed, or shares its id, never comes to the test: it is given no level at all.
One that is up as a target's last resort (`planning/repair.py`) is kept up here, as `needed`.
One that passes may still wait for a LoRaWAN `downlink` (`node/downlinks.py`).

Each command is counted before the next node is judged, so two nodes never go down on each other's
word.
"""

from typing import Literal, NamedTuple

from gateway.control.field.tallies import Tallies, Tally
from gateway.control.modes import Modes
from gateway.control.node.record import NodeRecord

RefusalReason = Literal[
    "shared_id",
    "unconfirmed",
    "starting",
    "on_trial",
    "anywhere",
    "contested",
    "needed",
    "downlink",
]

REASONS: dict[RefusalReason, str] = {
    "shared_id": "two boards share its id, so it is given no level",
    "unconfirmed": "it has yet to confirm its level, so it is not lowered",
    "starting": "the gateway is starting, and has yet to hear all nodes",
    "on_trial": "its gauge stands still, so it senses on to show whether it has charge",
    "anywhere": "its position is not sure, and {others} sure to cover {target}",
    "contested": "a second board may be using its id, and {others} sure to cover {target}",
    "needed": "{others} sure to cover {target}",
    "downlink": "it waits for its next report, and a downlink of its ration",
}


class Refusal(NamedTuple):
    """The node must stay at `level` or above, for the sake of `target` if one is to blame."""

    level: int
    reason: RefusalReason
    target: int | None = None


def may_lower(
    node: NodeRecord, wanted: int, tallies: Tallies, intended: Tally, modes: Modes
) -> Refusal | None:
    """None if the node may go down to `wanted`; else how far it may go, and why no further."""
    session = node.session
    top = min(session.may_land_on(wanted), node.fitting.top_level)
    refusal = _may_lower_from(top, node, wanted, tallies, intended, modes) if top > wanted else None
    level = session.level
    if refusal and wanted <= level < refusal.level and not session.needs_command(level):
        return refusal._replace(level=level)  # sending it nothing is safe too
    return refusal


def _may_lower_from(
    top: int, node: NodeRecord, wanted: int, tallies: Tallies, intended: Tally, modes: Modes
) -> Refusal | None:
    hold = node.ordered.hold
    if not modes.lowers_nodes and not hold:
        return Refusal(top, "starting")
    if node.endurance.on_trial and not hold:
        return Refusal(top, "on_trial")

    sure = tallies.sure
    own_level = sure.levels.get(node, 0)

    def can_spare(target: int) -> bool:
        # This is the promise. The tally has every node that is sure to cover the target, whatever
        # commands are in the air. That may include this one, which is about to stop, so it is taken
        # off: the others must meet the need without it.
        counts_itself = tallies.in_reach[target].get(node, top + 1) <= own_level
        others = sure.count[target] - counts_itself
        # A forced hold may uncover a target, but it still waits for a node that is on its way.
        forced = hold is not None and hold.force and intended.count[target] <= others
        return others >= sure.needs[target] or forced

    # A node with no sure position, or a second board on its id, could be covering any short target.
    if node.whereabouts.may_be_anywhere or node.standing.contested:
        for target in sure.short:
            if not can_spare(target):
                return Refusal(top, "contested" if node.standing.contested else "anywhere", target)
    # Each step down gives up some targets. It stops at the first that cannot be spared.
    for level in range(top, wanted, -1):
        for target in node.footprint.at_stake(level):
            if not can_spare(target):
                return Refusal(level, "needed", target)
    return None
