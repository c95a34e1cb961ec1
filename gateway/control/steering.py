"""The operator's levers. Each raises InputError, with the cure, if it refuses."""

import math
from collections.abc import Callable

from gateway.control.events import Announcer
from gateway.control.field.roster import Roster
from gateway.control.node.charge import Charge
from gateway.control.node.record import NodeRecord
from gateway.model.errors import InputError, Remark
from gateway.model.saved import Hold
from gateway.model.words import duration, some, suggestion


class Steering:
    """`steered` is told of each change, with the node that it concerns if there is one."""

    def __init__(
        self,
        roster: Roster,
        news: Announcer,
        steered: Callable[[NodeRecord | None, float], None],
        *,
        paused: bool,
    ) -> None:
        self._roster, self._news, self._steered = roster, news, steered
        self.paused = paused

    def hold(
        self, node: str, level: int, seconds: float | None, now: float, *, force: bool = False
    ) -> None:
        member = self._find(node)
        if level > member.hardware.top_level:
            top = member.hardware.top_level
            raise _refusal(f"{node} has no level {level}; give one from 0 to {top}")
        if not force:
            self._check_spared(member, level, f"holding {node} at level {level}")
        member.hold = Hold(level, seconds, force)
        member.hold_ends_at = math.inf if seconds is None else now + seconds
        until = "until it is released" if seconds is None else f"for {duration(seconds / 3600)}"
        self._news.say("operator", f"{node} is held at level {level} {until}", member)
        self._steered(member, now)

    def release(self, node: str, now: float) -> None:
        member = self._find(node)
        if member.hold:
            member.hold, member.hold_ends_at = None, math.inf
            self._news.say("operator", f"{node} is released", member)
            self._steered(member, now)

    def forget(self, node: str, now: float, *, force: bool = False) -> None:
        member = self._find(node)
        if member.listed:
            raise _refusal(f"{node} is in the node file; take it out of that, and reload")
        if not force:
            self._check_spared(member, 0, f"forgetting {node}")
        self._roster.remove(member)
        self._news.say("operator", f"{node} is forgotten, until it reports again", member)
        self._steered(None, now)

    def new_battery(self, node: str, pct: float, now: float) -> None:
        member = self._find(node)
        mah = member.hardware.capacity_mah * pct / 100
        member.charge = Charge(member.hardware, mah, member.charge.drain)
        member.least_mah, member.counted_at = mah, now
        self._news.say("operator", f"{node} has a new battery, at {pct:g}%", member)
        self._steered(member, now)

    def pause(self, now: float) -> None:
        self._set_paused(True, "the scheduler is paused; only holes are mended", now)

    def resume(self, now: float) -> None:
        self._set_paused(False, "the scheduler runs again", now)

    def _set_paused(self, paused: bool, text: str, now: float) -> None:
        if paused != self.paused:
            self.paused = paused
            self._news.say("operator", text)
            self._steered(None, now)

    def _find(self, node: str) -> NodeRecord:
        if member := self._roster.members.get(node):
            return member
        cure = suggestion(node, self._roster.members, "`motegate status --all` lists them")
        raise _refusal(f"no node is named {node!r}; {cure}")

    def _check_spared(self, member: NodeRecord, level: int, doing: str) -> None:
        """Refuse if the node, above this level, is some target's only hope."""
        if member.silent:
            return
        roster = self._roster
        alone = [
            roster.site.targets[target].id
            for added in member.targets_by_level[
                level + 1 : max(member.cap, member.session.level) + 1
            ]
            for target in added
            if not any(
                other is not member
                and needs <= (min(other.wanted, other.cap) if other.hold else other.cap)
                for other, needs in roster.in_reach[target].items()
            )
        ]
        if alone:
            raise _refusal(f"{doing} would uncover {some(alone)}; add --force to do it anyway")


def _refusal(text: str) -> InputError:
    return InputError(Remark("", "", text))
