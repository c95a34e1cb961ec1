"""Watching over each node: its charge, its silence and its obedience."""

import math

from gateway.control.commands.handover import Handover
from gateway.control.events import Announcer
from gateway.control.field.roster import Roster
from gateway.control.node.record import NEARLY_FLAT, NodeRecord
from gateway.control.planning.follower import PlanFollower
from gateway.control.planning.rounds import RoundTimer

_RECHARGED = 0.15  # of the capacity, above the least that the node has had
_LONGEST_BENCH = 16  # leads


class Watch:
    """`lost` says why the running cover has a hole that is yet to be mended."""

    def __init__(
        self,
        roster: Roster,
        handover: Handover,
        course: PlanFollower,
        rounds: RoundTimer,
        news: Announcer,
    ) -> None:
        self._roster, self._handover, self._course = roster, handover, course
        self._rounds, self._news = rounds, news
        self.lost: set[str] = set()

    def assess(self, member: NodeRecord, now: float) -> None:
        """Bring a node's levels and the tallies up to date, and set when to look at it next."""
        session, afforded = member.session, member.affordable_level
        member.trusted = member.heard and (session.confirmed or self._handover.mute)
        charge_s = member.weigh_charge()
        if afforded and not member.affordable_level:
            self._news.of(member, "node_flat", "is flat")
        self._notice_recharge(member, now)

        # While the gateway starts, a node is taken to be where it was, or says that it is.
        presumed = self._handover.starting and not member.silent
        able = (member.trusted or presumed) and now >= member.benched_until
        cap = min(member.affordable_level, member.max_level) if able else 0
        intended = self._roster.intended.levels.get(member, 0)
        if cap < intended:
            self.lost.add("charge" if able and cap == member.affordable_level else "node")
        elif cap > member.cap:
            self._rounds.soon(now)
        member.cap = cap
        if intended != min(member.wanted, cap) or member.planned > cap:
            self._course.assign(member, member.planned)
        self._roster.sensing.set(member, min(session.level, member.max_level) * member.heard)
        self._handover.count(member, now)
        member.due_at = min(
            now + charge_s,
            self._silent_at(member),
            self._stalls_at(member),
            member.hold_ends_at,
            member.benched_until if now < member.benched_until else math.inf,
        )

    def look_after(self, member: NodeRecord, now: float) -> None:
        """See to whatever has fallen due with no report."""
        if now >= self._silent_at(member):
            if not member.joined:
                self._roster.remove(member)
                return
            member.silent, member.lagging_since = True, math.inf
            member.session.doubt()
            self._news.gone_silent(member, now)
        if now >= member.hold_ends_at:
            member.hold, member.hold_ends_at = None, math.inf
            self._news.of(member, "operator", "is released: its hold has run out")
            self.lost.add("node")
        if now >= self._stalls_at(member):
            self._bench(member, now)
        if member.heard:
            member.count(now, min(member.session.top_level, member.hardware.top_level))
        self.assess(member, now)

    def _silent_at(self, member: NodeRecord) -> float:
        if member.silent:
            return math.inf
        since = max(member.session.heard_at, member.awaited_since)
        return since + self._roster.site.schedule.silent_after * member.session.every_s

    def _stalls_at(self, member: NodeRecord) -> float:
        return member.lagging_since + NEARLY_FLAT * member.channel.lead * member.session.every_s

    def _bench(self, member: NodeRecord, now: float) -> None:
        """Do without a node that does not obey, for twice as long each time."""
        session = member.session
        if session.heard_at > member.lagging_since + 2 * session.every_s and member.stalls:
            what = "its commands" if session.confirmed else "a probe"
            self._news.complain(member, f"reports, but does not obey {what}; can it hear us?")
        member.benched_until = now + min(2**member.stalls, _LONGEST_BENCH) * member.lead_s
        member.stalls, member.lagging_since = min(member.stalls + 1, 16), math.inf

    def _notice_recharge(self, member: NodeRecord, now: float) -> None:
        mah, capacity_mah = member.charge.mah, member.hardware.capacity_mah
        if mah < member.least_mah:
            member.least_mah = mah
        elif member.spare_mah > member.least_mah + _RECHARGED * capacity_mah:
            member.least_mah = mah
            self._news.of(member, "node_recharged", f"is recharged, to {mah / capacity_mah:.0%}")
            self._rounds.soon(now)
