"""The controller: reports and the time go in; commands, events, jobs and a deadline come out.

Every input takes the same three steps. It changes some facts. `_derive` works out what follows
for each node that it touched, and counts that. `_settle` then repairs the cover and decides the
commands.
"""

from collections.abc import Container, Iterable, Mapping, Sequence
from random import Random

from firmware_proto.messages import Ignored, Report
from gateway.control import troubles, views
from gateway.control.chronicle import Chronicle
from gateway.control.commands.handover import Handover
from gateway.control.commands.leases import Leases
from gateway.control.detail import detail_of
from gateway.control.events import Announcer
from gateway.control.field.field import Field
from gateway.control.modes import Modes
from gateway.control.node.happening import Happening
from gateway.control.node.record import NodeRecord
from gateway.control.node.session_keeper import SessionFactory
from gateway.control.outbox import Job, Outbox
from gateway.control.planning.planning import Planning
from gateway.control.planning.time_left import Survey
from gateway.control.reception import Reception
from gateway.control.steering import Steering
from gateway.model.devices import DeviceState
from gateway.model.history import HistoryBatch
from gateway.model.networks import ServerReadings
from gateway.model.plan import Plan
from gateway.model.route import Route
from gateway.model.saved import Saved
from gateway.model.site import Site
from gateway.model.snapshot import Snapshot
from gateway.model.snapshot_detail import Detail, Kind

# The most between two sweeps during a start, so that it ends soon after the last node has answered.
_SWEEP_WHILE_STARTING_S = 2
_MORE_TO_PLAN_WITH = frozenset((Happening.PLACED, Happening.MOVED, Happening.RECHARGED))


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
        self._field = field = Field(site, saved, SessionFactory(rng, observe=observe), now)
        self._modes = modes = Modes(now, observe=observe, paused=saved.paused)
        self._announcer = Announcer(field, outbox)
        self._chronicle = Chronicle(field, modes, outbox, now, observe=observe)
        self._reception = Reception(field.roster, self._announcer)
        self._planning = Planning(field, modes, outbox)
        self._leases = Leases(field)
        self._handover = Handover(field, self._planning.follower, self._leases, modes, outbox)
        self.steering = Steering(field, modes, self._announcer, self._steered)
        self.dropped = self._reception.dropped
        self._undecided: dict[NodeRecord, None] = {}
        self._derive_all(now)
        self._settle(now)

    def hear(
        self,
        id: str,
        report: Report,
        route: Route,
        now: float,
        ignored: Ignored | None = None,
        from_server: ServerReadings | None = None,
    ) -> bool:
        """Take in a report, and answer it. False if it was dropped.

        `ignored` has the optional keys that were left out of it for their bad values.
        """
        quiet_s, schedule = now - self._reception.heard_at, self._field.site.slowest
        if not (taken := self._reception.take(id, report, ignored, from_server, route, now)):
            if (node := self._field.roster.nodes.get(id)) and now < node.counters.shared_until:
                self._derive(node, (), now)  # a stale report may be what showed the second board
                self._settle(now)
            return False
        node, happenings = taken
        if not node.session.may_be_replayed:
            self._chronicle.readings.hear(node, report, now)
            if quiet_s > schedule.silent_after * schedule.sleep_check_in_s:
                self._start_again(now)
        self._derive(node, happenings, now)
        if self._modes.starting and (
            Happening.CONFIRMED in happenings or not node.session.confirmed
        ):
            self._field.cover.assign(node, node.level)  # it stays where it is found
        self._settle(now, asking=node)
        return True

    def hear_device(self, id: str, state: DeviceState, route: Route, now: float) -> bool:
        """The same for a stock device's own word."""
        return self.hear(id, self._reception.as_report(id, state), route, now, state.ignored)

    def may_be_replayed(self, id: str) -> bool:
        """Whether the node signs, and has yet to show that its reports are no recording."""
        node = self._field.roster.nodes.get(id)
        return bool(node and node.session.may_be_replayed)

    def doubt_device(self, id: str, now: float, *, is_gone: bool) -> None:
        """A stock device's last word no longer stands. This is no sign of life."""
        if (node := self._field.roster.nodes.get(id)) and node.heard:
            self._derive(node, node.doubt(is_gone=is_gone), now)
            self._settle(now)

    def downlink_gone(self, id: str, now: float) -> None:
        """A LoRaWAN server says that our downlink for this node has left its queue."""
        node = self._field.roster.nodes.get(id)
        if node and node.session.downlinks:
            node.session.downlinks.gone(now)

    def tick(self, now: float) -> None:
        """Do whatever has fallen due. A call at any other time does no harm."""
        if now >= self._sweep_at:
            self._sweep(now)
        self._leases.work()
        self._planning.tick(now)
        self._settle(now)

    def planned(self, job: Job, plan: Plan | None, now: float) -> None:
        """Take a job's answer, which is None if the search failed."""
        if self._planning.take(job, plan, now):
            self._leases.outdate()
            if all(node.heard or node.silent for node in self._field.roster.nodes.values()):
                self._announcer.review_plan(self._planning.outlook(now), self._planning.assumptions)
        self._settle(now)

    def set_date(self, left_s: float | None, now: float) -> None:
        """The time until the site's date, or None if it has none or the clock is unset."""
        self._planning.set_date(left_s, now)
        self._settle(now)

    @property
    def given_up(self) -> Mapping[str, int]:
        """The targets that are stepped down for the date, with the watchers that they keep."""
        return self._field.given_up

    def reload(self, site: Site, now: float) -> None:
        """Take up a changed site. Every node keeps its level until others cover for it."""
        spots = self._field.spots
        self._field.arrange(site, now)
        self._chronicle.rearranged(now)
        self._leases.abandon()
        self._planning.rearranged(renumbered=self._field.spots is not spots, now=now)
        self._sweep_at = now
        self._derive_all(now)
        self._steered((), now)

    def snapshot(self, now: float) -> Snapshot:
        field, modes, follower = self._field, self._modes, self._planning.follower
        targets, outlook = views.target_views(field), self._planning.outlook(now)
        date_in_h = self._planning.goal.date_in_h(now)
        covers = views.cover_views(field, follower, now)
        return Snapshot(
            site=field.site.name,
            mode=modes.mode,
            scheduler=field.site.schedule.scheduler,
            uptime_s=now - self._started_at,
            life_left_h=outlook.life_left_h,
            bound_h=outlook.bound_h,
            nodes=tuple(views.node_view(n, field, modes, now) for n in field.roster.nodes.values()),
            targets=targets,
            covers=covers,
            rounds=self._planning.rounds.count,
            reports=self._reception.reports,
            level_changes=self._reception.level_changes,
            dropped=dict(self.dropped),
            troubles=(
                *troubles.of_targets(targets, field.given_up, self._awaited(now)),
                *troubles.of_life(outlook, short=self._announcer.life_is_short),
                *troubles.of_date(field, outlook, date_in_h),
                *troubles.of_modes(modes),
                *troubles.of_nodes(field, modes),
                *self._reception.troubles(now),
            ),
            rest_left_h=outlook.rest_left_h,
            bound_assumes=self._planning.assumptions,
            date_in_h=date_in_h,
            vital_left_h=outlook.vital_left_h,
            step_downs=outlook.step_downs,
            more_covers=len(follower.covers) - len(covers),
            origin=field.site.origin,
        )

    def survey(self) -> Survey:
        """A way to add each target's time left, which costs too much for every snapshot."""
        return Survey(self._field)

    def detail(self, kind: Kind, id: str) -> Detail:
        """One node's targets, or one target's nodes. Raises InputError for an unknown id."""
        return detail_of(self._field, kind, id)

    def saved(self, now: float, *, last: bool = False) -> Saved:
        """What must survive a restart.

        Unless this is the `last` save of the run, a stock device may be sent a set after it. So
        each is saved as having one in the air, for the next run to wait out after a crash.
        """
        devices = () if last else self._field.site.devices
        late_s = {id: each.terms.late_s for each in devices for id in each.nodes}
        known = self._field.roster.known()
        nodes = tuple(views.saved_node(node, late_s.get(node.id, 0), now) for node in known)
        return Saved(nodes, self._modes.paused, self._field.site.origin)

    def take_history(self, now: float) -> HistoryBatch:
        """What has happened since the last call."""
        return self._chronicle.take(now)

    def _derive(self, node: NodeRecord, happenings: Sequence[Happening], now: float) -> None:
        """Work out the node's standing from its facts, and what that means for the field."""
        cap, had_charge = node.standing.cap, node.endurance.affordable_level
        node.assess(now, starting=self._modes.starting)
        surer, loss = self._field.count(node)
        self._undecided[node] = None
        if surer:
            self._undecided.update(dict.fromkeys(self._handover.freed_by(surer)))
        if loss or Happening.RELEASED in happenings:
            self._planning.note_loss(loss or "node")
        elif node.standing.cap > cap or not _MORE_TO_PLAN_WITH.isdisjoint(happenings):
            self._planning.rounds.soon(now)
        elif Happening.REFINED in happenings:
            self._planning.refine()
        if happenings:
            self._announcer.happened(node, happenings, now)
        if had_charge and not node.endurance.affordable_level and not node.endurance.on_trial:
            self._announcer.of(node, "node_flat", "is flat")
        self._announcer.review_node(node)
        self._chronicle.counted(node, happenings, now)

    def _derive_all(self, now: float) -> None:
        for node in self._field.roster.nodes.values():
            self._derive(node, (), now)

    def _settle(
        self, now: float, asking: NodeRecord | None = None, *, repair: bool = False
    ) -> None:
        """Close any hole, decide each command that may have changed, and set the deadline.

        `asking` is the node whose report is to be answered. A node that gets a new order is counted
        again at once, so that the next is judged with that order already in the air.
        """
        raises = self._planning.repair(now) if repair or self._planning.losses else {}
        nodes, self._undecided = self._undecided, {}
        for node in nodes | self._field.cover.take_moved() | raises:
            if self._handover.decide(node, now, asked=node is asking, least=raises.get(node, 0)):
                node.assess(now, starting=self._modes.starting)
                if loss := self._field.count(node)[1]:
                    self._planning.note_loss(loss)
                self._chronicle.counted(node, (), now)
        self._chronicle.settled(now)
        due_at = now if self._leases.busy else min(self._sweep_at, self._planning.due_at)
        self.deadline = due_at if due_at > now else now

    def _steered(self, nodes: Sequence[NodeRecord], now: float) -> None:
        for node in nodes:
            self._derive(node, (), now)
        self._chronicle.roster_changed(now)
        self._planning.note_loss("node")
        self._settle(now)

    def _start_again(self, now: float) -> None:
        """No node has been heard for a whole silence, so the gateway was probably cut off.

        All that it knows is old, and it lowers nobody until the nodes have had time to report.
        """
        self._modes.begin_start(now)
        for node in self._field.roster.nodes.values():
            node.await_report(now)
        self._derive_all(now)

    def _sweep(self, now: float) -> None:
        """Look for what no report tells: silence, a stalled handover, and the end of a start."""
        field, modes, schedule = self._field, self._modes, self._field.site.slowest
        due_at, pause_s = self._sweep_at, field.site.quickest.check_in_s / 2
        self._sweep_at = now + (
            min(pause_s, _SWEEP_WHILE_STARTING_S) if modes.starting else pause_s
        )
        for link in self._reception.links.values():
            link.review()
        self._pass_time([node for node in field.roster.nodes.values() if node.is_due(now)], now)
        if modes.starting and self._has_started(now):
            modes.end_start()
            self._derive_all(now)
            self._planning.rounds.at_once(now)
        self._settle(now, repair=bool(field.cover.intended.short))
        self._chronicle.swept(due_at, now)
        if modes.starting:
            return
        paces = (hardware.paced(field.site.schedule) for hardware in field.site.hardware.values())
        if any(pace.sleep_check_in_s > pace.check_in_s for pace in paces):
            self._planning.follower.look_ahead(schedule, now)
        self._leases.review(now)
        if (
            modes.has_waited(schedule.silent_after, schedule, now)
            or not field.tallies.sensing.short
        ):
            self._announcer.review_targets()
        self._announcer.review_strangers()
        outlook = self._planning.outlook(now)
        self._announcer.review_life(outlook)
        self._announcer.review_date(outlook, self._planning.goal.date_in_h(now))

    def _pass_time(self, nodes: Iterable[NodeRecord], now: float) -> None:
        roster = self._field.roster
        for node in nodes:
            happenings = node.pass_time(now)
            if node.silent and roster.is_stranger(node):
                roster.remove(node, now)
            else:
                self._derive(node, happenings, now)

    def _awaited(self, now: float) -> Container[str]:
        """The targets of which a starting gateway cannot yet say whether they are covered."""
        field, site = self._field, self._field.site
        if not self._modes.starting:
            return ()
        if not self._modes.has_waited(site.schedule.silent_after, site.quickest, now):
            return set(field.spots.ids)
        return views.targets_of_the_unsettled(field)

    def _has_started(self, now: float) -> bool:
        """Whether the nodes have had time to report, or all that are listed have answered."""
        site, nodes = self._field.site, self._field.roster.nodes.values()
        if self._modes.has_waited(site.schedule.silent_after, site.slowest, now):
            return True
        return bool(site.nodes) and all(
            n.silent or (n.session.confirmed and n.whereabouts.is_settled) for n in nodes
        )
