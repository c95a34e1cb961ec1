"""Where a node is taken to be, listed or reported, and so which targets it has."""

import math
from functools import partial

from firmware_proto.messages import Report
from gateway.control.node.footprint import Footprint, with_hysteresis
from gateway.control.node.heading import Compass
from gateway.control.node.position.estimate import PositionChange, PositionEstimate, SiteFacts
from gateway.model.coverage import Coverage
from gateway.model.geometry import ANY_WAY, Facing, Position
from gateway.model.saved import SavedNode
from gateway.model.site import Hardware, Node


class Whereabouts:
    """A survey wins over any position, and a listed position or heading over the reported ones.

    Only a reported position is ever in doubt. A node that `may_be_anywhere` has none, or a far
    fix, or an error wider than its longest range.
    """

    def __init__(self, saved: SavedNode, site_facts: SiteFacts) -> None:
        self.estimate = PositionEstimate(saved.position, saved.noise, site_facts)
        self.compass = Compass(saved.facing)
        self.footprint = Footprint(0)
        self._id = saved.id
        self._drawn_for: tuple[Hardware, Coverage, Facing] | None = None

    @property
    def position(self) -> Position | None:
        return self._listed or self.estimate.position

    @property
    def facing(self) -> Facing:
        return self.compass.facing if self._listed_heading is None else Facing(self._listed_heading)

    @property
    def lacks_heading(self) -> bool:
        return self._hardware.is_directional and self.facing == ANY_WAY

    @property
    def error_m(self) -> float:
        return self.estimate.error_m if self.is_reported else 0

    @property
    def is_settled(self) -> bool:
        return not self.is_reported or self.estimate.is_settled

    @property
    def is_vague(self) -> bool:
        return self.is_reported and self.estimate.error_m > self._hardware.range_m[-1]

    def fit(self, listed: Node | None, hardware: Hardware, coverage: Coverage) -> None:
        """Take up a site, or another hardware table."""
        self._listed = listed and listed.position
        self._listed_heading = listed.heading if listed else None
        self._hardware, self._coverage = hardware, coverage
        self.is_reported = not (self._listed or coverage.is_surveyed)
        self.estimate.take_site()
        self._update_footprint()
        self._update_flags()

    def hear(self, report: Report, check_in_s: float, now: float) -> PositionChange | None:
        """Says how the estimate has changed, if what the node surely covers has changed too."""
        change = self.estimate.hear(report, check_in_s, now)
        if self.is_reported:
            self._update_flags()
        else:
            change = None
        if report.heading is not None and self._hardware.is_directional:
            was_known = self.compass.facing != ANY_WAY
            if self.compass.hear(report.heading):
                change = change or (PositionChange.REFINED if was_known else PositionChange.PLACED)
        return change if change and self._update_footprint() else None

    def lost_at(self, silence_s: float) -> float:
        """When a node with a far fix is given up for lost: as soon as a dead one would be."""
        return (
            self.estimate.far_since + silence_s
            if self.is_reported and not self.is_lost
            else math.inf
        )

    def give_up(self) -> None:
        self.estimate.give_up()
        self._update_flags()

    def discard_fixes(self) -> None:
        self.estimate.discard_fixes()
        if self.compass.facing != ANY_WAY:
            self.compass = Compass(None)
            self._update_footprint()
        self._update_flags()

    def _update_flags(self) -> None:
        estimate = self.estimate
        self.is_lost = self.is_reported and estimate.lost
        self.may_be_anywhere = self.is_reported and (
            estimate.unsure or estimate.position is None or self.is_vague
        )

    def _update_footprint(self) -> bool:
        """True if what it surely covers has changed."""
        hardware, error_m, facing = self._hardware, self.error_m, self.facing
        reach = partial(self._coverage.reach, self._id, self.position, hardware, facing=facing)
        sure, outer, drawn_for = reach(error_m), None, (hardware, self._coverage, facing)
        if error_m or (hardware.is_directional and facing.error_deg):
            outer = reach(min(error_m, hardware.range_m[-1]), at_best=True)
            if self._drawn_for == drawn_for and self.estimate.kept_error_m < error_m:
                sure = with_hysteresis(
                    sure, reach(self.estimate.kept_error_m), self.footprint.reach
                )
        self._drawn_for = drawn_for
        before, footprint = self.footprint, Footprint(hardware.top_level, sure, outer)
        if footprint != before:
            self.footprint = footprint
        return footprint.pairs() != before.pairs()
