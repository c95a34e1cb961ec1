"""What is believed of a node's position, held steady so that plans stand."""

import enum
import math

from firmware_proto.messages import Report
from gateway.control.node.position.fixes import Fix, FixReader
from gateway.control.node.position.place import Place, StrayRecord
from gateway.control.node.position.scatter import Scatter
from gateway.model.geometry import Origin, Position, redrawn
from gateway.model.saved import FixNoise
from gateway.model.site import Site

# The position and its error stand until the radius has shrunk or grown by these factors, or the
# mean has left the inner half of it. Each change of either costs a search.
_SHRUNK, _GROWN = 0.7, 1.5


class PositionChange(enum.Enum):
    PLACED = enum.auto()
    REFINED = enum.auto()
    MOVED = enum.auto()


class SiteFacts:
    """What every estimate needs of the site, and what the nodes have shown together."""

    def __init__(self, site: Site) -> None:
        self.strays = StrayRecord()
        self.take(site)

    def take(self, site: Site) -> None:
        self.origin, self.grid, self.error_m = site.origin, site.grid, site.position_error_m
        self.heights = any(t.position and t.position.z is not None for t in site.targets)


class PositionEstimate:
    """The node is within `error_m` of `position`. One that never changes has no error of its own.

    A target that was surely in range stays so while it is in range from within `kept_error_m`.
    An `unsure` node may be anywhere: its last fix was far from the others, or was its first.
    It is `lost` once a far fix is worth a handover. `far_since` is when it was last believed.
    """

    def __init__(self, position: Position | None, noise: FixNoise, site_facts: SiteFacts) -> None:
        self.position: Position | None = None
        self.error_m = self.kept_error_m = 0.0
        self.unsure = self.lost = False
        self.far_since = self._heard_at = math.inf
        self._site_facts = site_facts
        self._start(position, noise)

    def _start(self, position: Position | None, noise: FixNoise) -> None:
        site_facts = self._site_facts
        self._reader = FixReader(position, noise.acc_m, site_facts.origin, site_facts.grid)
        self._place: Place | None = None
        if position:
            point = self._reader.point(heights=site_facts.heights)
            scatter = Scatter(point, noise.spread_m**2, noise.fixes)
            self._place = Place(scatter, site_facts.strays, learning=False)
            self._publish(self._place, anew=True)

    @property
    def is_settled(self) -> bool:
        """Whether the next few fixes are unlikely to change much."""
        return self._place is None or self._place.is_settled

    def saved(self) -> tuple[Position | None, FixNoise]:
        if not self._place:
            return None, FixNoise()
        spread_m, fixes = self._place.scatter.summary()
        return self._mean(self._place), FixNoise(spread_m, fixes, self._reader.acc_m)

    def hear(self, report: Report, check_in_s: float, now: float) -> PositionChange | None:
        reader, place, site_facts = self._reader, self._place, self._site_facts
        heard_at, self._heard_at = self._heard_at, now
        fix = reader.read(report, check_in_s, now)
        is_new = fix is Fix.NEW
        if not is_new and (place is None or (place.is_exact and reader.acc_m == self.error_m)):
            return None
        point, moved = reader.point(heights=site_facts.heights), False
        if place is None:
            self._place = Place(Scatter(point), site_facts.strays, learning=True)
            self.unsure, self.lost, self.far_since = True, False, math.inf
            self._publish(self._place, anew=True)
            return PositionChange.PLACED
        stands = fix is Fix.SAME or place.is_new  # a node may switch its receiver off after one fix
        if is_new:
            moved = place.take(point, self._stated_m)
        elif stands and now - reader.since >= self._patience_s(check_in_s) and not place.is_exact:
            moved = place.take_repeat(point, self._stated_m)

        self.unsure = bool(place.far) or place.is_new
        self.far_since = min(self.far_since, heard_at, now) if place.far else math.inf
        self.lost = bool(place.far) and (
            self.lost or self._is_worth_a_handover(place, check_in_s, now)
        )
        if self._publish(place, anew=moved):
            return PositionChange.MOVED if moved else PositionChange.REFINED
        return None

    def give_up(self) -> None:
        """Its fixes have been far for as long as a silence may last, so others must take over."""
        self.lost = True

    def discard_fixes(self) -> None:
        """They may be two boards'. The position stands, unsure, until new fixes replace it."""
        if self._place:
            self._reader.forget()
            self._place, self.unsure = None, True

    def take_site(self) -> None:
        """The site has changed."""
        origin, grid = self._site_facts.origin, self._site_facts.grid
        if grid and self._place and self._reader.origin is None:  # it has just named its grid
            position, noise = self.saved()
            self._start(redrawn(position, None, origin, grid), noise)
        self._reader.take_map(origin, grid)
        if self._place and (self._drawn_on != self._map() or self._stated_m != self._stated_then_m):
            self._publish(self._place, anew=True)

    @property
    def _stated_m(self) -> float:
        return max(self._reader.acc_m, self._site_facts.error_m)

    def _map(self) -> tuple[Origin | None, Origin | None]:
        return self._reader.origin, self._site_facts.origin

    def _patience_s(self, check_in_s: float) -> float:
        """How long a fix must stand to be neither noise nor a stray: three check-ins' reports."""
        return max(1.5 * check_in_s, 3 * self._reader.pace_s)

    def _is_worth_a_handover(self, place: Place, check_in_s: float, now: float) -> bool:
        """One far fix is enough, unless strays are common: the field would then never rest."""
        if not self._site_facts.strays.are_common or place.far_fixes_agree(self._stated_m):
            return True
        repeated = now - self._reader.since >= check_in_s / 2
        return repeated and not place.scatter.variance

    def _mean(self, place: Place) -> Position | None:
        assert self._reader.last
        (x, y, z), said_z = place.scatter.mean, self._reader.last.z
        averaged = said_z is not None and self._site_facts.heights and place.scatter.variance
        return redrawn(Position(x, y, z if averaged else said_z), *self._map())

    def _publish(self, place: Place, *, anew: bool) -> bool:
        """Bring `position` and its errors up to the fixes, if they have strayed enough."""
        stated_m, mean = self._stated_m, place.scatter.mean
        measured_m = place.scatter.radius_m(stated_m)
        error_m = max(measured_m, stated_m)
        shift_m = math.inf if anew else math.dist(mean, self._published_mean)
        # What was sure before counts for something only if the new belief bears out the old.
        borne_out = shift_m <= self.error_m and error_m <= _GROWN * self.error_m
        has_shrunk = error_m < _SHRUNK * self.error_m
        if borne_out and not has_shrunk and max(stated_m, 2 * shift_m) <= self.error_m:
            return False
        self.position, self.error_m = self._mean(place), error_m
        is_kept = borne_out and place.is_well_known
        self.kept_error_m = max(measured_m / 2, stated_m) if is_kept else error_m
        self._published_mean: tuple[float, float, float] = mean
        self._drawn_on, self._stated_then_m = self._map(), stated_m
        return True
