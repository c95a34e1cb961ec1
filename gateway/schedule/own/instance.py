"""What a researcher's scheduler is given. Every name here is public."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gateway.model.coverage import Floats, Ints
from gateway.model.plan import Cover


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance:
    """Meet every target's need for as long as the charges allow. The arrays are read-only.

    - `nodes`, `targets`: their ids, in the arrays' order. A target out of all reach is left out;
    - `pair_node`, `pair_target`, `pair_level`: each pair in range, with the lowest level that
      covers it, sorted by node and then by level;
    - `draw_ma[node, level]`: sleep in column 0, and infinity for a level that the node lacks;
    - `charge_mah[node]`: what it may spend, which may be 0;
    - `needs[target]`: how many nodes must cover it at once, which is no more than can;
    - `running[node]`: its level now;
    - `seconds`, `iterations`, `seed`: when to stop, and the seed of every random choice;
    - `max_covers`: the most that an answer may have.
    """

    nodes: tuple[str, ...]
    targets: tuple[str, ...]
    pair_node: Ints
    pair_target: Ints
    pair_level: Ints
    draw_ma: Floats
    charge_mah: Floats
    needs: Ints
    running: Ints
    seconds: float
    iterations: int | None
    seed: int
    max_covers: int
    _started: float = field(init=False, repr=False, default_factory=time.monotonic)

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if isinstance(value, np.ndarray):
                view = value.view()
                view.flags.writeable = False
                object.__setattr__(self, name, view)

    def reach(self) -> NDArray[np.int8]:
        """A new array by node and target: the lowest level that covers it, or 0 if none does."""
        lowest = np.zeros((len(self.nodes), len(self.targets)), np.int8)
        lowest[self.pair_node, self.pair_target] = self.pair_level
        return lowest

    def left_s(self) -> float:
        """What is left of `seconds`."""
        return max(self._started + self.seconds - time.monotonic(), 0)


Function = Callable[[Instance], Iterable[tuple[float, ArrayLike] | Cover]]
"""A scheduler. It answers with covers in order: the hours, and a level for each node."""
