"""The kinds of node that a run of the soak can have."""

from random import Random

from sim_nodes.soak.random_setup import Setup
from sim_nodes.virtual.world import World


class NodeKind:
    """The wire's own nodes, on a radio. Another kind changes the setup, and adds its own faults.

    A kind that `needs_steady_plan` is too slow to keep up with random plans, so once the faults
    have healed, the random scheduler keeps to one cover.
    """

    needs_steady_plan = False

    def adapt(self, setup: Setup, rng: Random) -> Setup:
        return setup

    def begin(self, world: World, rng: Random, until_s: float) -> list[str]:
        """Start whatever runs beside the faults. It adds each failure that it finds to the list."""
        return []

    def inject_fault(self, world: World, rng: Random) -> str:
        """One fault of the network's, which ends by itself. Returns what it was, or "" for none."""
        return ""
