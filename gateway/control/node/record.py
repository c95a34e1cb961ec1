"""All that the controller knows of one node, and how each input changes that."""

import math
from collections.abc import Sequence

from firmware_proto.messages import Ignored, Report
from gateway.control.node import health
from gateway.control.node.charge import Charge
from gateway.control.node.charge.weather import Weather
from gateway.control.node.counters import Arrival, Counters
from gateway.control.node.endurance import NEARLY_FLAT, Endurance
from gateway.control.node.facts import Fitting, Ordered, Reported, hw_in_effect
from gateway.control.node.footprint import Footprint
from gateway.control.node.happening import Happening
from gateway.control.node.link_quality import LinkQuality
from gateway.control.node.misreadings import Misreadings
from gateway.control.node.obedience import Obedience
from gateway.control.node.position.estimate import PositionChange, SiteFacts
from gateway.control.node.session import Session
from gateway.control.node.session_keeper import SessionFactory, SessionKeeper
from gateway.control.node.standing import Standing, standing_of
from gateway.control.node.whereabouts import Whereabouts
from gateway.model.coverage import Coverage
from gateway.model.networks import ServerReadings
from gateway.model.route import Route
from gateway.model.saved import Hold, SavedNode, Sent
from gateway.model.site import Node, Site

_OF_POSITION = {
    PositionChange.PLACED: Happening.PLACED,
    PositionChange.REFINED: Happening.REFINED,
    PositionChange.MOVED: Happening.MOVED,
}
# Reports, no copies, that show a silent node to be back though it answers nothing. One is too few:
# it may be the node's last, long delayed.
_SIGNS_OF_LIFE = 2


class NodeRecord:
    """It hands each input to the parts that own the facts, and keeps only the node's timers.

    `standing` is what followed from the facts at the last `assess`. `session` is the keeper's
    current one, which is also held here because every report reads it many times.

    Any report ends `silent`, so that the node is probed. But it may be a late copy, so the node
    `may_be_gone` from its silence until it has answered, or has gone on reporting.
    """

    reported: Reported
    ordered: Ordered
    counters: Counters
    session: Session
    obedience: Obedience
    endurance: Endurance
    whereabouts: Whereabouts
    standing: Standing
    silent: bool
    may_be_gone: bool

    def __init__(
        self,
        saved: SavedNode,
        listed: Node | None,
        site: Site,
        coverage: Coverage,
        site_facts: SiteFacts,
        weather: Weather,
        sessions: SessionFactory,
        now: float,
    ) -> None:
        self.id = saved.id
        self.reported = Reported(saved.hw, saved.gives)
        self.ordered = Ordered()
        if saved.hold:
            self.ordered.set_hold(saved.hold, now)
        self.counters = Counters()
        self.obedience = Obedience(saved.conduct)
        self.misreadings = Misreadings()
        self.whereabouts = Whereabouts(saved, site_facts)
        self.link = LinkQuality()
        self.silent = self.may_be_gone = False
        self._originals_at_silence = 0
        self._awaited_since = self._due_at = now

        self.fitting = Fitting.of(self.id, hw_in_effect(listed, saved.hw), site)
        if saved.conduct.shared_id:
            self.counters.presume_shared(self.fitting.longest_silence_s, now)
        hardware = self.fitting.hardware
        self._keeper = SessionKeeper(saved, self.fitting, sessions, now)
        mah = min(saved.mah, hardware.capacity_mah)
        charge = Charge(hardware, mah, saved.drain, saved.standstill)
        self.endurance = Endurance(self.fitting, charge, saved.harvest_ma, weather, now)
        self.relist(listed, site, coverage, now)
        self.standing = Standing(health.EXPECTED, self.fitting.top_level, self.fitting.top_level)

    @property
    def footprint(self) -> Footprint:
        return self.whereabouts.footprint

    @property
    def hold(self) -> Hold | None:
        """The level that plans are made round: an operator's, or that of a node which stays on."""
        return self.ordered.hold or self.fitting.stays_at

    @property
    def heard(self) -> bool:
        """Whether it has reported lately."""
        return self.reported.route is not None and not self.silent

    @property
    def level(self) -> int:
        """As last reported. One above its table reaches at least as far as the table's top."""
        return 0 if self.silent else min(self.session.level, self.fitting.top_level)

    @property
    def top_level(self) -> int:
        """The highest level of its table that it has, or may yet take."""
        return min(self.session.top_level, self.fitting.top_level)

    def possibly_sensed(self) -> list[int]:
        """The targets that it may be sensing, if it is at the level that it last reported."""
        return self.footprint.possible_targets(min(self.level, self.standing.max_level))

    def relist(self, listed: Node | None, site: Site, coverage: Coverage, now: float) -> None:
        """Take up a site. All that the node has reported stays."""
        self.listed, self._site, self._coverage = listed, site, coverage
        self._refit(now)
        self.session = self._keeper.take_site(site, now)

    def sent(self, now: float) -> Sent:
        """What a later session, or a later run, must know of its commands."""
        return self._keeper.sent(now)

    def await_report(self, now: float) -> None:
        """Count its silence from now, as the gateway could not have heard it before."""
        self._awaited_since = now

    def hear(
        self,
        report: Report,
        ignored: Ignored | None,
        from_server: ServerReadings | None,
        route: Route,
        link: LinkQuality,
        now: float,
    ) -> list[Happening]:
        """Take in a fresh report."""
        if route.terms is not self._keeper.terms:
            self.session = self._keeper.hear_terms(route.terms, now)
        session = self.session
        happenings: list[Happening] = []
        level, heard_at = session.level, self.counters.heard_at
        arrival = self.counters.hear(report, self.fitting.longest_silence_s, now)
        if from_server:  # only now, as the counters know a copy by what the node itself sent
            report = self.reported.complete(report, from_server)
        self.link = link
        link.hear(now, arrival.missed if session.confirmed else None)
        if now < self.counters.shared_until:
            # Whatever it says may be the other board's, so only its level is kept, to be shown.
            self.reported.hear_route(route)
            session.hear(report, now)
            session.doubt()
            self.whereabouts.discard_fixes()
            self.endurance.discard_readings(now)
        elif not session.is_live(report, now):
            # It may be a recording, so it can cast doubt, but its readings are not taken.
            self.reported.hear_route(route)
            self._hear_conduct(report, arrival, heard_at, happenings, now)
            spent_at_level = min(max(level, report.level), self.fitting.top_level)
            self.endurance.count(spent_at_level, session.every_s, now)
        else:
            self.reported.hear(report, route)
            if report.hw and hw_in_effect(self.listed, report.hw) != self.fitting.hw:
                self._refit(now)
            self._hear_conduct(report, arrival, heard_at, happenings, now)
            self._hear_readings(report, ignored, arrival, max(level, report.level), happenings, now)
        # A recording ends no silence. But two boards on one id can never show that they are no
        # recording, and the operator must be told of them, not of a silence.
        if self.silent and (not self.session.may_be_replayed or now < self.counters.shared_until):
            self.silent = False
        if self.may_be_gone and not self.silent and self._is_surely_back(now):
            self.may_be_gone = False
            happenings.append(Happening.BACK)
        return happenings

    def hear_stale(self, report: Report, now: float) -> None:
        """Nothing is taken from it, but it may betray a second board."""
        self.counters.note_stale(report, self.fitting.longest_silence_s, now)

    def doubt(self, *, is_gone: bool) -> Sequence[Happening]:
        """Its level is no longer known. If it `is_gone`, it is silent too."""
        self.session.doubt()
        if not is_gone:
            return ()
        happening = Happening.SILENT_AGAIN if self.may_be_gone else Happening.SILENT
        self.silent = self.may_be_gone = True
        self._originals_at_silence = self.counters.originals
        self.obedience.fell_silent()
        return (happening,)

    def is_due(self, now: float) -> bool:
        """Whether its standing may have changed with no report."""
        return now >= self._due_at or now >= self._stalls_at()

    def pass_time(self, now: float) -> Sequence[Happening]:
        """See to whatever has fallen due with no report."""
        happenings = [*self.doubt(is_gone=True)] if now >= self._silent_at() else []
        if now >= self.ordered.hold_ends_at:
            self.ordered.release()
            happenings.append(Happening.RELEASED)
        if now >= self.whereabouts.lost_at(self._silence_s()):
            self.whereabouts.give_up()
        if now >= self._stalls_at():
            # If it has reported well after the order was sent, it is there, and does not obey.
            lagging_s = self.counters.heard_at - self.obedience.lagging_since
            reporting = lagging_s > 1.5 * self.session.every_s
            self.obedience.stall(self._own_lead_s(), now, reporting=reporting)
        self.count_charge(now)
        return happenings

    def count_charge(self, now: float) -> None:
        """Take off what it may have drawn since the last count."""
        if self.heard:
            self.endurance.count(self.top_level, self.session.every_s, now)

    def assess(self, now: float, *, starting: bool) -> None:
        """Derive the node's standing from its facts, and when that may next change by itself."""
        fitting, limit = self.fitting, self.reported.max_level
        max_level = fitting.top_level if limit is None else min(limit, fitting.top_level)
        lead = self.link.lead_to(queued=fitting.successor_may_queue)
        lead_s = lead * fitting.successor_check_in_s
        charge_s = self.endurance.weigh(self.session.level, self.top_level, max_level, lead_s)
        self.standing = standing_of(self, max_level, now, starting=starting)
        self._due_at = min(now + charge_s, self._silent_at(), self.ordered.hold_ends_at)
        if self.standing.state is not health.LIVE or self.whereabouts.may_be_anywhere:
            self._due_at = min(self._due_at, self._state_ends_at(now))

    def _hear_conduct(
        self,
        report: Report,
        arrival: Arrival,
        heard_at: float,
        happenings: list[Happening],
        now: float,
    ) -> None:
        """What the report shows of the node's obedience."""
        session, obedience, lead_s = self.session, self.obedience, self._own_lead_s()
        was_confirmed, level, top_level = session.confirmed, session.level, session.top_level
        if arrival.missed is None:  # its counter has begun again, so it may have lost its commands
            session.doubt()
        confirmed = session.confirmed
        dropped = session.hear(report, now)
        if arrival.new_boot:
            # A lease that runs out also begins a new boot, but it never lowers the node, and
            # its `n` goes on. After a silence any rise will do, as many reports were missed.
            went_on = arrival.rose if self.silent else arrival.counts_on
            by_lease = went_on and report.level >= max(top_level, 1)
            dropped = not by_lease
            if was_confirmed:
                happenings.append(Happening.RESET)
        if dropped:
            obedience.dropped(heard_at, lead_s, now)
            happenings.append(Happening.DROPPED)
        obedience.reported(session.level, session.top_level, lead_s, now)
        if session.confirmed and not confirmed:
            obedience.confirmed()
            happenings.append(Happening.CONFIRMED)
        if was_confirmed and report.level != level:
            happenings.append(Happening.LEVEL_CHANGE)
            if report.level > level and session.order and session.order.level:
                obedience.rose()

    def _hear_readings(
        self,
        report: Report,
        ignored: Ignored | None,
        arrival: Arrival,
        spent_at_level: int,
        happenings: list[Happening],
        now: float,
    ) -> None:
        """What the report shows of its charge and its position."""
        endurance, fitting = self.endurance, self.fitting
        endurance.count(min(spent_at_level, fitting.top_level), self.session.every_s, now)
        report = self.misreadings.sift(report, ignored, fitting, endurance.charge, now)
        if endurance.read(report, now, booted=arrival.new_boot and not report.cmd):
            happenings.append(Happening.RECHARGED)
        if report.x is None and report.lat is None and not self.session.sends_whole_reports:
            return  # its values come apart, so this does not say that its last fix stands
        if change := self.whereabouts.hear(report, fitting.check_in_s, now):
            happenings.append(_OF_POSITION[change])

    def _is_surely_back(self, now: float) -> bool:
        return (
            self.session.confirmed
            or self.counters.originals >= self._originals_at_silence + _SIGNS_OF_LIFE
            or now < self.counters.shared_until
        )

    def _own_lead_s(self) -> float:
        return self.link.lead * self.fitting.check_in_s

    def _silence_s(self) -> float:
        return self.fitting.silent_after * self.session.every_s

    def _silent_at(self) -> float:
        if self.silent:
            return math.inf
        return max(self.counters.heard_at, self._awaited_since) + self._silence_s()

    def _stalls_at(self) -> float:
        """Early enough in a handover's lead that another node can still be tried."""
        return self.obedience.lagging_since + NEARLY_FLAT * self.link.lead * self.session.every_s

    def _state_ends_at(self, now: float) -> float:
        obedience = self.obedience
        ends = obedience.stalled_until, obedience.aside_until, self.counters.shared_until
        lost_at = self.whereabouts.lost_at(self._silence_s())
        return min(lost_at, *(end for end in ends if end > now), math.inf)

    def _refit(self, now: float) -> None:
        hw = hw_in_effect(self.listed, self.reported.hw)
        old, self.fitting = self.fitting, Fitting.of(self.id, hw, self._site)
        if old.hardware.always_on != self.fitting.hardware.always_on:
            self.ordered.release()  # a node that is always on cannot be held
        self.session = self._keeper.refit(self.fitting, now)
        self.endurance.refit(self.fitting)
        self.whereabouts.fit(self.listed, self.fitting.hardware, self._coverage)
