"""The controller: reports and the time go in; commands, events, jobs and a deadline come out."""

from collections.abc import Iterator
from random import Random

from firmware_proto.messages import Report
from gateway.control import views
from gateway.control.commands.handover import Handover
from gateway.control.commands.leases import chain_leases
from gateway.control.events import Announcer
from gateway.control.field.roster import Roster
from gateway.control.node.record import NodeRecord
from gateway.control.outbox import Job, Outbox
from gateway.control.planning.follower import PlanFollower
from gateway.control.planning.rounds import RoundTimer
from gateway.control.reception import Reception
from gateway.control.steering import Steering
from gateway.control.watch import Watch
from gateway.model.plan import Plan
from gateway.model.route import Route
from gateway.model.saved import Saved
from gateway.model.site import Site
from gateway.model.snapshot import Mode, Snapshot

_HEARD_ALL_AFTER = 2  # check-ins into a start; a target that is still bare then is mended
_EAGER_S = 2  # between sweeps during a start, which ends as soon as every listed node has answered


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
        self.deadline = self._sweep_at = self._started_at = now
        self._roster = roster = Roster(site, saved, now)
        self._news = Announcer(roster, outbox)
        self._handover = Handover(roster, outbox, rng, mute=observe)
        self._course = PlanFollower(roster, self._handover)
        self._rounds = RoundTimer(roster, outbox)
        self._watch = Watch(roster, self._handover, self._course, self._rounds, self._news)
        self.steering = Steering(roster, self._news, self._steered, paused=saved.paused)
        self._reception = Reception(roster, self._watch, self._rounds, self._news, observe=observe)
        self.dropped = self._reception.dropped
        self._chaining: Iterator[bool] | None = None
        self._start(now)

    def hear(self, node: str, report: Report, route: Route, now: float) -> bool:
        """Take in a report, and answer it. False if it was dropped."""
        quiet_s, schedule = now - self._reception.heard_at, self._roster.site.schedule
        if not (member := self._reception.take(node, report, route, now)):
            return False
        unsettled = not (member.trusted and member.session.confirmed)
        if quiet_s > schedule.silent_after * schedule.sleep_check_in_s:
            self._start(now)  # nothing has been heard, so all that is known is old
        if unsettled and self._handover.starting:
            member.planned = member.session.level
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
            reports=self._reception.reports,
            level_changes=self._reception.level_changes,
            dropped=dict(self.dropped),
        )

    def saved(self, now: float) -> Saved:
        members = self._roster.members.values()
        nodes = tuple(views.saved_node(member, now) for member in members if member.joined)
        return Saved(nodes, self.steering.paused, self._roster.site.origin)

    @property
    def _mode(self) -> Mode:
        if self._handover.starting:
            return "starting"
        if self._handover.mute:
            return "observing"
        return "paused" if self.steering.paused else "running"

    @property
    def _running(self) -> bool:
        return not (self._handover.starting or self.steering.paused)

    def _start(self, now: float) -> None:
        """Give the roster time to report, so that a restart does not disturb a running field."""
        self._handover.starting, self._cautious_since = True, now
        for member in self._roster.members.values():
            member.awaited_since = now
            self._watch.assess(member, now)

    def _mend(self, now: float) -> None:
        only_charge = self._watch.lost == {"charge"}
        self._watch.lost.clear()
        if not self._may_mend(now):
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
        self._sweep_at = now + (min(pause_s, _EAGER_S) if self._handover.starting else pause_s)
        for channel in self._reception.channels.values():
            channel.review()
        for member in [member for member in roster.members.values() if member.due_at <= now]:
            self._watch.look_after(member, now)
        if self._handover.starting and self._has_started(now):
            self._handover.starting = False
            for member in roster.members.values():
                self._watch.assess(member, now)
            self._rounds.at_once(now)
        if self._watch.lost:
            self._mend(now)
        elif roster.intended.bare and self._may_mend(now):
            self._course.mend(now)
        if self._handover.starting:
            return
        if schedule.sleep_check_in_s > schedule.check_in_s:
            self._course.warn_sleepers(now)
        if self._course.changed and schedule.lease_s and not self._chaining:
            self._course.changed, self._chaining = False, chain_leases(roster, now)
        if self._has_waited(schedule.silent_after, now) or not roster.sensing.bare:
            self._news.review_targets()

    def _may_mend(self, now: float) -> bool:
        return not self._handover.starting or self._has_waited(_HEARD_ALL_AFTER, now)

    def _has_waited(self, check_ins: float, now: float) -> bool:
        return now >= self._cautious_since + check_ins * self._roster.site.schedule.check_in_s

    def _has_started(self, now: float) -> bool:
        """Whether the roster has had its time, or has answered to the last node."""
        site = self._roster.site
        if self._has_waited(site.schedule.silent_after, now):
            return True
        return bool(site.nodes) and all(member.trusted for member in self._roster.members.values())

    def _steered(self, member: NodeRecord | None, now: float) -> None:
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
