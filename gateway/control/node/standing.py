"""What a node is good for now. It is derived afresh from the node's facts after every input."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from gateway.control.node import health

if TYPE_CHECKING:
    from gateway.control.node.record import NodeRecord


@dataclass(slots=True)  # not frozen, as that is slow to build, and every report builds one
class Standing:
    """A node's `state`, from the table in `health`, and the levels that follow from it.

    - `max_level` is the highest that its sensor can give;
    - `able_level` is the highest that it can also afford;
    - `cap` is the highest that a cover may give it;
    - `sure_level` is the one at which others may be lowered on its word;
    - `sensing_level` is the one at which it is believed to sense.

    While it is `contested`, a command may reach a second board, which may stand anywhere.
    """

    state: health.State
    max_level: int
    able_level: int
    cap: int = 0
    sure_level: int = 0
    sensing_level: int = 0
    contested: bool = False


def standing_of(node: "NodeRecord", max_level: int, now: float, *, starting: bool) -> Standing:
    session, state = node.session, health.state_of(node, now)
    able_level = min(node.endurance.affordable_level, max_level)
    if node.fitting.hardware.always_on:  # no command can raise it
        able_level = min(able_level, session.level)
    # While the gateway starts, a node is taken to be where it was, or says that it is.
    presumed = starting and state in (health.EXPECTED, health.NEW)
    cap = able_level if state.planned or presumed else 0
    contested = now < node.counters.contested_until
    sure_level = sensing_level = 0
    if session.top_level:
        if state.relied_on and not health.is_doubted(node, contested=contested):
            sure_level = min(session.sure_level, max_level)
        is_taken_on_trust = session.believed_unconfirmed and not node.may_be_gone
        if state.believed and (session.confirmed or is_taken_on_trust):
            sensing_level = min(session.level, max_level)
    return Standing(state, max_level, able_level, cap, sure_level, sensing_level, contested)
