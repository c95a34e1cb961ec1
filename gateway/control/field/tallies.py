"""How many nodes cover each target, kept up as their levels and footprints change."""

from collections.abc import Sequence

from gateway.control.node.footprint import Footprint
from gateway.control.node.record import NodeRecord


class Tally:
    """`count[target]`, for one meaning of a node's level. `short` are the targets under their need.

    `levels` has the nodes that are counted above level 0.
    """

    def __init__(self, needs: Sequence[int]) -> None:
        self.count = [0] * len(needs)
        self.ask(needs)
        self.levels: dict[NodeRecord, int] = {}
        self._footprints: dict[NodeRecord, Footprint] = {}  # as each was counted

    def ask(self, needs: Sequence[int]) -> None:
        """Set how many watchers each target needs."""
        self.needs = needs
        self.short = {target for target, need in enumerate(needs) if self.count[target] < need}

    def bare(self) -> list[int]:
        """The short targets that have no node at all."""
        return sorted(target for target in self.short if not self.count[target])

    def set(self, node: NodeRecord, level: int) -> Sequence[int]:
        """Count the node at this level. Returns the targets that gained by it."""
        before = self.levels.get(node, 0)
        if level == before and (not level or self._footprints[node] is node.footprint):
            return ()
        old = self._targets(node)
        if level:
            self.levels[node], self._footprints[node] = level, node.footprint
        else:
            del self.levels[node], self._footprints[node]
        new = self._targets(node)
        self._add(old - new, -1)
        self._add(new - old, 1)
        return sorted(new - old)

    def would_lose(self, node: NodeRecord) -> bool:
        """Whether the node's footprint has lost a target since it was counted."""
        if self._footprints.get(node, node.footprint) is node.footprint:
            return False
        return not self._targets(node).issubset(node.footprint.targets(self.levels[node]))

    def _targets(self, node: NodeRecord) -> frozenset[int]:
        level = self.levels.get(node)
        return frozenset(self._footprints[node].targets(level) if level else ())

    def _add(self, targets: frozenset[int], step: int) -> None:
        for target in targets:
            self.count[target] += step
            if self.count[target] < self.needs[target]:
                self.short.add(target)
            else:
                self.short.discard(target)


class Tallies:
    """How each target is covered: `sure`, by levels that nothing in the air can take away, and
    `sensing`, by the levels last reported.

    `sure` has the needs that no command may break, and `sensing` the site's. `in_reach` has, for
    each target, the nodes that could cover it, each with the lowest level that does.
    `fringe` has those that only might.
    """

    def __init__(self, needs: Sequence[int]) -> None:
        self.sure, self.sensing = Tally(needs), Tally(needs)
        self.in_reach: list[dict[NodeRecord, int]] = [{} for _ in needs]
        self.fringe: dict[int, dict[NodeRecord, None]] = {}
        self._indexed: dict[NodeRecord, Footprint] = {}

    def count(self, node: NodeRecord) -> Sequence[int]:
        """Count the node as last assessed. Returns the targets that may now be surer."""
        if self._indexed.get(node) is not node.footprint:
            self._unindex(node)
            self._indexed[node] = node.footprint
            for target, level in node.footprint.pairs():
                self.in_reach[target][node] = level
            for target in node.footprint.fringe():
                self.fringe.setdefault(target, {})[node] = None
        self.sensing.set(node, node.standing.sensing_level)
        return self.sure.set(node, node.standing.sure_level)

    def drop(self, node: NodeRecord) -> None:
        self._unindex(node)
        self.sensing.set(node, 0)
        self.sure.set(node, 0)

    def _unindex(self, node: NodeRecord) -> None:
        if footprint := self._indexed.pop(node, None):
            for target, _ in footprint.pairs():
                del self.in_reach[target][node]
            for target in footprint.fringe():
                del self.fringe[target][node]
