"""What is really covered, and whether a command is ever to blame for a gap.

It shares no bookkeeping with the controller, so that it can judge it.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from gateway.model.coverage import Coverage
from gateway.model.geometry import Position
from gateway.model.site import Hardware, Site


class Breach(NamedTuple):
    """A command that uncovered a target, when the gateway could have known that it would."""

    time_s: float
    node: str
    target: str

    def __str__(self) -> str:
        return f"at {self.time_s:.2f} s a command to {self.node} uncovered {self.target}"


@dataclass
class _Mishap:
    """A death, reset, slip or move, and the latest that the gateway can be ignorant of it."""

    node: str
    at: float
    known_at: float
    heard: bool = False


@dataclass
class Score:
    """Times count from the first moment at which every reachable target was covered."""

    began_at: float | None = None
    covered_s: float = 0
    longest_gap_s: float = 0  # of the gaps that have ended
    gaps_s: float = 0
    level_changes: int = 0
    breaches: list[Breach] = field(default_factory=list)


class Truth:
    """`slack_s` is how long the gateway may take to act on what has reached it."""

    def __init__(self, site: Site, slack_s: float = 0) -> None:
        self.score = Score()
        self.wanted: set[int] = set()
        self._site, self._coverage, self._slack_s = site, Coverage(site), slack_s
        self._seen: dict[str, list[frozenset[int]]] = {}  # by node, at each level
        self._strayed: dict[str, frozenset[int]] = {}  # targets that a move has made doubtful
        self._covering: dict[str, frozenset[int]] = {}
        self._watchers: Counter[int] = Counter()
        self._bare: set[int] = set()
        self._mishaps: dict[int, list[_Mishap]] = {}
        self._unheard: dict[str, list[_Mishap]] = {}
        self._now = self._gap_began_at = 0.0

    @property
    def uncovered(self) -> list[str]:
        """The targets that some node could reach, and that none senses now."""
        return [self._site.targets[k].id for k in sorted(self._bare)]

    @property
    def gap_s(self) -> float:
        """How long some target has been uncovered."""
        return self._now - self._gap_began_at if self._bare else 0

    def sees(self, node: str, level: int) -> frozenset[int]:
        return self._seen[node][level]

    def place(self, node: str, position: Position | None, hardware: Hardware) -> None:
        reach = self._coverage.reach(node, position, hardware)
        levels = range(hardware.top_level + 1)
        before = self._seen.get(node)
        self._seen[node] = [frozenset(reach.target[reach.level <= k].tolist()) for k in levels]
        if before:
            self._strayed[node] = before[-1] | self._seen[node][-1]
        self._bare |= self._seen[node][-1] - self.wanted
        self.wanted |= self._seen[node][-1]

    def advance(self, now: float) -> None:
        if not self._bare and self.score.began_at is not None:
            self.score.covered_s += now - self._now
        self._now = now

    def obeyed(self, node: str, level: int, decided_at: float, now: float) -> None:
        """A node went to this level because of a command that was sent at `decided_at`."""
        self.score.level_changes += 1
        for target in self.sense(node, level, now) & self._bare:
            if not any(decided_at < m.known_at for m in self._mishaps.get(target, ())):
                self.score.breaches.append(Breach(now, node, self._site.targets[target].id))

    def befell(self, node: str, level: int, noticed_in_s: float, now: float) -> None:
        """A node went to this level, or elsewhere, by itself. Silence shows in `noticed_in_s`."""
        before = self._covering.get(node, frozenset())
        self.sense(node, level, now)
        # A gain counts too: a command that was harmless when it was sent may now undo it.
        if changed := (before ^ self._covering[node]) | self._strayed.pop(node, frozenset()):
            mishap = _Mishap(node, now, now + noticed_in_s + self._slack_s)
            self._unheard.setdefault(node, []).append(mishap)
            for target in changed:
                self._mishaps[target] = [*self._mishaps.get(target, ())[-20:], mishap]

    def delivered(self, node: str, sent_at: float, silent_in_s: float, now: float) -> None:
        """A report reached the gateway: it tells of a mishap, or hides one for longer."""
        if mishaps := self._unheard.get(node):
            for mishap in mishaps:
                if sent_at >= mishap.at:
                    mishap.known_at, mishap.heard = min(mishap.known_at, now + self._slack_s), True
                elif now < mishap.known_at:
                    mishap.known_at = now + silent_in_s + self._slack_s
            self._unheard[node] = [mishap for mishap in mishaps if not mishap.heard]

    def sense(self, node: str, level: int, now: float) -> frozenset[int]:
        """Count a node at this level, and return the targets that it has dropped."""
        self.advance(now)
        before, was_bare = self._covering.get(node, frozenset()), bool(self._bare)
        after = self._covering[node] = self._seen[node][level]
        self._watchers.update(after - before)
        self._watchers.subtract(before - after)
        self._bare -= after
        self._bare.update(target for target in before - after if not self._watchers[target])
        score = self.score
        if self._bare and not was_bare:
            self._gap_began_at = now
        elif was_bare and not self._bare:
            gap_s = 0 if score.began_at is None else now - self._gap_began_at
            score.began_at = now if score.began_at is None else score.began_at
            score.gaps_s += gap_s
            score.longest_gap_s = max(score.longest_gap_s, gap_s)
        return before - after
