"""Taking in a report: whose it is, and whether it is fresh. A refused one changes nothing."""

import math
from collections import Counter

from firmware_proto.messages import Report
from gateway.control.events import Announcer
from gateway.control.field.roster import Roster
from gateway.control.node.link_quality import LinkQuality
from gateway.control.node.record import Happening, NodeRecord
from gateway.model.route import Route
from gateway.model.site import MAX_LEVELS, MAX_NODES


class Reception:
    """It decides no level. `heard_at` is the time of the last fresh report."""

    def __init__(self, roster: Roster, announcer: Announcer) -> None:
        self._roster, self._announcer = roster, announcer
        self.links: dict[str, LinkQuality] = {}
        self.dropped: Counter[str] = Counter()
        self.heard_at = -math.inf
        self.reports = self.level_changes = 0

    def take(
        self, id: str, report: Report, route: Route, now: float
    ) -> tuple[NodeRecord, list[Happening]] | None:
        """The report's node and what it has shown, or None if the report was dropped."""
        roster = self._roster
        node = roster.nodes.get(id)
        if node and node.counters.is_stale(report, node.session.every_s, now):
            self.dropped["stale"] += 1
            return None
        if refusal := self._refusal(id, report, known=node is not None):
            self.dropped[refusal[0]] += 1
            self._announcer.refused(*refusal)
            return None
        node = node or roster.admit(id, report.hw, now)
        link = self.links.get(route.link) or self.links.setdefault(route.link, LinkQuality())
        if link.quiet:
            self._announcer.say("link_up", f"{route.link} brings reports again")
        happenings = node.hear(report, route, link, now)
        self.reports, self.heard_at = self.reports + 1, now
        if happenings:
            self.level_changes += Happening.LEVEL_CHANGE in happenings
            if Happening.CONFIRMED in happenings and roster.is_stranger(node):
                roster.welcome(node)
                self._announcer.of(node, "node_joined", "has joined")
        return node, happenings

    def _refusal(self, id: str, report: Report, *, known: bool) -> tuple[str, str] | None:
        """The cause to count it by, and the reason in words."""
        roster = self._roster
        if report.level > MAX_LEVELS:
            return "level", f"{id} reports level {report.level}"
        if known and not report.hw:
            return None
        if not roster.accepts(id):
            return "unlisted", f"{id} is not in the node file, and `accept` is listed"
        if not roster.has_place_for(id, report.hw):
            return "hw", f"{id} has no table: add [hardware.{report.hw or 'default'}]"
        if not known and roster.is_full:
            return "roster_full", f"the roster is full, at {MAX_NODES:,} nodes"
        return None
