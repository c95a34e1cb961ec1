"""All that the controller knows of one node."""

import enum
import math
from collections.abc import Sequence

from firmware_proto.messages import Report
from gateway.control.node import health
from gateway.control.node.charge import Charge
from gateway.control.node.counters import Counters
from gateway.control.node.endurance import NEARLY_FLAT, Endurance
from gateway.control.node.facts import Fitting, Ordered, Reported, hw_in_effect
from gateway.control.node.footprint import Footprint
from gateway.control.node.link_quality import LinkQuality
from gateway.control.node.obedience import Obedience
from gateway.control.node.position import PositionEstimate
from gateway.control.node.session import Session
from gateway.model.coverage import NO_REACH, Coverage
from gateway.model.geometry import Position
from gateway.model.route import Route
from gateway.model.saved import SavedNode
from gateway.model.site import Node, Site


class Happening(enum.Enum):
    """What a report, or the lack of one, has shown."""

    LEVEL_CHANGE = enum.auto()
    CONFIRMED = enum.auto()
    RESET = enum.auto()
    MOVED = enum.auto()
    PLACED = enum.auto()
    RECHARGED = enum.auto()
    BACK = enum.auto()
    SILENT = enum.auto()
    RELEASED = enum.auto()


class NodeRecord:
    """Each part owns its facts. Inputs change them, and `assess` then derives:

    - `state`, from the table in `health`;
    - `cap`, the highest level that a cover may give it;
    - `sure_level`, at which others may be lowered on its word;
    - `sensing_level`, at which it was last known to sense.
    """

    reported: Reported
    ordered: Ordered
    session: Session
    obedience: Obedience
    endurance: Endurance
    silent: bool

    def __init__(
        self,
        saved: SavedNode,
        listed: Node | None,
        site: Site,
        coverage: Coverage,
        session: Session,
        now: float,
    ) -> None:
        self.id = saved.id
        self.listed = listed
        self.reported = Reported(saved.hw)
        self.ordered = Ordered()
        if saved.hold:
            self.ordered.set_hold(saved.hold, now)
        self.counters = Counters()
        self.session = session
        self.estimate = PositionEstimate(saved.position)
        self.obedience = Obedience()
        self.link = LinkQuality()
        self.silent = False
        self._awaited_since = now

        self._site, self._coverage = site, coverage
        self.fitting = Fitting.of(self.id, hw_in_effect(listed, saved.hw), site)
        hardware = self.fitting.hardware
        charge = Charge(hardware, min(saved.mah, hardware.capacity_mah), saved.drain)
        self.endurance = Endurance(self.fitting, charge, now)
        self.footprint = Footprint(NO_REACH, 0)
        self._draw_footprint()

        self.state = health.EXPECTED
        self.max_level = self.fitting.top_level
        self.cap = self.sure_level = self.sensing_level = 0
        self._due_at = now

    @property
    def position(self) -> Position | None:
        return (self.listed and self.listed.position) or self.estimate.position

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

    def relist(self, listed: Node | None, site: Site, coverage: Coverage) -> None:
        """Take up a changed site. All that the node has reported stays."""
        self.estimate.redraw(self._site.origin, site.origin)
        self.listed, self._site, self._coverage = listed, site, coverage
        self._refit()

    def await_report(self, now: float) -> None:
        """Count its silence from now, as the gateway could not have heard it before."""
        self._awaited_since = now

    def hear(self, report: Report, route: Route, link: LinkQuality, now: float) -> list[Happening]:
        """Take in a fresh report."""
        session, happenings = self.session, []
        was_confirmed, rebooted = session.confirmed, report.boot != self.counters.boot
        level = session.level
        if (missed := self.counters.hear(report, now)) is None:
            session.doubt()
        session.hear(report)
        steady = was_confirmed and session.confirmed and not rebooted
        self.link = link
        link.hear(now, missed if steady else None)
        self.reported.hear(report, route)
        if report.hw and hw_in_effect(self.listed, report.hw) != self.fitting.hw:
            self._refit()
        if self.silent:
            self.silent = False
            happenings.append(Happening.BACK)
        if was_confirmed and rebooted:
            happenings.append(Happening.RESET)
        if session.confirmed and not steady:
            self.obedience.confirmed()
            happenings.append(Happening.CONFIRMED)
        if was_confirmed and report.level != level:
            happenings.append(Happening.LEVEL_CHANGE)
            if report.level > level and session.order and session.order.level:
                self.obedience.rose()
        spent_at = min(max(level, report.level), self.fitting.top_level)
        self.endurance.count(spent_at, session.every_s, now)
        if self.endurance.read(report, now, booted=rebooted and not report.cmd):
            happenings.append(Happening.RECHARGED)
        had_place = self.position is not None
        if self.estimate.hear(report, self._site.origin) and self._draw_footprint():
            happenings.append(Happening.MOVED if had_place else Happening.PLACED)
        return happenings

    def is_due(self, now: float) -> bool:
        """Whether its standing may have changed with no report."""
        return now >= self._due_at or now >= self._stalls_at()

    def pass_time(self, now: float) -> Sequence[Happening]:
        """See to whatever has fallen due with no report."""
        happenings = []
        if now >= self._silent_at():
            self.silent = True
            self.session.doubt()
            self.obedience.fell_silent()
            happenings.append(Happening.SILENT)
        if now >= self.ordered.hold_ends_at:
            self.ordered.release()
            happenings.append(Happening.RELEASED)
        if now >= self._stalls_at():
            lagging_s = self.counters.heard_at - self.obedience.lagging_since
            reporting = lagging_s > 2 * self.session.every_s
            self.obedience.bench(self.endurance.lead_s, now, reporting=reporting)
        if self.heard:
            self.endurance.count(self.top_level, self.session.every_s, now)
        return happenings

    def assess(self, now: float, *, starting: bool) -> None:
        """Derive the node's standing from its facts."""
        session, endurance, fitting = self.session, self.endurance, self.fitting
        limit = self.reported.max_level
        self.max_level = most = (
            fitting.top_level if limit is None else min(limit, fitting.top_level)
        )
        lead_s = self.link.lead * fitting.check_in_s
        charge_s = endurance.weigh(session.level, self.top_level, most, lead_s)
        self.state = state = health.state_of(self, now)
        planned = state.planned or (starting and state.presumed)
        self.cap = min(endurance.affordable_level, most) if planned else 0
        relied_on = state.relied_on and not endurance.nearly_flat
        self.sure_level = min(session.sure_level, most) if relied_on else 0
        self.sensing_level = min(session.level, most) if state.commanded else 0
        benched_until = self.obedience.benched_until
        self._due_at = min(
            now + charge_s,
            self._silent_at(),
            self.ordered.hold_ends_at,
            benched_until if now < benched_until else math.inf,
        )

    def _silent_at(self) -> float:
        if self.silent:
            return math.inf
        since = max(self.counters.heard_at, self._awaited_since)
        return since + self.fitting.silent_after * self.session.every_s

    def _stalls_at(self) -> float:
        return self.obedience.lagging_since + NEARLY_FLAT * self.link.lead * self.session.every_s

    def _refit(self) -> None:
        hw = hw_in_effect(self.listed, self.reported.hw)
        self.fitting = Fitting.of(self.id, hw, self._site)
        self.endurance.refit(self.fitting)
        self._draw_footprint()

    def _draw_footprint(self) -> bool:
        """True if it has changed."""
        reach = self._coverage.reach(self.id, self.position, self.fitting.hardware)
        footprint = Footprint(reach, self.fitting.top_level)
        if footprint == self.footprint:
            return False
        self.footprint = footprint
        return True
