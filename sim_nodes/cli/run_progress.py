"""How far a run has come, for a thread that shows it by the wall's clock."""

import math
import time

from gateway.model.words import duration
from sim_nodes.cli.interruption import Interruption
from sim_nodes.virtual.world import World

# A snapshot of a large field is slow. Waiting so many times its cost after each keeps them to 1% of
# the run.
_PAUSE_FACTOR = 100


class RunProgress:
    """`read` is safe on any thread: the controller is asked only between the run's own events."""

    def __init__(self, interruption: Interruption) -> None:
        self._interruption = interruption
        self._world: World | None = None
        self._expected_s = self._ask_at = 0.0
        self._life_ends_at: float | None = None
        self._asking = False

    def follow(self, world: World, expected_s: float) -> None:
        self._expected_s, self._world = expected_s, world

    def read(self) -> tuple[float, str]:
        """The share done, and a few words."""
        if not (world := self._world):
            return 0, "finding the bound"
        now, ends_at = world.swarm.now, self._life_ends_at
        if not self._asking and time.monotonic() >= self._ask_at:
            self._asking = True
            world.swarm.clock.between_events(lambda: self._ask(world))
        if not world.controller:
            life = "gateway stopped"
        elif ends_at is None:
            life = "no plan yet"
        elif ends_at == math.inf:
            life = "a life without end"
        else:
            life = f"{duration(max(ends_at - now, 0) / 3600)} of life left"
        doing = ", searching" if self._interruption.searching else ""
        # A run may outlast what was expected, and a full bar would stop its clock.
        return min(now / (self._expected_s or 1), 0.99), f"at {duration(now / 3600)}, {life}{doing}"

    def _ask(self, world: World) -> None:
        began, now = time.thread_time(), world.swarm.now
        left_h = world.controller.snapshot(now).life_left_h if world.controller else None
        self._life_ends_at = None if left_h is None else now + 3600 * left_h
        self._ask_at = time.monotonic() + _PAUSE_FACTOR * (time.thread_time() - began)
        self._asking = False
