"""The operator's levers. Each raises InputError, with the cure, if it refuses."""

from collections.abc import Callable

from gateway.control.events import Announcer
from gateway.control.field.field import Field
from gateway.control.modes import Modes
from gateway.control.node.record import NodeRecord
from gateway.model.errors import InputError, Remark
from gateway.model.saved import Hold
from gateway.model.words import duration, some, suggestion


class Steering:
    """`steered` is told of each change, with the node that it concerns if there is one."""

    def __init__(
        self,
        field: Field,
        modes: Modes,
        announcer: Announcer,
        steered: Callable[[NodeRecord | None, float], None],
    ) -> None:
        self._field, self._modes = field, modes
        self._announcer, self._steered = announcer, steered

    def hold(
        self, id: str, level: int, seconds: float | None, now: float, *, force: bool = False
    ) -> None:
        node = self._find(id)
        if node.fitting.hardware.always_on:
            raise _refusal(f"{id} is always on, and takes no commands")
        if level > (top := node.fitting.top_level):
            raise _refusal(f"{id} has no level {level}; give one from 0 to {top}")
        if not force:
            self._check_spared(node, level, f"holding {id} at level {level}")
        node.ordered.set_hold(Hold(level, seconds, force), now)
        until = "until it is released" if seconds is None else f"for {duration(seconds / 3600)}"
        self._announcer.say("operator", f"{id} is held at level {level} {until}", node)
        self._steered(node, now)

    def release(self, id: str, now: float) -> None:
        node = self._find(id)
        if node.ordered.hold:
            node.ordered.release()
            self._announcer.say("operator", f"{id} is released", node)
            self._steered(node, now)

    def forget(self, id: str, now: float, *, force: bool = False) -> None:
        node = self._find(id)
        if node.listed:
            raise _refusal(f"{id} is in the node file; take it out of that, and reload")
        if not force:
            self._check_spared(node, 0, f"forgetting {id}")
        self._field.roster.remove(node, now)
        self._announcer.say("operator", f"{id} is forgotten, until it reports again", node)
        self._steered(None, now)

    def new_battery(self, id: str, pct: float, now: float) -> None:
        node = self._find(id)
        node.endurance.new_battery(pct, now)
        node.obedience.forgive()
        self._announcer.say("operator", f"{id} has a new battery, at {pct:g}%", node)
        self._steered(node, now)

    def pause(self, now: float) -> None:
        self._set_paused(True, "the scheduler is paused; only holes are mended", now)

    def resume(self, now: float) -> None:
        self._set_paused(False, "the scheduler runs again", now)

    def _set_paused(self, paused: bool, text: str, now: float) -> None:
        if paused != self._modes.paused:
            self._modes.set_paused(paused)
            self._announcer.say("operator", text)
            self._steered(None, now)

    def _find(self, id: str) -> NodeRecord:
        nodes = self._field.roster.nodes
        if node := nodes.get(id):
            return node
        cure = suggestion(id, nodes, "`motegate status --all` lists them")
        raise _refusal(f"no node is named {id!r}; {cure}")

    def _check_spared(self, node: NodeRecord, level: int, doing: str) -> None:
        """Refuse if some target could not do without the node above this level."""
        if node.silent:
            return
        field, tallies = self._field, self._field.tallies

        def most(other: NodeRecord) -> int:
            return min(field.cover.wanted(other), other.cap) if other.hold else other.cap

        alone = [
            target
            for target in node.footprint.targets(max(node.cap, node.level), above=level)
            if tallies.sure.needs[target]
            > sum(k <= most(o) for o, k in tallies.in_reach[target].items() if o is not node)
        ]
        if alone:
            names = some(field.spots.names(alone))
            is_one = max(tallies.sure.needs[target] for target in alone) == 1
            harm = f"uncover {names}" if is_one else f"leave too few watchers on {names}"
            raise _refusal(f"{doing} would {harm}; add --force to do it anyway")


def _refusal(text: str) -> InputError:
    return InputError(Remark("", "", text))
