"""Which rows of the history are wanted."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Selection:
    """From `since` up to, but not including, `until`, in seconds since 1970.

    A row must name one of the `nodes` and one of the `targets`, if any are given.
    """

    since: float = -math.inf
    until: float = math.inf
    nodes: Collection[str] = frozenset()
    targets: Collection[str] = frozenset()

    def takes(self, time: float, row: Mapping[str, Any]) -> bool:
        return (
            self.since <= time < self.until
            and (not self.nodes or any(id in self.nodes for id in nodes_in(row)))
            and (not self.targets or any(id in self.targets for id in targets_in(row)))
        )


def nodes_in(row: Mapping[str, Any]) -> list[str]:
    return [row["node"], *row.get("takers", ())] if "node" in row else list(row["nodes"])


def targets_in(row: Mapping[str, Any]) -> list[str]:
    return [row["target"]] if "target" in row else list(row["targets"])
