"""The controller: reports and the time go in; commands, events, jobs and a deadline come out."""

import math
from collections import Counter
from collections.abc import Iterator
from random import Random

from firmware_proto.messages import UINT32_MAX, Report
from gateway.control import views
from gateway.control.channel import Channel
from gateway.control.course import Course
from gateway.control.handover import Handover
from gateway.control.leases import chain_leases
from gateway.control.member import Member
from gateway.control.news import News
from gateway.control.outbox import Job, Outbox
from gateway.control.roster import Roster
from gateway.control.rounds import Rounds
from gateway.control.steering import Steering
from gateway.control.watch import Watch
from gateway.model.plan import Plan
from gateway.model.route import Route
from gateway.model.saved import Saved
from gateway.model.site import MAX_NODES, Site
from gateway.model.snapshot import Mode, Snapshot

_HEARD_ALL_AFTER = 2  # check-ins into a start; a target that is still bare then is mended
_EAGER_S = 2  # between sweeps during a start, which ends as soon as every listed node has answered
_LONGEST_GAP = 10  # in `n`; more is an outage, and says nothing of the radio


class Controller:
    """It opens nothing and reads no clock. `now` is seconds on any clock that never steps.

    After each call, the driver empties `outbox`, and sees that `tick` is called by `deadline`.
    `dropped` counts the refused reports by cause. With `observe` it commands nothing.
    """

    def __init__(
        self,
        site: Site,
        rng: Random,
        now: float,
        saved: Saved | None = None,
        *,
        observe: bool = False,
    ) -> None:
        saved = saved or Saved()
        self.outbox = outbox = Outbox()
        self.dropped: Counter[str] = Counter()
        self.deadline = self._sweep_at = self._started_at = now
        self._roster = roster = Roster(site, saved, now)
        self._news = News(roster, outbox)
        self._handover = Handover(roster, outbox, rng, mute=observe)
        self._course = Course(roster, self._handover)
        self._rounds = Rounds(roster, outbox)
        self._watch = Watch(roster, self._handover, self._course, self._rounds, self._news)
        self.steering = Steering(roster, self._news, self._steered, paused=saved.paused)
        self._channels: dict[str, Channel] = {}
        self._chaining: Iterator[bool] | None = None
        self._heard_at = -math.inf
        self._reports = self._level_changes = 0
        self._start(now)

    def hear(self, node: str, report: Report, route: Route, now: float) -> bool:
        """Take in a report, and answer it. False if it was dropped."""
        member = self._roster.members.get(node)
        if member is None or (report.hw and report.hw != member.hw):
            member = self._admit(node, report, member, now)
            if member is None:
                return False
        if report.level > member.hardware.top_level:
            return self._refuse("level", f"{node} reports level {report.level}, which it lacks")
        session = member.session
        boot, n, level, confirmed = session.boot, session.n, session.level, session.confirmed
        if not session.hear(report, now):
            self.dropped["stale"] += 1
            return False
        self._reports += 1
        self._note_route(member, route, now)
        if confirmed and session.confirmed:
            member.channel.got += 1
            member.channel.missed += min((report.n - n - 1) & UINT32_MAX, _LONGEST_GAP)
        if report.level != level:
            self._level_changes += confirmed
            if report.level > level and session.order and session.order.level:
                member.stalls = 0
        member.count(now, max(level, report.level))
        member.charge.read(report, now, booted=boot != report.boot and not report.cmd)
        self._note_details(member, report, now)
        if not (confirmed and session.confirmed):
            self._note_standing(member, rebooted=confirmed and boot != report.boot)
        self._watch.assess(member, now)
        if self._watch.lost:
            self._mend(now)
        self._handover.direct(member, now, asked=True)
        return True

    def tick(self, now: float) -> None:
        """Do whatever has fallen due. A call at any other time does no harm."""
        if now >= self._sweep_at:
            self._sweep(now)
        if self._chaining and not next(self._chaining, False):
            self._chaining = None
        if self._running:
            if now >= self._course.next_at:
                self._course.advance(now)
                if self._course.is_patched():
                    self._rounds.at_once(now)
            if now >= self._rounds.due_at:
                self._rounds.ask(now)
        self._set_deadline(now)

    def planned(self, job: Job, plan: Plan | None, now: float) -> None:
        """Take a job's answer. The plan is checked against the roster as it is by now."""
        wanted = self._rounds.answered(job)
        if plan is None:
            self._rounds.soon(now)
        elif wanted and self._running:
            course = self._course
            course.adopt(plan, self._rounds.asked_at, now)
            course.changed = True
            if course.is_patched():
                self._rounds.soon(now)
            life_left_h, bound_h = course.life_left_h(now) or 0, course.bound_h(now) or 0
            if all(m.heard or m.silent for m in self._roster.members.values()):
                self._news.review_plan(life_left_h, bound_h, bool(plan.covers))
        self._set_deadline(now)

    def reload(self, site: Site, now: float) -> None:
        """Take up a changed site. Every node keeps its level until others cover for it."""
        self._roster.arrange(site, now)
        self._handover.forget_waiters()
        self._chaining = None
        for member in self._roster.members.values():
            self._watch.assess(member, now)
        self._sweep_at = now
        self._steered(None, now)

    def snapshot(self, now: float) -> Snapshot:
        roster, course = self._roster, self._course
        return Snapshot(
            site=roster.site.name,
            mode=self._mode,
            scheduler=roster.site.schedule.scheduler,
            uptime_s=now - self._started_at,
            life_left_h=course.life_left_h(now),
            bound_h=course.bound_h(now),
            nodes=tuple(views.node_view(member, now) for member in roster.members.values()),
            targets=views.target_views(roster),
            covers=views.cover_views(course, now),
            rounds=self._rounds.count,
            reports=self._reports,
            level_changes=self._level_changes,
            dropped=dict(self.dropped),
        )

    def saved(self, now: float) -> Saved:
        members = self._roster.members.values()
        nodes = tuple(views.saved_node(member, now) for member in members if member.joined)
        return Saved(nodes, self.steering.paused, self._roster.site.origin)

    @property
    def _mode(self) -> Mode:
        if self._handover.cautious:
            return "starting"
        if self._handover.mute:
            return "observing"
        return "paused" if self.steering.paused else "running"

    @property
    def _running(self) -> bool:
        return not (self._handover.cautious or self.steering.paused)

    def _start(self, now: float) -> None:
        """Give the roster time to report, so that a restart does not disturb a running field."""
        self._handover.cautious, self._cautious_since = True, now
        for member in self._roster.members.values():
            member.awaited_since = now
            self._watch.assess(member, now)

    def _admit(self, node: str, report: Report, known: Member | None, now: float) -> Member | None:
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

    def _refuse(self, cause: str, text: str) -> bool:
        self.dropped[cause] += 1
        self._news.refused(cause, text)
        return False

    def _note_route(self, member: Member, route: Route, now: float) -> None:
        if route is not member.route:
            member.route = route
            member.channel = self._channels.setdefault(route.link, Channel())
        if member.channel.quiet:
            member.channel.quiet = False
            self._news.say("link_up", f"{route.link} brings reports again")
        if member.silent:
            member.silent = False
            self._news.back(member)
        schedule = self._roster.site.schedule
        if now - self._heard_at > schedule.silent_after * schedule.sleep_check_in_s:
            self._start(now)  # nothing has been heard, so all that is known is old
        member.channel.heard_at = self._heard_at = now

    def _note_details(self, member: Member, report: Report, now: float) -> None:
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

    def _note_standing(self, member: Member, *, rebooted: bool) -> None:
        """For a node that is not confirmed, or has only now been."""
        session, site = member.session, self._roster.site
        if rebooted:
            self._news.of(member, "node_reset", "has reset, or its lease ran out")
        if self._handover.cautious:
            member.planned = session.level
        if not (session.confirmed or self._handover.mute):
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

    def _mend(self, now: float) -> None:
        only_charge = self._watch.lost == {"charge"}
        self._watch.lost.clear()
        if self._handover.cautious and not self._has_waited(_HEARD_ALL_AFTER, now):
            return
        if self._running and only_charge:
            self._course.end_early(now)
        self._course.mend(now)
        if not only_charge or self._course.is_patched():
            self._rounds.at_once(now)
        self._set_deadline(now)

    def _sweep(self, now: float) -> None:
        roster, schedule = self._roster, self._roster.site.schedule
        pause_s = schedule.check_in_s / 2
        self._sweep_at = now + (min(pause_s, _EAGER_S) if self._handover.cautious else pause_s)
        for channel in self._channels.values():
            channel.review()
        for member in [member for member in roster.members.values() if member.due_at <= now]:
            self._watch.look_after(member, now)
        if self._handover.cautious and self._has_started(now):
            self._handover.cautious = False
            for member in roster.members.values():
                self._watch.assess(member, now)
            self._rounds.at_once(now)
        if self._watch.lost:
            self._mend(now)
        elif roster.intended.bare and (self._has_waited(_HEARD_ALL_AFTER, now)):
            self._course.mend(now)
        if self._handover.cautious:
            return
        if schedule.sleep_check_in_s > schedule.check_in_s:
            self._course.warn_sleepers(now)
        if self._course.changed and schedule.lease_s and not self._chaining:
            self._course.changed, self._chaining = False, chain_leases(roster, now)
        if self._has_waited(schedule.silent_after, now) or not roster.sensing.bare:
            self._news.review_targets()

    def _has_waited(self, check_ins: float, now: float) -> bool:
        return now >= self._cautious_since + check_ins * self._roster.site.schedule.check_in_s

    def _has_started(self, now: float) -> bool:
        """Whether the roster has had its time, or has answered to the last node."""
        site = self._roster.site
        if self._has_waited(site.schedule.silent_after, now):
            return True
        return bool(site.nodes) and all(member.trusted for member in self._roster.members.values())

    def _steered(self, member: Member | None, now: float) -> None:
        if member:
            self._watch.assess(member, now)
        self._watch.lost.add("node")
        self._mend(now)
        if member:
            self._handover.direct(member, now)
        self._set_deadline(now)

    def _set_deadline(self, now: float) -> None:
        self.deadline = now if self._chaining else self._sweep_at
        if self._running:
            self.deadline = min(self.deadline, self._course.next_at, self._rounds.due_at)
        self.deadline = max(self.deadline, now)
