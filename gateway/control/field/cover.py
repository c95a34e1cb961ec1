"""The running cover: each node's part in it."""

from collections.abc import Mapping, Sequence
from typing import Literal

from gateway.control.field.tallies import Tally
from gateway.control.node.record import NodeRecord

# Why the cover has lost a node's part: it has run low, as plans expect, or for any other reason.
LossCause = Literal["charge", "node"]


class RunningCover:
    """`planned` has each node's part, never over its cap. `intended` tallies those and the holds.

    `version` rises whenever the intended levels change.
    """

    def __init__(self, needs: Sequence[int], planned: Mapping[NodeRecord, int]) -> None:
        self.planned = {node: level for node, level in planned.items() if level}
        self.intended = Tally(needs)
        self.version = 0
        self._moved: dict[NodeRecord, None] = {}

    def wanted(self, node: NodeRecord) -> int:
        """Where the gateway is taking the node."""
        hold = node.hold
        return min(hold.level, node.standing.max_level) if hold else self.planned.get(node, 0)

    def fit_to(self, node: NodeRecord) -> LossCause | None:
        """Take in what the node can now do. Says why, if the cover has lost something by it."""
        before = self.intended.levels.get(node, 0)
        if not (before or node in self.planned or node.hold):
            return None
        lost = self.intended.would_lose(node)
        self._set(node, self.planned.get(node, 0))
        if lost or (
            node.standing.cap < before and node.standing.cap < node.endurance.affordable_level
        ):
            return "node"
        return "charge" if node.standing.cap < before else None

    def assign(self, node: NodeRecord, level: int) -> None:
        """Set a node's part, as far as it is able."""
        if level != self.planned.get(node, 0):
            self._set(node, level)
            self._moved[node] = None

    def drop(self, node: NodeRecord) -> None:
        self.planned.pop(node, None)
        self._moved.pop(node, None)
        self.intended.set(node, 0)

    def take_moved(self) -> dict[NodeRecord, None]:
        """The nodes that have been assigned another part since the last call."""
        moved, self._moved = self._moved, {}
        return moved

    def _set(self, node: NodeRecord, level: int) -> None:
        if level := 0 if node.hold else min(level, node.standing.cap):
            self.planned[node] = level
        else:
            self.planned.pop(node, None)
        intended = min(self.wanted(node), node.standing.cap)
        if intended != self.intended.levels.get(node, 0):
            self.version += 1
        self.intended.set(node, intended)
