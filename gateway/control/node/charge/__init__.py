"""A node's charge: counted from its levels, and corrected from its readings.

`count` holds the estimate. A `gauge` corrects it from `pct` or `mah`. Voltages go through the
`voltmeter`, which averages them, to `calibration`, which runs two `kalman` filters and tells them
of the `weather`. `standstill` watches for a reading of either kind that has stuck.
"""

from firmware_proto.messages import Report
from gateway.control.node.charge.calibration import Calibration
from gateway.control.node.charge.count import Count
from gateway.control.node.charge.gauge import Gauge
from gateway.control.node.charge.standstill import StandstillWatch
from gateway.control.node.charge.voltmeter import Voltmeter
from gateway.control.node.charge.weather import Weather
from gateway.model.saved import Standstill
from gateway.model.site import Hardware

__all__ = ["Charge"]

# A reading has moved once it has changed by this share: of the capacity, or of the voltage.
_GAUGE_MOVE, _VOLTAGE_MOVE = 0.02, 0.003
# More, and a plan's covers end early, which costs handovers. Less, and its life is understated.
_DOUBT_PLANNED_ON = 0.6


class Charge(Count):
    """`mah` is the estimate, and `doubt_mah` how far below it the truth may well lie.

    `drain` is the node's true draw over its table's. A node that gives no readings is counted,
    with no doubt. Once a node has given `pct` or `mah`, its `mv` is ignored. An ADC's gain is
    learnt from the first `mah`, unless that is only `guessed`.
    """

    __slots__ = ("_before", "_gauge", "_guessed", "_hardware", "_voltmeter", "standstill")

    def __init__(
        self,
        hardware: Hardware,
        mah: float,
        drain: float = 1,
        standstill: Standstill | None = None,
        *,
        guessed: bool = False,
    ) -> None:
        super().__init__(mah, drain)
        self._hardware, self._before, self._guessed = hardware, standstill, guessed
        self._gauge: Gauge | None = None
        self._voltmeter: Voltmeter | None = None
        self.standstill = StandstillWatch(self, hardware.capacity_mah, standstill)

    @property
    def sure_mah(self) -> float:
        """The charge that it almost surely has."""
        mah = self.standstill.dark_mah(self) if self.standstill.stuck else self.mah
        return mah - self.doubt_mah

    @property
    def plannable_mah(self) -> float:
        """Most of the doubt will be gone by the time that it is nearly flat, so plans count on that
        part too. Handovers still go by the sure charge."""
        return self.sure_mah + _DOUBT_PLANNED_ON * self.doubt_mah

    @property
    def hoped_mah(self) -> float:
        """The charge if its ADC reads low. Only a target's last resort may count on it."""
        voltmeter = self._voltmeter
        return max(voltmeter.calibration.hoped_mah(self), self.mah) if voltmeter else self.mah

    @property
    def has_shown_charge(self) -> bool:
        """Whether its voltages have ever told of a real charge, so that they may be believed when
        they tell of none. Those of a wrong divider or a wrong curve say 0 from the start."""
        return self._voltmeter is not None and self._voltmeter.calibration.has_shown_charge

    @property
    def dark_drain(self) -> float:
        """For handovers and leases. A drain under the table's may be the sun's work, which ends."""
        return self.drain if self.drain > 1 else 1

    @property
    def usual_drain(self) -> float:
        """For plans, which may count on what the readings have shown, as long as those move."""
        standstill = self.standstill
        if standstill.supplied:
            return self.drain
        return max(self.drain, standstill.drain, 1 if standstill.stuck else 0)

    @property
    def may_have_collapsed(self) -> bool:
        """Whether its last reading was far too low to believe at once."""
        return self._gauge is not None and self._gauge.is_holding_back_a_fall

    @property
    def has_gauge(self) -> bool:
        return self._gauge is not None

    @property
    def should_have_moved(self) -> bool:
        """Whether a reading that stands still is odd. A voltage on a plateau is not."""
        if self._gauge or not (curve := self._hardware.battery):
            return True
        pct_mah = self._hardware.capacity_mah / 100
        fall_mv = curve.mv_at(self.mah / pct_mah) - curve.mv_at(self.sure_mah / pct_mah)
        return fall_mv > 2 * _VOLTAGE_MOVE * curve.middle_mv

    def refitted(self, hardware: Hardware) -> "Charge":
        """For another hardware table: the same share of its capacity, standing as still."""
        ratio = hardware.capacity_mah / self._hardware.capacity_mah
        if still := self.standstill.saved(self):
            figure = still.figure * ratio if self._gauge else still.figure
            still = Standstill(figure, still.mah * ratio, still.counted_mah * ratio)
        # An estimate that was read from another curve is a guess, until a voltage has replaced it.
        guessed = hardware.battery != self._hardware.battery if self._voltmeter else self._guessed
        return Charge(hardware, self.mah * ratio, standstill=still, guessed=guessed)

    def read(
        self, report: Report, now: float, *, booted: bool = False, weather: Weather | None = None
    ) -> None:
        """Correct the count from a fresh report. `booted` marks the first of a new boot."""
        hardware = self._hardware
        if hardware.charge == "count":
            return
        if report.mah is not None:
            self._read_gauge(report.mah, 1.0, report.level, now)
        elif report.pct is not None:
            self._read_gauge(report.pct, hardware.capacity_mah / 100, report.level, now)
        elif report.mv is not None and (curve := hardware.battery) and not self._gauge:
            if not self._voltmeter:
                calibration = Calibration(
                    self, hardware.capacity_mah, curve, weather, now, self._before, self._guessed
                )
                self._voltmeter = Voltmeter(self, hardware, curve, calibration, now)
            taken = self._voltmeter.read(self, report.mv, report.temp_c, report.level, now, booted)
            if taken and not booted:  # a restart learns the ADC's gain from what is kept here
                self.standstill.read(self, report.mv, _VOLTAGE_MOVE * report.mv)

    def _read_gauge(self, figure: float, unit_mah: float, level: int, now: float) -> None:
        if self._gauge:
            self._gauge.read(self, figure, unit_mah, level, now)
        else:
            self._gauge = Gauge(self, self._hardware, figure, unit_mah, level, now)
            self._voltmeter = None
        self.standstill.follow(self, figure * unit_mah)
        # By the estimate, so that a glitch does not pass for a sign of life.
        self.standstill.read(self, self.mah, _GAUGE_MOVE * self._hardware.capacity_mah)
