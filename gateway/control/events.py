"""Turning what the controller sees into events: each thing once, when it changes."""

from gateway.control.field.roster import Roster
from gateway.control.node.record import NodeRecord
from gateway.control.outbox import Outbox
from gateway.model.events import Event
from gateway.model.words import count, duration, some

_SHORT_H = 7 * 24
_SHORT_SHARE = 0.1  # of the longest life foreseen; a life is short when it is under both
_GROUP = 3  # so many nodes gone quiet together are put down to their link


class Announcer:
    def __init__(self, roster: Roster, outbox: Outbox) -> None:
        self._roster, self._outbox = roster, outbox
        self._uncovered: set[str] | None = None
        self._beyond_help: set[str] = set()
        self._refusals: set[str] = set()
        self._told_h = self._longest_h = 0.0
        self._short = False

    def say(self, kind: str, text: str, member: NodeRecord | None = None) -> None:
        self._outbox.events.append(Event(kind, text, (member.id,) if member else ()))

    def of(self, member: NodeRecord, kind: str, text: str) -> None:
        """Something of one node. A stranger is not worth a line."""
        if member.joined:
            self.say(kind, f"{member.id} {text}", member)

    def complain(self, member: NodeRecord, text: str) -> None:
        """A lasting trouble of one node, told once."""
        if text not in member.complaints:
            member.complaints.add(text)
            self.say("node_trouble", f"{member.id} {text}", member)

    def refused(self, cause: str, text: str) -> None:
        if cause not in self._refusals:
            self._refusals.add(cause)
            self.say("limit", f"{text}; such reports are dropped, and counted as `{cause}`")

    def gone_silent(self, member: NodeRecord, now: float) -> None:
        channel, route = member.channel, member.route
        if route is None:
            self.of(member, "node_silent", "has not reported since the gateway started")
            return
        quiet_s = now - member.session.heard_at
        if not channel.quiet and now - channel.heard_at > quiet_s / 2:
            nodes = sum(m.channel is channel for m in self._roster.members.values() if m.heard)
            if nodes + 1 >= _GROUP:
                channel.quiet = True
                text = f"{route.link} has gone quiet, with {count(nodes + 1, 'node')}"
                self.say("link_quiet", f"{text}; is its sink or access point down?")
        if channel.quiet:
            member.complaints.add("quiet link")
        elif member.affordable_level:
            self.of(member, "node_silent", f"is silent: no report for {duration(quiet_s / 3600)}")

    def back(self, member: NodeRecord) -> None:
        if "quiet link" in member.complaints:
            member.complaints.remove("quiet link")
        else:
            self.of(member, "node_back", "reports again")

    def review_targets(self) -> None:
        roster, targets = self._roster, self._roster.site.targets
        uncovered = {targets[k].id for k in roster.sensing.bare}
        first, before = self._uncovered is None, self._uncovered or set()
        if first and not uncovered:
            self.say("target_covered", f"all {count(len(targets), 'target')} are covered")
        self._of_targets("target_uncovered", "uncovered", uncovered - before)
        self._of_targets("target_covered", "covered again", before - uncovered)
        self._uncovered = uncovered

    def review_plan(self, life_left_h: float, bound_h: float, has_covers: bool) -> None:
        roster = self._roster
        lost = [k for k in roster.intended.bare if roster.in_reach[k]]
        if any(m.heard and not m.trusted for k in lost for m in roster.in_reach[k]):
            return  # a node that has just reset will be back in a moment
        beyond = {roster.site.targets[k].id for k in lost}
        if new := sorted(beyond - self._beyond_help):
            text = f"no full cover is left: no able node reaches {some(new)}"
            event = Event("life_short", f"{text}; the rest stay covered", targets=tuple(new))
            self._outbox.events.append(event)
        self._beyond_help = beyond
        if not has_covers or beyond:
            return
        if not self._told_h / 2 < life_left_h < self._told_h * 1.1:
            self._told_h = life_left_h
            life, bound = duration(life_left_h), duration(bound_h)
            self.say("plan", f"the plan covers the field for {life}; none could outlast {bound}")
        self._longest_h = max(self._longest_h, life_left_h)
        short_h = min(_SHORT_H, _SHORT_SHARE * self._longest_h)
        if life_left_h < short_h and not self._short:
            self._short = True
            text = f"only {duration(life_left_h)} of full coverage is left"
            self.say("life_short", f"{text}; `motegate advise` says which batteries to change")
        elif life_left_h > 2 * short_h:
            self._short = False

    def _of_targets(self, kind: str, state: str, ids: set[str]) -> None:
        if names := sorted(ids):
            text = f"{count(len(names), 'target')} {state}: {some(names)}"
            self._outbox.events.append(Event(kind, text, targets=tuple(names)))
