"""The kinds of node that a run of the soak can have."""

from random import Random

from sim_nodes.soak.draw import Setup
from sim_nodes.virtual.world import World


class Kind:
    """The wire's own nodes, on a radio. Another kind changes the setup, and adds its own faults.

    One that `must_rest` cannot keep up with random plans, so that stops once faults heal.
    """

    must_rest = False

    def dress(self, setup: Setup, rng: Random) -> Setup:
        return setup

    def begin(self, world: World, rng: Random, until_s: float) -> list[str]:
        """Start what goes on until the faults heal. The list gains each failure that this finds."""
        return []

    def strike(self, world: World, rng: Random) -> str:
        """One fault of the network's, which ends by itself. Says what, or nothing if none."""
        return ""
