"""Turning what the controller sees into events: each thing once, when it changes."""

from collections.abc import Iterable

from gateway.control.field.field import Field
from gateway.control.node.record import Happening, NodeRecord
from gateway.control.outbox import Outbox
from gateway.model.events import Event
from gateway.model.words import count, duration, some

_SHORT_H = 7 * 24
_SHORT_SHARE = 0.1  # of the longest life foreseen; a life is short when it is under both
_GROUP = 3  # so many nodes gone quiet together are put down to their link


class Announcer:
    def __init__(self, field: Field, outbox: Outbox) -> None:
        self._field, self._outbox = field, outbox
        self._uncovered: set[str] | None = None
        self._beyond_help: set[str] = set()
        self._refusals: set[str] = set()
        self._complaints: set[tuple[str, str]] = set()
        self._behind_quiet_link: set[str] = set()
        self._told_h = self._longest_h = 0.0
        self._short = False

    def say(self, kind: str, text: str, node: NodeRecord | None = None) -> None:
        self._outbox.tell(Event(kind, text, (node.id,) if node else ()))

    def of(self, node: NodeRecord, kind: str, text: str) -> None:
        """Something of one node. A stranger is not worth a line."""
        if not self._field.roster.is_stranger(node):
            self.say(kind, f"{node.id} {text}", node)

    def refused(self, cause: str, text: str) -> None:
        if cause not in self._refusals:
            self._refusals.add(cause)
            self.say("limit", f"{text}; such reports are dropped, and counted as `{cause}`")

    def happened(self, node: NodeRecord, happenings: Iterable[Happening], now: float) -> None:
        for happening in happenings:
            match happening:
                case Happening.RESET:
                    self.of(node, "node_reset", "has reset, or its lease ran out")
                case Happening.MOVED:
                    self.of(node, "node_moved", "has moved, and reaches other targets")
                case Happening.RECHARGED:
                    share = node.endurance.charge.mah / node.fitting.hardware.capacity_mah
                    self.of(node, "node_recharged", f"is recharged, to {share:.0%}")
                case Happening.RELEASED:
                    self.of(node, "operator", "is released: its hold has run out")
                case Happening.SILENT:
                    self._gone_silent(node, now)
                case Happening.BACK if node.id in self._behind_quiet_link:
                    self._behind_quiet_link.remove(node.id)
                case Happening.BACK:
                    self.of(node, "node_back", "reports again")

    def review_node(self, node: NodeRecord) -> None:
        site, top = self._field.site, node.fitting.top_level
        if node.session.level > top:
            self._complain(node, f"has levels above {top}, which are not used")
        if node.max_level < top:
            self._complain(node, f"can give no more than level {node.max_level}")
        if node.obedience.ignores_orders:
            self._complain(node, "reports, but does not obey; can it hear us?")
        if node.session.confirmed and node.position is None and site.coverage is None:
            cure = "x and y" if site.origin is None else "lat and lon"
            self._complain(node, f"has no position: put it in the node file, or report {cure}")

    def review_targets(self) -> None:
        targets = self._field.site.targets
        uncovered = {targets[k].id for k in self._field.tallies.sensing.short}
        first, before = self._uncovered is None, self._uncovered or set()
        if first and not uncovered:
            self.say("target_covered", f"all {count(len(targets), 'target')} are covered")
        self._of_targets("target_uncovered", "uncovered", uncovered - before)
        self._of_targets("target_covered", "covered again", before - uncovered)
        self._uncovered = uncovered

    def review_plan(self, life_left_h: float, bound_h: float, has_covers: bool) -> None:
        field, in_reach = self._field, self._field.tallies.in_reach
        lost = [k for k in field.cover.intended.short if in_reach[k]]
        if any(node.heard and not node.session.confirmed for k in lost for node in in_reach[k]):
            return  # a node that has just reset will be back in a moment
        beyond = {field.site.targets[k].id for k in lost}
        if new := sorted(beyond - self._beyond_help):
            text = f"no full cover is left: no able node reaches {some(new)}"
            event = Event("life_short", f"{text}; the rest stay covered", targets=tuple(new))
            self._outbox.tell(event)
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

    def _complain(self, node: NodeRecord, text: str) -> None:
        if (node.id, text) not in self._complaints and not self._field.roster.is_stranger(node):
            self._complaints.add((node.id, text))
            self.of(node, "node_trouble", text)

    def _gone_silent(self, node: NodeRecord, now: float) -> None:
        link, route = node.link, node.reported.route
        if route is None:
            self.of(node, "node_silent", "has not reported since the gateway started")
            return
        quiet_s = now - node.counters.heard_at
        if not link.quiet and now - link.heard_at > quiet_s / 2:
            others = self._field.roster.nodes.values()
            nodes = 1 + sum(other.link is link for other in others if other.heard)
            if nodes >= _GROUP:
                link.fall_quiet()
                text = f"{route.link} has gone quiet, with {count(nodes, 'node')}"
                self.say("link_quiet", f"{text}; is its sink or access point down?")
        if link.quiet:
            self._behind_quiet_link.add(node.id)
        elif node.endurance.affordable_level:
            self.of(node, "node_silent", f"is silent: no report for {duration(quiet_s / 3600)}")

    def _of_targets(self, kind: str, state: str, ids: set[str]) -> None:
        if names := sorted(ids):
            text = f"{count(len(names), 'target')} {state}: {some(names)}"
            self._outbox.tell(Event(kind, text, targets=tuple(names)))
