"""How many nodes cover each target, kept up as their levels change."""

from gateway.control.node.record import NodeRecord


class Tally:
    """`count[target]`, for one meaning of a node's level. `bare` are the targets at 0."""

    def __init__(self, targets: int) -> None:
        self.count = [0] * targets
        self.bare = set(range(targets))
        self.levels: dict[NodeRecord, int] = {}

    def set(self, member: NodeRecord, level: int) -> list[int]:
        """Count the node at this level. Returns the targets that gained by it."""
        before = self.levels.get(member, 0)
        if level == before:
            return []
        if level:
            self.levels[member] = level
        else:
            del self.levels[member]
        low, high = sorted((before, level))
        targets = [
            target for added in member.targets_by_level[low + 1 : high + 1] for target in added
        ]
        for target in targets:
            self.count[target] += 1 if level > before else -1
            if self.count[target]:
                self.bare.discard(target)
            else:
                self.bare.add(target)
        return targets if level > before else []
