"""A node's charge: counted from its levels, and corrected from its readings."""

from firmware_proto.messages import Report
from gateway.control.node.charge.count import Count
from gateway.control.node.charge.gauge import Gauge
from gateway.control.node.charge.voltmeter import Voltmeter
from gateway.model.site import Hardware

__all__ = ["Charge"]


class Charge(Count):
    """`mah` is the estimate, and `doubt_mah` how far below it the truth may well lie.

    `drain` is the node's true draw over its table's. A node that gives no readings is counted,
    with no doubt. Once a node has given `pct` or `mah`, its `mv` is ignored.
    """

    __slots__ = ("_gauge", "_hardware", "_voltmeter")

    def __init__(self, hardware: Hardware, mah: float, drain: float = 1) -> None:
        super().__init__(mah, drain)
        self._hardware = hardware
        self._gauge: Gauge | None = None
        self._voltmeter: Voltmeter | None = None

    def read(self, report: Report, now: float, *, booted: bool = False) -> None:
        """Correct the count from a fresh report. `booted` marks the first of a new boot."""
        hardware = self._hardware
        if hardware.charge == "count":
            return
        if (figure := report.mah) is not None:
            unit_mah = 1.0
        elif (figure := report.pct) is not None:
            unit_mah = hardware.capacity_mah / 100
        else:
            if report.mv is not None and hardware.battery and not self._gauge:
                if not self._voltmeter:
                    self._voltmeter = Voltmeter(self, hardware, hardware.battery, now)
                self._voltmeter.read(self, report.mv, report.temp_c, report.level, now, booted)
            return
        if self._gauge:
            self._gauge.read(self, figure, unit_mah, report.level, now)
        else:
            self._gauge = Gauge(self, hardware, figure, unit_mah, report.level, now)
            self._voltmeter = None
