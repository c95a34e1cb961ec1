"""Turning what the controller sees into events: each thing once, when it changes."""

import math
from collections.abc import Iterable

from gateway.control import troubles, views
from gateway.control.field.field import Field
from gateway.control.node.happening import Happening
from gateway.control.node.record import NodeRecord
from gateway.control.outbox import Outbox
from gateway.control.planning.outlook import Outlook
from gateway.model.events import Event
from gateway.model.troubles import TroubleKind
from gateway.model.words import count, duration, some

# Unless the site says, a life is short when it is under both a week and this share of the longest
# foreseen. It then stays short until it has doubled.
_SHORT_H, _SHORT_SHARE = 7 * 24, 0.1
_RECOVERED = 1.1  # times the site's own figure, so that a plan's wobble is no news
_GROUP = 3  # so many nodes gone quiet together are put down to their link


class Announcer:
    """It remembers what it has told. `life_is_short` stays true until the life has recovered."""

    def __init__(self, field: Field, outbox: Outbox) -> None:
        self._field, self._outbox = field, outbox
        self._uncovered: set[str] | None = None
        self._lost: set[str] = set()
        self._few: set[str] = set()
        self._told_of_date: set[tuple[TroubleKind, str]] = set()
        self._troubles: dict[str, set[TroubleKind]] = {}  # by node
        self._behind_quiet_link: set[str] = set()
        self._told_h = self._longest_h = 0.0
        self._of_strangers: set[TroubleKind] = set()
        self.life_is_short = False

    def say(self, kind: str, text: str, *nodes: NodeRecord) -> None:
        self._outbox.tell(Event(kind, text, tuple(node.id for node in nodes)))

    def of(self, node: NodeRecord, kind: str, text: str) -> None:
        """Tell something of one node, unless it is a stranger, which may be only noise."""
        if not self._field.roster.is_stranger(node):
            self.say(kind, f"{node.id} {text}", node)

    def happened(self, node: NodeRecord, happenings: Iterable[Happening], now: float) -> None:
        for happening in happenings:
            match happening:
                case Happening.RESET if not node.obedience.on_probation:  # which is told once
                    self.of(node, "node_reset", "has reset, or its lease ran out")
                case Happening.CONFIRMED if node.session.level > (top := node.fitting.top_level):
                    self.of(node, "node_trouble", f"has levels above {top}, which are not used")
                case Happening.MOVED:
                    self.of(node, "node_moved", "has moved, and reaches other targets")
                case Happening.RECHARGED:
                    share = node.endurance.charge.mah / node.fitting.hardware.capacity_mah
                    self.of(node, "node_recharged", f"is recharged, to {share:.0%}")
                case Happening.RELEASED:
                    self.of(node, "operator", "is released: its hold has run out")
                case Happening.SILENT | Happening.SILENT_AGAIN:
                    self._gone_silent(node, now, again=happening is Happening.SILENT_AGAIN)
                case Happening.BACK if node.id in self._behind_quiet_link:
                    self._behind_quiet_link.remove(node.id)
                case Happening.BACK:
                    self.of(node, "node_back", "reports again")

    def review_node(self, node: NodeRecord) -> None:
        """Tell of each kind of trouble when it begins, and again if it comes back."""
        if not (troubles.may_have_trouble(node) or node.id in self._troubles):
            return
        if self._field.roster.is_stranger(node):
            return
        told, found = self._troubles.pop(node.id, set()), set()
        for trouble in troubles.of_node(node, self._field.site):
            # These two pass by themselves, and would flood the log. A lossy radio stalls any node
            # now and then, and a far fix soon turns out to be either a move or a stray.
            if trouble.kind == "not_obeying" and not node.obedience.ignores_orders:
                continue
            if trouble.kind == "position_in_doubt" and node.whereabouts.is_lost:
                continue
            found.add(trouble.kind)
            if trouble.kind not in told:
                self.say("node_trouble", f"{trouble.cause}; {trouble.cure}", node)
        if found:
            self._troubles[node.id] = found

    def review_strangers(self) -> None:
        told, self._of_strangers = self._of_strangers, set()
        for trouble in troubles.of_strangers(self._field):
            self._of_strangers.add(trouble.kind)
            if trouble.kind not in told:
                text = f"{trouble.cause}; {trouble.cure}"
                self._outbox.tell(Event("node_trouble", text, trouble.nodes))

    def review_targets(self) -> None:
        field, tallies, spots = self._field, self._field.tallies, self._field.spots
        sensing, targets, given_up = tallies.sensing, field.site.targets, field.given_up
        # A shape's cells that no node reaches are left out. They would keep it uncovered for good,
        # and a real gap in it would then be no news.
        bare = [
            k for k in sensing.bare() if tallies.in_reach[k] or not targets[spots.owner[k]].shape
        ]
        first, before = self._uncovered is None, self._uncovered or set()
        # A target that some node may be sensing is not called uncovered, nor yet covered again.
        doubtful = views.possibly_sensed(field) if set(spots.names(bare)) - before else set()
        uncovered = set(spots.names(k for k in bare if spots.ids[k] in before or k not in doubtful))
        if first and not sensing.short:
            every = (
                "the target is" if len(targets) == 1 else f"all {count(len(targets), 'target')} are"
            )
            self.say("target_covered", f"{every} covered")
        on_purpose = {id for id in uncovered if given_up.get(id) == 0}
        self._of_targets("target_uncovered", "uncovered", uncovered - before - on_purpose)
        self._of_targets("target_covered", "covered again", before - uncovered)
        self._uncovered = uncovered
        few = set(spots.names(k for k in sensing.short if sensing.count[k])) - given_up.keys()
        self._of_targets("few_watchers", "short of watchers", few - self._few)
        self._of_targets(
            "target_covered", "fully watched again", self._few - few - uncovered - given_up.keys()
        )
        self._few = few

    def review_date(self, outlook: Outlook, date_in_h: float | None) -> None:
        """Each thing that the date costs is told when it is first foreseen, and when it comes."""
        if date_in_h is None:
            self._told_of_date.clear()
            return
        for trouble in troubles.of_date(self._field, outlook, date_in_h):
            named = {(trouble.kind, id) for id in trouble.targets or ("",)}
            if not named <= self._told_of_date:
                self._told_of_date |= named
                text = f"{trouble.cause}; {trouble.cure}"
                self._outbox.tell(Event("step_down", text, targets=trouble.targets))
        given_up = self._field.given_up
        self._told_of_date = {
            (k, id) for k, id in self._told_of_date if k != "given_up" or id in given_up
        }

    def review_life(self, outlook: Outlook) -> None:
        if new := tuple(id for id in outlook.lost if id not in self._lost):
            (trouble,) = troubles.of_life(outlook._replace(lost=new), short=False)
            sequel = "the rest stay covered" if self._are_others_covered(outlook) else trouble.cure
            self._outbox.tell(Event("life_short", f"{trouble.cause}; {sequel}", targets=new))
        self._lost = set(outlook.lost)
        if outlook.lost or outlook.life_left_h is None or outlook.step_downs or not self._longest_h:
            return
        short_h = min(_SHORT_H, _SHORT_SHARE * self._longest_h)
        recovered_h = 2 * short_h
        if (days := self._field.site.schedule.short_life_days) is not None:
            short_h, recovered_h = 24 * days, 24 * days * _RECOVERED
        if outlook.life_left_h < short_h and not self.life_is_short:
            self.life_is_short = True
            (trouble,) = troubles.of_life(outlook, short=True)
            self.say("life_short", f"{trouble.cause}; {trouble.cure}")
        elif outlook.life_left_h > recovered_h:
            self.life_is_short = False

    def review_plan(self, outlook: Outlook, assumptions: str) -> None:
        life_left_h, bound_h = outlook.life_left_h, outlook.bound_h
        if not (life_left_h and bound_h):
            return
        self._longest_h = max(self._longest_h, life_left_h)
        if not self._told_h / 2 <= life_left_h <= self._told_h * 1.1:
            self._told_h = life_left_h
            proof = f"; none could outlast {duration(bound_h)}" if bound_h < math.inf else ""
            proof += f", assuming {assumptions}" if assumptions else ""
            self.say("plan", f"the plan covers the field for {duration(life_left_h)}{proof}")

    def _are_others_covered(self, outlook: Outlook) -> bool:
        """Whether there are targets besides the lost, and a node senses each of them."""
        field = self._field
        others = {target.id for target in field.site.targets}.difference(outlook.lost)
        return bool(others) and others.isdisjoint(field.spots.names(field.tallies.sensing.bare()))

    def _gone_silent(self, node: NodeRecord, now: float, *, again: bool) -> None:
        link, route = node.link, node.reported.route
        if route is None:
            self.of(node, "node_silent", "has not reported since the gateway started")
            return
        quiet_s = now - node.counters.heard_at
        # A device's will makes it silent at once, which says nothing of the others on its link.
        silence_s = self._field.site.schedule.silent_after * node.session.every_s
        if not link.quiet and now - link.heard_at > max(quiet_s, silence_s) / 2:
            others = self._field.roster.nodes.values()
            nodes = 1 + sum(other.link is link for other in others if other.heard)
            if nodes >= _GROUP:
                link.fall_quiet()
                text = f"{route.link} has gone quiet, with {count(nodes, 'node')}"
                self.say("link_quiet", f"{text}; is its sink or access point down?")
        if again:  # its first silence was told, by its own name or its link's
            return
        if link.quiet:
            self._behind_quiet_link.add(node.id)
        elif node.endurance.affordable_level:
            self.of(node, "node_silent", f"is silent: no report for {duration(quiet_s / 3600)}")

    def _of_targets(self, kind: str, state: str, ids: set[str]) -> None:
        if names := sorted(ids):
            text = f"{count(len(names), 'target')} {state}: {some(names)}"
            self._outbox.tell(Event(kind, text, targets=tuple(names)))
