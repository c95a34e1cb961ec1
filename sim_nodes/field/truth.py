"""What is really covered, and whether a command is ever to blame for a gap.

It shares no bookkeeping with the controller, so that it can judge it. It counts *boards*: each is
named by its node's id, except a second one under the same id.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from gateway.model.coverage import Coverage
from gateway.model.geometry import Facing, Position
from gateway.model.site import Hardware, Site


class Breach(NamedTuple):
    """A command that took a target below its need, when the gateway could have known it."""

    time_s: float
    node: str
    target: str

    def __str__(self) -> str:
        return f"at {self.time_s:.2f} s a command to {self.node} uncovered {self.target}"


@dataclass
class _Mishap:
    """What befell a board, and the latest that the gateway can be ignorant of it."""

    at: float
    known_at: float
    heard: bool = False


@dataclass
class _Sharing:
    """Two boards on one id. They look like one that resets, until a boot comes back."""

    mishap: _Mishap
    sent_at: dict[int, float] = field(default_factory=dict)  # of each boot's latest report heard
    boot: int | None = None
    returns: Counter[int | None] = field(default_factory=Counter)  # how often each boot came back
    turns: int = 0  # the fewer returns, of the two boots that last changed places
    turned_at: float = -math.inf
    heard_at: float = -math.inf

    def shows(self, boot: int, sent_at: float, forgets_s: float, now: float) -> bool:
        """Hear a report. True if it proves that two boots are running at once."""
        back = boot != self.boot and sent_at > self.sent_at.get(boot, math.inf)
        if now - self.heard_at >= forgets_s:  # a new node that falls silent is forgotten
            self.returns.clear()
        self.heard_at = now
        if back:
            self.returns[boot] += 1
            self.turns, self.turned_at = min(self.returns[boot], self.returns[self.boot]), now
        self.boot, self.sent_at[boot] = boot, max(sent_at, self.sent_at.get(boot, sent_at))
        return back


@dataclass
class Score:
    """Times count from the first moment at which every reachable target was covered."""

    began_at: float | None = None
    covered_s: float = 0
    longest_gap_s: float = 0  # of the gaps that have ended
    gaps_s: float = 0
    watched_s: float = 0  # for which each also had all the watchers that could reach it
    vital_s: float = 0  # for which the most vital targets were all covered
    level_changes: int = 0
    breaches: list[Breach] = field(default_factory=list)


class Truth:
    """`slack_s` is how long the gateway may take to act on what has reached it."""

    def __init__(self, site: Site, slack_s: float = 0) -> None:
        self.score = Score()
        self.wanted: set[int] = set()
        self._coverage, self._slack_s = Coverage(site), slack_s
        self._least_silence_s = site.schedule.silent_after * site.quickest.check_in_s
        self._spots = spots = self._coverage.spots
        self._is_vital = (spots.priorities == spots.priorities.min()).tolist()
        self._needs: list[int] = spots.needs.tolist()
        self._given_up: list[tuple[float, Mapping[str, int]]] = [(-math.inf, {})]  # each from when
        self._seen: dict[str, list[frozenset[int]]] = {}  # by board, at each level
        self._second: dict[str, str] = {}  # the node of each second board
        self._sharing: dict[str, _Sharing] = {}
        self._strayed: dict[str, frozenset[int]] = {}  # targets that a move has made doubtful
        self._covering: dict[str, frozenset[int]] = {}
        self._watchers: Counter[int] = Counter()
        self._bare: set[int] = set()
        self._few: set[int] = set()
        self._in_reach: Counter[int] = Counter()  # where the boards first stood
        self._dropped_at: dict[int, float] = {}
        self._mishaps: dict[int, list[_Mishap]] = {}
        self._unheard: dict[str, list[_Mishap]] = {}
        self._now = self._gap_began_at = 0.0

    @property
    def uncovered(self) -> list[str]:
        """The targets that some node could reach, and that none senses now."""
        return list(self._spots.names(sorted(self._bare)))

    @property
    def reachable(self) -> int:
        """How many targets some node could reach, or part of."""
        return len(self._spots.names(self.wanted))

    @property
    def bare_since(self) -> dict[str, float]:
        """The same targets, each with the time since which none has sensed it."""
        return {self._spots.ids[k]: self._dropped_at.get(k, 0) for k in sorted(self._bare)}

    @property
    def gap_s(self) -> float:
        """How long some target has been uncovered."""
        return self._now - self._gap_began_at if self._bare else 0

    @property
    def few_since(self) -> dict[str, float]:
        """The covered targets that are short of watchers, each with when it last lost one."""
        few = (k for k in sorted(self.wanted) if 0 < self._watchers[k] < self._needs[k])
        return {self._spots.ids[k]: self._dropped_at.get(k, 0) for k in few}

    @property
    def vital(self) -> set[int]:
        """Those of the `wanted` whose loss ends the field's life."""
        return {k for k in self.wanted if self._is_vital[k]} or self.wanted

    @property
    def vital_gap_s(self) -> float | None:
        """How long one of those has been uncovered, or None if none is."""
        if not (bare := self._bare and self._bare & self.vital):
            return None
        if len(self.vital) == len(self.wanted):
            return self.gap_s
        return self._now - min(self._dropped_at.get(k, 0) for k in bare)

    def may_give_up(self, watchers: Mapping[str, int], now: float) -> None:
        """For a date, the gateway has said that these targets are to have only so many."""
        if watchers != self._given_up[-1][1]:
            self._given_up.append((now, watchers))

    def sees(self, board: str, level: int) -> frozenset[int]:
        return self._seen[board][level]

    def names_seen(self, board: str, level: int) -> set[str]:
        """The targets that it sees at this level, or sees part of."""
        return set(self._spots.names(sorted(self.sees(board, level))))

    def place(
        self, board: str, position: Position | None, hardware: Hardware, heading: float = 0
    ) -> None:
        node = self._second.get(board, board)
        reach = self._coverage.reach(node, position, hardware, facing=Facing(heading))
        levels = range(hardware.top_level + 1)
        before = self._seen.get(board)
        seen = [frozenset(reach.target[reach.level <= k].tolist()) for k in levels]
        self._seen[board] = seen
        if before:
            self._strayed[board] = before[-1] | seen[-1]
        elif board == node:
            self._in_reach.update(seen[-1])
        if sharing := self._sharing.get(node):
            self._excuse(seen[-1], sharing.mishap)
        if board == node:
            self._bare.update(k for k in seen[-1] - self.wanted if not self._watchers[k])
            self.wanted |= seen[-1]

    def share(
        self,
        node: str,
        board: str,
        position: Position | None,
        hardware: Hardware,
        heading: float = 0,
    ) -> None:
        """A second board comes under this node's id."""
        self._second[board] = node
        self.place(board, position, hardware, heading)
        self._hide_sharing(node)

    def unshare(self, node: str, noticed_in_s: float, now: float) -> None:
        """The second board has gone. If it was never found out, that shows as a death would."""
        mishap = self._sharing.pop(node).mishap
        if mishap.known_at == math.inf:
            mishap.at, mishap.known_at = now, now + noticed_in_s + self._slack_s
            self._unheard.setdefault(node, []).append(mishap)

    def taking_turns(self, turns: int, since: float) -> list[str]:
        """The ids whose two boards have each been heard to come back so often, and lately."""
        return [id for id, s in self._sharing.items() if s.turns >= turns and s.turned_at > since]

    def forgotten(self, node: str | None = None) -> None:
        """The gateway has lost what it had heard of this node, or of all."""
        for shared in [id for id in self._sharing if node in (None, id)]:
            self._hide_sharing(shared)

    def advance(self, now: float) -> None:
        if not self._bare and self.score.began_at is not None:
            self.score.covered_s += now - self._now
            self.score.watched_s += 0 if self._few else now - self._now
        if self._covering and not any(self._is_vital[k] for k in self._bare):
            self.score.vital_s += now - self._now
        self._now = now

    def obeyed(self, board: str, level: int, decided_at: float, now: float) -> None:
        """A board went to this level because of a command that was sent at `decided_at`."""
        self.score.level_changes += 1
        short = [
            target
            for target in sorted(self.sense(board, level, now) & self.wanted)
            if self._watchers[target] < self._need(target, decided_at)
            and not any(decided_at < m.known_at for m in self._mishaps.get(target, ()))
        ]
        self.score.breaches += [Breach(now, board, id) for id in self._spots.names(short)]

    def befell(self, board: str, level: int, noticed_in_s: float, now: float) -> None:
        """A board went to this level, or elsewhere, by itself. Silence shows in `noticed_in_s`."""
        before = self._covering.get(board, frozenset())
        self.sense(board, level, now)
        # A gain counts too: a command that was harmless when it was sent may now undo it.
        if changed := (before ^ self._covering[board]) | self._strayed.pop(board, frozenset()):
            mishap = _Mishap(now, now + noticed_in_s + self._slack_s)
            self._unheard.setdefault(self._second.get(board, board), []).append(mishap)
            self._excuse(changed, mishap)

    def delivered(
        self, node: str, boot: int, sent_at: float, silent_in_s: float, now: float
    ) -> None:
        """A report reached the gateway: it tells of a mishap, or hides one for longer."""
        sharing = self._sharing.get(node)
        if sharing and sharing.shows(boot, sent_at, self._least_silence_s, now):
            sharing.mishap.known_at = min(sharing.mishap.known_at, now + self._slack_s)
        if mishaps := self._unheard.get(node):
            for mishap in mishaps:
                if sent_at >= mishap.at:
                    mishap.known_at, mishap.heard = min(mishap.known_at, now + self._slack_s), True
                elif now < mishap.known_at:
                    mishap.known_at = now + silent_in_s + self._slack_s
            self._unheard[node] = [mishap for mishap in mishaps if not mishap.heard]

    def sense(self, board: str, level: int, now: float) -> frozenset[int]:
        """Count a board at this level, and return the targets that it has dropped."""
        self.advance(now)
        before, was_bare = self._covering.get(board, frozenset()), bool(self._bare)
        after = self._covering[board] = self._seen[board][level]
        self._watchers.update(after - before)
        self._watchers.subtract(before - after)
        self._dropped_at.update(dict.fromkeys(before - after, now))
        self._bare -= after
        self._bare.update(k for k in (before - after) & self.wanted if not self._watchers[k])
        self._few -= (changed := before ^ after)
        needs, count = self._needs, self._watchers
        self._few.update(k for k in changed if count[k] < min(needs[k], self._in_reach[k]))
        score = self.score
        if self._bare and not was_bare:
            self._gap_began_at = now
        elif was_bare and not self._bare:
            gap_s = 0 if score.began_at is None else now - self._gap_began_at
            score.began_at = now if score.began_at is None else score.began_at
            score.gaps_s += gap_s
            score.longest_gap_s = max(score.longest_gap_s, gap_s)
        return before - after

    def _need(self, target: int, since: float) -> int:
        """The least that it has been promised since then. A most vital one is never given up."""
        need = self._needs[target]
        for at, watchers in reversed(self._given_up):
            need = min(need, watchers.get(self._spots.ids[target], need))
            if at < since:
                break
        return max(need, int(self._is_vital[target]))

    def _hide_sharing(self, node: str) -> None:
        mishap = _Mishap(self._now, math.inf)
        if (sharing := self._sharing.get(node)) and sharing.mishap.known_at == math.inf:
            mishap = sharing.mishap
        self._sharing[node] = _Sharing(mishap)
        for board in (node, *(board for board, id in self._second.items() if id == node)):
            self._excuse(self._seen[board][-1], mishap)

    def _excuse(self, targets: frozenset[int], mishap: _Mishap) -> None:
        for target in targets:
            # Old ones could excuse only commands that have long since arrived.
            mishaps = sorted(self._mishaps.get(target, ()), key=lambda m: m.known_at)
            known = sum(m.known_at < self._now for m in mishaps)
            self._mishaps[target] = [*mishaps[max(known - 20, 0) :], mishap]
