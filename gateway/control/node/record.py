"""All that the controller knows of one node."""

import math
import zlib

from gateway.control.node.charge import Charge
from gateway.control.node.link_quality import LinkQuality
from gateway.control.node.session import Session
from gateway.model.coverage import NO_REACH
from gateway.model.geometry import Position
from gateway.model.route import Route
from gateway.model.saved import Hold
from gateway.model.settings import ScheduleSettings
from gateway.model.site import Hardware, Node
from gateway.model.snapshot import NodeState

NEARLY_FLAT = 0.6  # of a handover's lead
_STAGGER = 0.02  # check-ins are up to this much shorter, so that nodes drift out of step
_RECOVERY = 0.02  # of the capacity: what a node must regain before it is given a level back


class NodeRecord:
    """A node of the roster. Its levels, from what it can do to what it does:

    - `afford`: the highest at which its charge would outlast a handover, and the reserve;
    - `cap`: the highest that a plan may count on, given its health too;
    - `planned`: its part in the running cover, never over `cap`;
    - `wanted`: that, or an operator's hold;
    - `session.level`: as last reported.
    """

    def __init__(
        self, id: str, hw: str, hardware: Hardware, schedule: ScheduleSettings, now: float
    ) -> None:
        self.id = id
        self.listed: Node | None = None
        self.joined = False  # listed, saved or once confirmed; else it may be only noise
        self.session = Session(max(schedule.check_in_s, schedule.sleep_check_in_s))
        self.trusted = False
        self.silent = False
        self.route: Route | None = None
        self.wire_id: str | int | None = None
        self.channel = LinkQuality()
        self.complaints: set[str] = set()

        self.position: Position | None = None
        self.said_position: tuple[float | None, ...] = ()
        self.reach = NO_REACH
        self.targets_by_level: tuple[tuple[int, ...], ...] = ()
        self.charge = Charge(hardware, hardware.capacity_mah)
        self.counted_at = self.awaited_since = now
        self.least_mah = math.inf
        self.affordable_level = hardware.top_level
        self.fit(hw, hardware, schedule)

        self.cap = self.planned = 0
        self.nearly_flat = False
        self.hold: Hold | None = None
        self.hold_ends_at = self.lagging_since = self.due_at = math.inf
        self.benched_until = -math.inf
        self.stalls = 0

        self.duty_near = False
        self.wake_by: float | None = None  # when it must be up if the gateway is gone
        self.fallback = 0
        self.lease_began_at, self.lease_s = now, 0.0

    def fit(self, hw: str, hardware: Hardware, schedule: ScheduleSettings) -> None:
        """Take up a hardware table and the site's timing."""
        self.hw, self.hardware = hw, hardware
        self.draw_ma = hardware.total_draw_ma(schedule)
        self.max_level, self.affordable_level = (
            hardware.top_level,
            min(self.affordable_level, hardware.top_level),
        )
        self.reserve_mah = hardware.capacity_mah * schedule.reserve_pct / 100
        self.check_in_s = schedule.check_in_s
        stagger = 1000 * (1 - _STAGGER * zlib.crc32(self.id.encode()) / 2**32)
        self.awake_every_ms = max(round(stagger * schedule.check_in_s), 1)
        self.asleep_every_ms = max(round(stagger * schedule.sleep_check_in_s), 1)

    @property
    def wanted(self) -> int:
        return min(self.hold.level, self.max_level) if self.hold else self.planned

    @property
    def heard(self) -> bool:
        """Whether it has reported lately."""
        return self.route is not None and not self.silent

    @property
    def lead_s(self) -> float:
        return self.channel.lead * self.check_in_s

    @property
    def spare_mah(self) -> float:
        """The charge that it almost surely has."""
        return self.charge.mah - self.charge.doubt_mah

    def state(self, now: float) -> NodeState:
        if self.silent:
            return "silent" if self.affordable_level else "flat"
        if self.route is None:
            return "expected"
        if now < self.benched_until:
            return "stalled"
        if not self.trusted:
            return "new"
        if not self.affordable_level:
            return "flat"
        return "held" if self.hold else "live"

    def floor_mah(self, level: int) -> float:
        """The charge at which a handover from this level must begin."""
        return max(self.reserve_mah, self.lead_s * self.draw_ma[level] * self.charge.drain / 3600)

    def lasts_s(self, level: int, down_to_mah: float = 0) -> float:
        draw_ma = self.draw_ma[level] * self.charge.drain
        return 3600 * (self.spare_mah - down_to_mah) / draw_ma if draw_ma else math.inf

    def count(self, now: float, level: int) -> None:
        """Take off its charge what it has drawn at this level since the last count."""
        hardware = self.hardware
        draw_ma = hardware.draw_ma[level - 1] if level else hardware.sleep_ma
        draw_ma += hardware.report_mas / self.session.every_s
        self.charge.spend(draw_ma * (now - self.counted_at) / 3600)
        self.counted_at = now

    def weigh_charge(self) -> float:
        """Update `afford` and `nearly_flat`. Returns how soon either could next change."""
        spare_mah, level = self.spare_mah, self.session.level
        while self.affordable_level and spare_mah <= self.floor_mah(self.affordable_level):
            self.affordable_level -= 1
        regained_mah = spare_mah - _RECOVERY * self.hardware.capacity_mah
        while self.affordable_level < self.max_level and regained_mah > 1.5 * self.floor_mah(
            self.affordable_level + 1
        ):
            self.affordable_level += 1
        # A raise that is still in the air may have been taken already.
        if not (top := self.session.top_level):
            self.nearly_flat = False
            return math.inf
        top = min(top, self.hardware.top_level)
        sure_s = self.lasts_s(top) - NEARLY_FLAT * self.lead_s
        self.nearly_flat = sure_s <= 0
        if level and top <= self.affordable_level:
            return self.lasts_s(top, self.floor_mah(top))
        return math.inf if self.nearly_flat else sure_s
