"""Breadth first through every state, so that the first breach found has the shortest trace."""

from dataclasses import dataclass

from gateway.model.route import Route
from tests.exhaustive import words
from tests.exhaustive.fields import Field
from tests.exhaustive.starts import play, settled
from tests.exhaustive.world import Breach, Budget, World

_USUAL = Route("link")


@dataclass(frozen=True)
class Case:
    """From where `script` leads, every order of what `budget` allows, for `depth` moves at most."""

    name: str
    field: Field
    budget: Budget
    script: str = ""
    depth: int = 100
    route: Route = _USUAL
    rising: bool = True


class Search:
    """`came_from` has each state reached. `ended` says that none lies beyond `depth`.

    `trace` is empty unless the promise was broken.
    """

    def __init__(self, case):
        self.world = World(case.field, case.route, rising=case.rising)
        self._settled = settled(self.world)
        self.transitions = self.depth = 0
        self.ended, self.trace = False, ""
        self._script, start = play(self.world, self._settled, case.script)
        self.start = start._replace(budget=case.budget)
        self.came_from = {self.start: None}
        frontier = [self.start]
        while self.depth < case.depth and not self.trace:
            if not (frontier := self._expand(frontier)):
                self.ended = not self.trace
                break
            self.depth += 1

    def moves_to(self, state):
        """From the settled field."""
        moves = []
        while (before := self.came_from[state]) is not None:
            tried = self.world.moves(before)
            moves.append(next(move for move in tried if self.world.after(before, move) == state))
            state = before
        return [*self._script, *reversed(moves)]

    def _expand(self, frontier):
        world, came_from, found = self.world, self.came_from, []
        for state in frontier:
            for move in world.moves(state):
                self.transitions += 1
                try:
                    after = world.after(state, move)
                except Breach as breach:
                    moves = [*self.moves_to(state), move]
                    self.trace = words.trace(world, self._settled, moves, breach)
                    return []
                if after not in came_from:
                    came_from[after] = state
                    found.append(after)
        return found
