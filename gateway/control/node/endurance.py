"""What a node's charge allows: which levels it can afford, and for how long."""

import dataclasses
import math

from firmware_proto.messages import Report
from gateway.control.node.charge import Charge
from gateway.control.node.charge.weather import Weather
from gateway.control.node.facts import Fitting
from gateway.control.node.harvest import Harvest

NEARLY_FLAT = 0.6  # of a handover's lead: with less left, nobody is lowered on a node's word
# A node is given a level back at so many times its floor, and this share of the capacity more.
# With less, the noise of a reading would switch it on and off.
_RECOVERY_FLOORS, _RECOVERY = 1.5, 0.02
_TRIAL = 0.05  # of the capacity: early enough that no plan has lowered the node by then
_KEPT_FULL = 0.95  # of the capacity: with a panel, a reading may well stand still above this
_RECHARGED = 0.15  # of the capacity, above the least that the node has had


class Endurance:
    """At `affordable_level` its charge would outlast a handover, and the reserve.

    A node that is `nearly_flat` may be gone before any handover is done. It stays so until it can
    afford that level again, since a rest can narrow its doubt without adding any charge; or until
    a handover is given less time than it had left at its lowest. `lead_s` is the time that a
    handover is given. `harvest` is None for a node with no panel. On the mains, nothing runs down.
    """

    def __init__(
        self,
        fitting: Fitting,
        charge: Charge,
        harvest_ma: float | None,
        weather: Weather,
        now: float,
    ) -> None:
        self._fitting, self._weather = fitting, weather
        self._fit_supply(harvest_ma)
        self.affordable_level = fitting.top_level
        self.nearly_flat = False
        self._flat_level: int | None = None  # the lowest at which it has been nearly flat
        self._flat_s = math.inf  # the least time that it has since had left there
        self.lead_s = 0.0
        self.charge, self.counted_at, self._least_mah = charge, now, math.inf

    @property
    def on_trial(self) -> bool:
        """Whether its reading stands still, and the count in the dark is all but out."""
        if not self.charge.standstill.stuck or self.on_mains:
            return False
        fitting = self._fitting
        floor_mah = self.floor_mah(fitting.top_level) + _TRIAL * fitting.hardware.capacity_mah
        return self.charge.sure_mah < floor_mah

    def refit(self, fitting: Fitting) -> None:
        old, new, self._fitting = self._fitting.hardware, fitting.hardware, fitting
        self.affordable_level = min(self.affordable_level, fitting.top_level)
        if dataclasses.replace(old, range_m=new.range_m) != new:
            self._install(self.charge.refitted(new), self.counted_at)
        if (old.supply, old.harvest_ma, old.capacity_mah) != (
            new.supply,
            new.harvest_ma,
            new.capacity_mah,
        ):
            self._fit_supply(None)

    def new_battery(self, pct: float, now: float) -> None:
        hardware = self._fitting.hardware
        self._install(Charge(hardware, hardware.capacity_mah * pct / 100, self.charge.drain), now)
        self._forget_a_ruinous_drain(now)

    def discard_readings(self, now: float) -> None:
        """They may be two boards', so the drain that was learnt from them is nobody's."""
        self._install(Charge(self._fitting.hardware, self.charge.mah, guessed=True), now)

    def count(self, level: int, every_s: float, now: float) -> None:
        """Take off its charge what it has drawn at this level since the last count."""
        if self.on_mains:
            self.counted_at = now
            return
        hardware = self._fitting.hardware
        draw_ma = hardware.draw_ma[level - 1] if level else hardware.sleep_ma
        draw_ma += hardware.report_mas / every_s
        self.charge.spend(draw_ma * (now - self.counted_at) / 3600)
        self.counted_at = now

    def read(self, report: Report, now: float, *, booted: bool) -> bool:
        """Correct the count from a report. True if the node has been recharged."""
        if self.on_mains:
            return False
        charge, capacity_mah = self.charge, self._fitting.hardware.capacity_mah
        charge.read(report, now, booted=booted, weather=self._weather)
        recharged = charge.sure_mah > self._least_mah + _RECHARGED * capacity_mah
        if recharged or charge.mah < self._least_mah:
            self._least_mah = charge.mah
        kept_full = False
        if self.harvest:
            self.harvest.read(charge, now)
            if kept_full := charge.mah > _KEPT_FULL * capacity_mah:
                charge.standstill.excuse(charge)
        if recharged or kept_full:
            self._forget_a_ruinous_drain(now)
        return recharged and not self.harvest  # a panel's work is no news

    def draw_ma(self, level: int) -> float:
        """In the dark."""
        return 0 if self.on_mains else self._fitting.draw_ma[level] * self.charge.dark_drain

    def floor_mah(self, level: int) -> float:
        """The sure charge at which a handover from this level must begin.

        The reserve and the doubt guard against unrelated errors, so they add as their squares do.
        Half the reserve always stays, for a doubt that is too small.
        """
        doubt_mah, whole_mah = self.charge.doubt_mah, self._fitting.reserve_mah
        reserve_mah = max(math.hypot(whole_mah, doubt_mah) - doubt_mah, whole_mah / 2)
        return max(self.lead_s * self.draw_ma(level) / 3600, reserve_mah)

    def lasts_s(self, level: int, down_to_mah: float = 0) -> float:
        draw_ma = self.draw_ma(level)
        return 3600 * (self.charge.sure_mah - down_to_mah) / draw_ma if draw_ma else math.inf

    def is_nearly_flat_at(self, level: int) -> bool:
        return self._was_nearly_flat_at(level) or self.lasts_s(level) <= NEARLY_FLAT * self.lead_s

    def weigh(self, level: int, top_level: int, max_level: int, lead_s: float) -> float:
        """Update `affordable_level` and `nearly_flat`. Returns how soon either could next change.

        `top_level` counts a raise that is still in the air, which may have been taken already.
        """
        self.lead_s, sure_mah = lead_s, math.inf if self.on_mains else self.charge.sure_mah
        while self.affordable_level and sure_mah <= self.floor_mah(self.affordable_level):
            self.affordable_level -= 1
        while self.affordable_level < max_level and self._has_regained(self.affordable_level + 1):
            self.affordable_level += 1
        if self._flat_level:
            self._flat_s = min(self._flat_s, self.lasts_s(self._flat_level))
            if self._flat_s > lead_s or self._has_regained(self._flat_level):
                self._flat_level = None
        if not top_level:
            self.nearly_flat = False
            return math.inf
        sure_s = self.lasts_s(top_level) - NEARLY_FLAT * lead_s
        if sure_s <= 0 and not self._was_nearly_flat_at(top_level):
            self._flat_level, self._flat_s = top_level, self.lasts_s(top_level)
        self.nearly_flat = self._was_nearly_flat_at(top_level)
        if level and top_level <= self.affordable_level:
            return self.lasts_s(top_level, self.floor_mah(top_level))
        return math.inf if self.nearly_flat else sure_s

    def _was_nearly_flat_at(self, level: int) -> bool:
        return self._flat_level is not None and level >= self._flat_level

    def _has_regained(self, level: int) -> bool:
        """Whether it has the charge to be given this level back, even if its sensor bars that."""
        spare_mah = self.charge.sure_mah - _RECOVERY * self._fitting.hardware.capacity_mah
        return self.on_mains or spare_mah > _RECOVERY_FLOORS * self.floor_mah(level)

    def _fit_supply(self, harvest_ma: float | None) -> None:
        hardware = self._fitting.hardware
        self.on_mains = hardware.supply == "mains"
        self.harvest = Harvest(hardware, harvest_ma) if hardware.harvest_ma else None

    def _forget_a_ruinous_drain(self, now: float) -> None:
        """One that leaves even a full battery flat could never be unlearnt, as it bars all duty."""
        hardware = self._fitting.hardware
        if self.charge.drain > 1 and 2 * self.floor_mah(1) > hardware.capacity_mah:
            self._install(Charge(hardware, self.charge.mah), now)

    def _install(self, charge: Charge, now: float) -> None:
        self.charge, self.counted_at, self._least_mah = charge, now, charge.mah
        self._flat_level = None
