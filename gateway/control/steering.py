"""The operator's levers. Each moves all the nodes that it is given, or raises InputError."""

from collections.abc import Callable, Sequence

from gateway.control.events import Announcer
from gateway.control.field.field import Field
from gateway.control.modes import Modes
from gateway.control.node.record import NodeRecord
from gateway.model.errors import refusal
from gateway.model.ids import MOST_REASONS, Ids, check_known
from gateway.model.saved import Hold
from gateway.model.words import duration, some, these_are


class Steering:
    """`steered` is told of each change, with the nodes that it concerns."""

    def __init__(
        self,
        field: Field,
        modes: Modes,
        announcer: Announcer,
        steered: Callable[[Sequence[NodeRecord], float], None],
    ) -> None:
        self._field, self._modes = field, modes
        self._announcer, self._steered = announcer, steered

    def hold(
        self, ids: Ids, level: int, seconds: float | None, now: float, *, force: bool = False
    ) -> None:
        nodes = self._find(ids)
        if reasons := [why for node in nodes if (why := _why_not_held(node, level))]:
            raise refusal(*reasons[:MOST_REASONS])
        if not force:
            self._check_spared(nodes, level, f"holding {_names(nodes)} at level {level}")
        for node in nodes:
            node.ordered.set_hold(Hold(level, seconds, force), now)
        until = "until released" if seconds is None else f"for {duration(seconds / 3600)}"
        self._announce(nodes, f"held at level {level} {until}")
        self._steered(nodes, now)

    def release(self, ids: Ids, now: float) -> None:
        if nodes := [node for node in self._find(ids) if node.ordered.hold]:
            for node in nodes:
                node.ordered.release()
            self._announce(nodes, "released")
            self._steered(nodes, now)

    def forget(self, ids: Ids, now: float, *, force: bool = False) -> None:
        nodes = self._find(ids)
        if listed := [node.id for node in nodes if node.listed]:
            raise refusal(f"{these_are(listed)} in the node file; take that out first, and reload")
        if not force:
            self._check_spared(nodes, 0, f"forgetting {_names(nodes)}")
        for node in nodes:
            self._field.roster.remove(node, now)
        self._announce(nodes, "forgotten, until heard again")
        self._steered((), now)

    def new_battery(self, ids: Ids, pct: float, now: float) -> None:
        nodes = self._find(ids)
        for node in nodes:
            node.endurance.new_battery(pct, now)
            node.obedience.forgive()
        self._announce(nodes, f"on a new battery, at {pct:g}%")
        self._steered(nodes, now)

    def pause(self, now: float) -> None:
        self._set_paused(True, "the scheduler is paused; only holes are mended", now)

    def resume(self, now: float) -> None:
        self._set_paused(False, "the scheduler runs again", now)

    def _set_paused(self, paused: bool, text: str, now: float) -> None:
        if paused != self._modes.paused:
            self._modes.set_paused(paused)
            self._announcer.say("operator", text)
            self._steered((), now)

    def _announce(self, nodes: Sequence[NodeRecord], state: str) -> None:
        ids = [node.id for node in nodes]
        self._announcer.say("operator", f"{these_are(ids)} {state}", *nodes)

    def _find(self, ids: Ids) -> list[NodeRecord]:
        nodes = self._field.roster.nodes
        ids = [ids] if isinstance(ids, str) else list(dict.fromkeys(ids))
        check_known("node", ids, nodes)
        return [nodes[id] for id in ids]

    def _check_spared(self, nodes: Sequence[NodeRecord], level: int, doing: str) -> None:
        """Refuse if some target could not do without all these nodes above this level."""
        field, tallies, chosen = self._field, self._field.tallies, set(nodes)

        def most(node: NodeRecord) -> int:
            if node in chosen:
                return min(level, node.standing.cap)
            return (
                min(field.cover.wanted(node), node.standing.cap) if node.hold else node.standing.cap
            )

        touched = dict.fromkeys(
            target
            for node in nodes
            if not node.silent
            for target in node.footprint.targets(max(node.standing.cap, node.level), above=level)
        )
        alone = [
            target
            for target in touched
            if tallies.sure.needs[target]
            > sum(k <= most(node) for node, k in tallies.in_reach[target].items())
        ]
        if alone:
            names = some(field.spots.names(alone))
            is_one = max(tallies.sure.needs[target] for target in alone) == 1
            harm = f"uncover {names}" if is_one else f"leave too few watchers on {names}"
            raise refusal(f"{doing} would {harm}; add --force to do it anyway")


def _why_not_held(node: NodeRecord, level: int) -> str | None:
    if node.fitting.hardware.always_on:
        return f"{node.id} is always on, and takes no commands"
    if level > (top := node.fitting.top_level):
        return f"{node.id} has no level {level}; give one from 0 to {top}"
    return None


def _names(nodes: Sequence[NodeRecord]) -> str:
    return some([node.id for node in nodes])
