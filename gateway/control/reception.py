"""Taking in a report: whose it is, whether it is fresh, and what it says of its node."""

import math
from collections import Counter

from firmware_proto.messages import UINT32_MAX, Report
from gateway.control.events import Announcer
from gateway.control.field.roster import Roster
from gateway.control.node.link_quality import LinkQuality
from gateway.control.node.record import NodeRecord
from gateway.control.planning.rounds import RoundTimer
from gateway.control.watch import Watch
from gateway.model.route import Route
from gateway.model.site import MAX_LEVELS, MAX_NODES

_LONGEST_GAP = 10  # in `n`; more is an outage, and says nothing of the radio


class Reception:
    """It records, and decides no level. `heard_at` is the time of the last fresh report."""

    def __init__(
        self, roster: Roster, watch: Watch, rounds: RoundTimer, news: Announcer, *, observe: bool
    ) -> None:
        self._roster, self._watch, self._rounds, self._news = roster, watch, rounds, news
        self._observe = observe
        self.channels: dict[str, LinkQuality] = {}
        self.dropped: Counter[str] = Counter()
        self.heard_at = -math.inf
        self.reports = self.level_changes = 0

    def take(self, node: str, report: Report, route: Route, now: float) -> NodeRecord | None:
        """The report's node, or None if the report was dropped."""
        member = self._roster.members.get(node)
        if member is None or (report.hw and report.hw != member.hw):
            member = self._admit(node, report, member, now)
            if member is None:
                return None
        if report.level > (top := member.hardware.top_level):
            if report.level > MAX_LEVELS:
                self._refuse("level", f"{node} reports level {report.level}")
                return None
            # It reaches at least as far as the table's top, and must be heard to be lowered.
            if member.joined:
                self._news.complain(member, f"has levels above {top}, which are not used")
            report = report._replace(level=top)
        session = member.session
        boot, n, level, confirmed = session.boot, session.n, session.level, session.confirmed
        if not session.hear(report, now):
            self.dropped["stale"] += 1
            return None
        self.reports += 1
        self._note_route(member, route, now)
        if confirmed and session.confirmed:
            member.channel.got += 1
            member.channel.missed += min((report.n - n - 1) & UINT32_MAX, _LONGEST_GAP)
        if report.level != level:
            self.level_changes += confirmed
            if report.level > level and session.order and session.order.level:
                member.stalls = 0
        member.count(now, max(level, report.level))
        member.charge.read(report, now, booted=boot != report.boot and not report.cmd)
        self._note_details(member, report, now)
        if not (confirmed and session.confirmed):
            self._note_standing(member, rebooted=confirmed and boot != report.boot)
        return member

    def _admit(
        self, node: str, report: Report, known: NodeRecord | None, now: float
    ) -> NodeRecord | None:
        """The member for a node that is new, or that names another hardware table."""
        roster = self._roster
        if roster.site.accept == "listed" and not roster.is_listed(node):
            self._refuse("unlisted", f"{node} is not in the node file, and `accept` is listed")
            return None
        if (hw := roster.hardware_for(node, report.hw)) is None:
            self._refuse("hw", f"{node} has no table: add [hardware.{report.hw or 'default'}]")
            return None
        if known and known.hw != hw:
            roster.refit(known, hw)
            self._watch.lost.add("node")
        if not (member := known or roster.admit(node, hw, now)):
            self._refuse("roster_full", f"the roster is full, at {MAX_NODES:,} nodes")
        return member

    def _refuse(self, cause: str, text: str) -> None:
        self.dropped[cause] += 1
        self._news.refused(cause, text)

    def _note_route(self, member: NodeRecord, route: Route, now: float) -> None:
        if route is not member.route:
            member.route = route
            member.channel = self.channels.setdefault(route.link, LinkQuality())
        if member.channel.quiet:
            member.channel.quiet = False
            self._news.say("link_up", f"{route.link} brings reports again")
        if member.silent:
            member.silent = False
            self._news.back(member)
        member.channel.heard_at = self.heard_at = now

    def _note_details(self, member: NodeRecord, report: Report, now: float) -> None:
        member.wire_id = report.id
        top = member.hardware.top_level
        max_level = top if report.max_level is None else min(report.max_level, top)
        if max_level < member.max_level:
            self._news.complain(member, f"can give no more than level {max_level}")
        member.max_level = max_level
        said = (report.x, report.y, report.z, report.lat, report.lon)
        if said != member.said_position:
            member.said_position, had_place = said, member.position is not None
            if self._roster.locate(member, report):
                self._rounds.soon(now)
                if had_place:
                    self._watch.lost.add("node")
                    self._news.of(member, "node_moved", "has moved, and reaches other targets")

    def _note_standing(self, member: NodeRecord, *, rebooted: bool) -> None:
        """For a node that is not confirmed, or has only now been."""
        session, site = member.session, self._roster.site
        if rebooted:
            self._news.of(member, "node_reset", "has reset, or its lease ran out")
        if not (session.confirmed or self._observe):
            return
        member.benched_until, member.lagging_since = -math.inf, math.inf
        if not member.joined:
            self._roster.welcome(member)
            self._news.of(member, "node_joined", "has joined")
        if member.position is None and site.coverage is None:
            cure = "x and y" if site.origin is None else "lat and lon"
            self._news.complain(
                member, f"has no position: put it in the node file, or report {cure}"
            )
