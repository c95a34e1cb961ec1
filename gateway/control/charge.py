"""A node's charge: counted from its levels, and corrected from its readings."""

from statistics import median

import numpy as np

from firmware_proto.messages import Report
from gateway.model.site import Hardware


class Charge:
    """`mah` is the estimate, and `doubt_mah` how far below it the truth may well lie.

    `drain` is the node's true draw over its table's.
    """

    __slots__ = ("_errors_mah", "_hardware", "doubt_mah", "drain", "mah")

    def __init__(self, hardware: Hardware, mah: float, drain: float = 1) -> None:
        self.mah, self.drain, self.doubt_mah = mah, drain, 0.0
        self._hardware = hardware
        self._errors_mah: list[float] = []

    def spend(self, table_mah: float) -> None:
        """Count what the hardware table says that the node has drawn since the last call."""
        self.mah = max(self.mah - table_mah * self.drain, 0)

    def read(self, report: Report, now: float, *, booted: bool = False) -> None:
        """Correct the count from a fresh report. `booted` marks the first of a new boot."""
        hardware = self._hardware
        if hardware.charge == "count":
            return
        if report.mah is not None:
            mah = report.mah
        elif report.pct is not None:
            mah = report.pct * hardware.capacity_mah / 100
        elif report.mv is not None and hardware.battery:
            pct = np.interp(report.mv, *zip(*hardware.battery.points, strict=True))
            mah = float(pct) * hardware.capacity_mah / 100
        else:
            return
        errors = [*self._errors_mah[-2:], mah - self.mah]
        step = median(errors) if len(errors) != 2 else 0
        self.mah = max(self.mah + step, 0)
        self._errors_mah = [error - step for error in errors]
