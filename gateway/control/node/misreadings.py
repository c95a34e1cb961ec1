"""Values in a node's reports that cannot be right: none is believed, and each is explained."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from firmware_proto.messages import Ignored, Report
from gateway.control.node.charge import Charge
from gateway.control.node.facts import Fitting
from gateway.model.battery import Curve

_CLEAN_REPORTS = 3  # without the mistake, after which it is forgotten
_OVER_CAPACITY = 1.02
_SUDDEN_ZERO = 0.1  # of the capacity: from more than this, no battery goes to 0 between two reports
_ZERO_CHECK_INS = 3  # after which a sudden 0 is believed all the same, as the safer mistake
_VALUE_CHARACTERS = 24
_POSITION_KEYS = frozenset(("x", "y", "z", "lat", "lon", "acc_m", "heading"))


class Misreading(NamedTuple):
    key: str
    value: str
    cause: str
    cure: str


class Misreadings:
    """`zero_in_doubt` says that a sudden reading of 0 is being held back, and may yet be true."""

    __slots__ = ("_found", "_zero_since", "zero_in_doubt")

    def __init__(self) -> None:
        self._found: dict[str, tuple[Misreading, int]] = {}  # with the reports that it has left
        self._zero_since = math.inf
        self.zero_in_doubt = False

    def __iter__(self) -> Iterator[Misreading]:
        return (misreading for misreading, _ in self._found.values())

    def __bool__(self) -> bool:
        return bool(self._found)

    def sift(
        self, report: Report, ignored: Ignored | None, fitting: Fitting, charge: Charge, now: float
    ) -> Report:
        """The report without its unbelievable readings. The codec has left out the `ignored`."""
        hardware = fitting.hardware
        is_counted = hardware.charge == "count" or hardware.supply == "mains"
        if self._found:
            self._found = {k: (each, n - 1) for k, (each, n) in self._found.items() if n > 1}
        for key, value in ignored.items() if ignored else ():
            if not _is_meant(key, value, counted=is_counted):
                self._note(key, value, *why_ignored(key, value))
        if is_counted:
            self.zero_in_doubt = False
            return report
        if report.mah is not None and report.mah > _OVER_CAPACITY * hardware.capacity_mah:
            cause = f"is over its capacity of {hardware.capacity_mah:g}"
            self._note("mah", report.mah, cause, "send mAh, not µAh; or correct `capacity_mah`")
            report = report._replace(mah=None)
        if (figure := report.pct if report.mah is None else report.mah) is not None:
            if figure:
                self._zero_since, self.zero_in_doubt = math.inf, False
                return report
            return self._sift_zero(report, fitting, charge, now)
        self.zero_in_doubt = False
        if report.mv is None or charge.has_gauge:
            return report
        if objection := why_not_mv(report.mv, hardware.battery):
            self._note("mv", report.mv, *objection)
            return report._replace(mv=None)
        return report

    def _sift_zero(self, report: Report, fitting: Fitting, charge: Charge, now: float) -> Report:
        if charge.mah > _SUDDEN_ZERO * fitting.hardware.capacity_mah:
            self._zero_since = min(self._zero_since, now)
        if self._zero_since == math.inf:
            return report
        cure = "leave it out until the gauge has measured; if the battery has failed, change it"
        self._note(
            "pct" if report.mah is None else "mah", 0, "came too suddenly to be a charge", cure
        )
        self.zero_in_doubt = now < self._zero_since + _ZERO_CHECK_INS * fitting.check_in_s
        return report._replace(mah=None, pct=None, mv=None) if self.zero_in_doubt else report

    def _note(self, key: str, value: object, cause: str, cure: str) -> None:
        spelled = f"{value:g}" if type(value) is float else repr(value)
        if len(spelled) > _VALUE_CHARACTERS:
            spelled = spelled[:_VALUE_CHARACTERS] + "..."
        self._found[key] = Misreading(key, spelled, cause, cure), _CLEAN_REPORTS


def _is_meant(key: str, value: object, *, counted: bool) -> bool:
    """NaN is how a receiver says that it has no fix, and a counted node's readings are not used."""
    if key in _POSITION_KEYS:
        return type(value) is float and math.isnan(value)
    return counted and key in ("pct", "mah", "mv", "temp_c")


def why_ignored(key: str, value: object) -> tuple[str, str]:
    if key == "level":  # only a stock device's can be left out
        return "is none of its levels", "set it to one of them, or add this one to its table"
    if key == "hw":
        return "is not text", "send the name of a hardware table"
    if isinstance(value, str | bytes):
        return "is text, not a number", "send it without quotes"
    if not isinstance(value, int | float) or isinstance(value, bool) or value != value:
        return "is not a number", "send a number, or leave the key out"
    if key == "pct" and value > 100:
        return "is over 100", "send 0 to 100: not half percents, millivolts or a code for mains"
    if key == "mv" and 0 < value < 1:
        return _VOLTS
    if key in ("lat", "lon"):
        return "is not on Earth", "send degrees, not a multiple of them, and check their order"
    return "is out of range", "leave the key out when there is no reading"


_VOLTS = "looks like volts", "send millivolts"


def why_not_mv(mv: float, curve: Curve | None) -> tuple[str, str] | None:
    if curve and curve.could_read(mv):
        return None
    if mv < 100:
        return _VOLTS
    if curve is None:
        cure = 'name the `battery` in its hardware table, or set charge = "count"'
        return "means nothing without a discharge curve", cure
    span = f"{curve.points[0][0]:g} to {curve.points[-1][0]:g}"
    return (
        f"is far from its battery's {span}",
        "check the cells in `battery`, and the ADC's divider",
    )
