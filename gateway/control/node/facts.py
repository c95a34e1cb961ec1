"""What is said of a node, kept apart by who says it, and what is in effect as a result.

The node file lists, the node reports and an operator orders. None overwrites another, so taking
one away uncovers what lay beneath it.
"""

import dataclasses
import math
import zlib
from dataclasses import dataclass

from firmware_proto.messages import Report
from gateway.model.networks import ServerReadings
from gateway.model.route import Route
from gateway.model.saved import Hold, SelfReported
from gateway.model.site import DEFAULT_HW, Hardware, Node, Site

_STAGGER = 0.02  # check-ins are up to this much shorter, so that nodes drift out of step


class Reported:
    """The node's own word, as of its last fresh report. None is what it has not said."""

    __slots__ = ("gives", "hw", "max_level", "route")

    def __init__(self, hw: str | None, gives: SelfReported) -> None:
        self.hw, self.gives = hw, gives
        self.max_level: int | None = None
        self.route: Route | None = None

    def complete(self, report: Report, from_server: ServerReadings) -> Report:
        """The report, with the network's figures for whatever the node has never given itself.

        One report without them proves nothing, as a short uplink may have no space for them.
        """
        self.gives = gives = SelfReported(
            self.gives.charge or (report.pct, report.mv, report.mah) != (None, None, None),
            self.gives.place or bool(report.lat or report.lon) or report.x is not None,
        )
        if not gives.charge:
            report = report._replace(pct=from_server.pct)
        if not gives.place:
            report = report._replace(
                lat=from_server.lat, lon=from_server.lon, acc_m=from_server.acc_m
            )
        return report

    def hear_route(self, route: Route) -> None:
        self.route = route

    def hear(self, report: Report, route: Route) -> None:
        self.route, self.max_level = route, report.max_level
        if report.hw:
            self.hw = report.hw


class Ordered:
    """An operator's word."""

    __slots__ = ("hold", "hold_ends_at")

    def __init__(self) -> None:
        self.release()

    def set_hold(self, hold: Hold, now: float) -> None:
        self.hold: Hold | None = hold
        self.hold_ends_at = math.inf if hold.left_s is None else now + hold.left_s

    def release(self) -> None:
        self.hold, self.hold_ends_at = None, math.inf

    def hold_from(self, now: float) -> Hold | None:
        """The hold, with the time that is left of it."""
        if self.hold is None or self.hold.left_s is None:
            return self.hold
        return dataclasses.replace(self.hold, left_s=max(self.hold_ends_at - now, 0))


@dataclass(frozen=True, slots=True)
class Fitting:
    """The hardware table and the timing that are in effect. `draw_ma` is from level 0.

    Any node of the site may have to take over from this one, so the `successor_` fields are those
    of the slowest. `stays_at` is for a node that plans are made round, at its top level.
    """

    hw: str
    hardware: Hardware
    top_level: int
    draw_ma: tuple[float, ...]
    reserve_mah: float
    check_in_s: float
    longest_check_in_s: float
    lease_s: float
    successor_check_in_s: float
    successor_may_queue: bool
    silent_after: int
    longest_silence_s: float
    awake_every_ms: int
    asleep_every_ms: int
    stays_at: Hold | None

    @classmethod
    def of(cls, id: str, hw: str, site: Site) -> "Fitting":
        hardware = site.hardware[hw]
        schedule = hardware.paced(site.schedule)
        stagger = 1000 * (1 - _STAGGER * zlib.crc32(id.encode()) / 2**32)
        return cls(
            hw,
            hardware,
            hardware.top_level,
            hardware.total_draw_ma(schedule),
            reserve_mah=hardware.capacity_mah * schedule.reserve_pct / 100,
            check_in_s=schedule.check_in_s,
            longest_check_in_s=max(schedule.check_in_s, schedule.sleep_check_in_s),
            lease_s=schedule.lease_s,
            successor_check_in_s=site.slowest.check_in_s,
            successor_may_queue=bool(site.lorawan),
            silent_after=schedule.silent_after,
            longest_silence_s=schedule.silent_after * schedule.sleep_check_in_s,
            awake_every_ms=max(round(stagger * schedule.check_in_s), 1),
            asleep_every_ms=max(round(stagger * schedule.sleep_check_in_s), 1),
            stays_at=Hold(hardware.top_level) if hardware.stays_on else None,
        )


def hw_in_effect(listed: Node | None, reported: str | None) -> str:
    return (listed and listed.hw) or reported or DEFAULT_HW
