"""A simulated mote: the node's rules on a true battery and a clock of its own."""

import math
from random import Random

from firmware_proto.messages import Command, Report
from firmware_proto.rules import NodeRules
from gateway.model.site import Node, Site
from sim_nodes.conditions import Conditions
from sim_nodes.mote.battery import Battery
from sim_nodes.mote.faults import Faults
from sim_nodes.mote.gps import MOST_SIGMAS, Gps
from sim_nodes.mote.sky import Sky

_BOOTS_AT_SHARE = 0.01  # the share of its capacity at which the sun brings a flat mote back
# How long a brown-out keeps it off.
_BROWNOUT_CHECK_INS = 0.3


class Mote:
    """It boots asleep. Call `spend` before anything that may change its level or its `faults`.

    `board` tells it from another mote with the same `id`. `silence_s` is the longest that a
    gateway may take to give up on it.
    """

    def __init__(
        self,
        node: Node,
        site: Site,
        conditions: Conditions,
        rng: Random,
        *,
        faults: Faults,
        gps: Gps,
        sky: Sky,
        board: str | None = None,
        signs: bool = False,
        now: float = 0,
    ) -> None:
        self.signs = signs
        self.node, self.board, self.faults = node, board or node.id, faults
        self._gps, self._gps_acc, self._sky = gps, conditions.gps_acc, sky
        self.id, self.position, self.hardware = node.id, node.position, site.hardware_of(node)
        self.heading = node.heading or 0
        if self.hardware.is_directional and node.heading is None:
            self.heading = rng.uniform(0, 360)
        self._compass_noise_deg = conditions.compass_noise_deg
        self._on_mains = self.hardware.supply == "mains"
        self.battery = Battery(
            self.hardware,
            100 if self._on_mains else node.pct,
            rng,
            reports="none" if self._on_mains else conditions.reports,
            noise=conditions.noise,
            swing_c=conditions.swing_c,
        )
        self.drain = rng.uniform(*conditions.drain)
        self.deaf_until = 0.0
        self._hw, self._rng = node.hw, rng
        pace = self.hardware.paced(site.schedule)
        self.check_in_s, self.power_ups = pace.check_in_s, 0
        self.silence_s = pace.silent_after * pace.sleep_check_in_s + site.quickest.check_in_s / 2
        self._listen_s = conditions.listen * self.check_in_s if conditions.sleepy else math.inf
        # Its own clock's seconds for each true one.
        self._rate = 1 - rng.uniform(0, conditions.skew)
        draws_ma = (self.hardware.sleep_ma, *self.hardware.draw_ma)
        self._draw_ma = (0,) * len(draws_ma) if self._on_mains else draws_ma  # from its battery
        self._report_mas = 0 if self._on_mains else self.hardware.report_mas
        self._spent_at = self._reported_at = now
        self.boot(now + rng.uniform(0, self.check_in_s))

    @property
    def alive(self) -> bool:
        return self.powered and self.battery.mah > 0

    @property
    def level(self) -> int:
        """At which it truly senses. With a failed sensor its firmware may believe in more."""
        level, most = self.rules.level if self.alive else 0, self.faults.max_level
        return level if most is None else min(level, most)

    @property
    def top_level(self) -> int:
        """The highest at which it could sense now."""
        top, most = self.hardware.top_level if self.alive else 0, self.faults.max_level
        return top if most is None else min(top, most)

    @property
    def sun_ma(self) -> float:
        """Its panel's mean: as its hardware table gives it, unless a fault says otherwise."""
        return self.faults.sun_ma or self.hardware.given_harvest_ma

    @property
    def pct(self) -> float:
        """Its true charge, as of the last `spend`."""
        return 100 * self.battery.mah / self.hardware.capacity_mah

    @property
    def every_s(self) -> float:
        return self.rules.every_ms / 1000

    @property
    def wake_at(self) -> float:
        """When it next reports, rises, resets, or may go flat or come back."""
        faults = self.faults
        if not self.alive:
            return self._spent_at + self.check_in_s if self.powered and self.sun_ma else math.inf
        draw_ma = self._draw_ma[self.rules.level] * self.drain
        flat_at = self._spent_at + 3600 * self.battery.mah / draw_ma if draw_ma else math.inf
        if self.sun_ma:
            # That is the time in the dark. A panel that nearly keeps up would put it off for ever.
            flat_at = max(flat_at, self._spent_at + self.check_in_s / 100)
        wake_at = min(self.rules.wake_at / self._rate, flat_at)
        if faults.brownout_s is not None and self.rules.level:
            wake_at = min(wake_at, self._spent_at + faults.brownout_s - self._sensed_s)
        return wake_at + 1e-6

    def boot(self, at: float, level: int = 0) -> None:
        self.rules = NodeRules(
            self.id,
            self.hardware.top_level,
            lambda: self._rng.getrandbits(32),
            level=self.hardware.top_level if self.hardware.always_on else level,
            every_ms=max(round(1000 * self.check_in_s), 1),
            now=at * self._rate,
            signs=self.signs,
        )
        self.rules.n = 2**32 - self._rng.randint(1, 200)  # so that every run sees it wrap
        self.powered = self._booted = True
        self.power_ups += 1
        self._sensed_s = self._gathered_mah = 0.0

    def spend(self, now: float) -> None:
        if self.powered:
            level, seconds, faults = self.rules.level, now - self._spent_at, self.faults
            mah = self._draw_ma[level] * self.drain * seconds / 3600
            if self.sun_ma:
                self._harvest(self.sun_ma * self._sky.hours(self._spent_at, now), mah)
            else:
                self.battery.spend(mah)
            browning = level and faults.brownout_s is not None
            self._sensed_s = self._sensed_s + seconds if browning else 0
        self._spent_at = now

    def hears(self, now: float) -> bool:
        return self.alive and self.deaf_until <= now <= self._reported_at + self._listen_s

    def take(self, command: Command, now: float) -> None:
        if not self.hears(now):
            return
        if not self.hardware.always_on:
            self.rules.take(command, now * self._rate)
        elif self.signs:  # it must echo probes
            self.rules.take(command._replace(level=None), now * self._rate)

    def wake(self, now: float) -> Report | None:
        """Do what is due, and return a report if that is."""
        faults = self.faults
        if not self.alive:
            if self.powered and self._gathered_mah >= _BOOTS_AT_SHARE * self.hardware.capacity_mah:
                self.battery.mah = min(self._gathered_mah, self.hardware.capacity_mah)
                self.boot(now)
            return None
        if faults.brownout_s is not None and self._sensed_s >= faults.brownout_s:
            self.boot(now + _BROWNOUT_CHECK_INS * self.check_in_s)
        if self.hardware.always_on:
            self.rules.level = self.hardware.top_level
        self.rules.tick(own_now := now * self._rate)
        if own_now < self.rules.report_at:
            return None
        x, y, z = self.position or (None, None, None)
        acc_m = None
        if x is not None and y is not None:
            if faults.gps_noise_m or faults.stray_fixes or faults.stray_next_m:
                error = self._fix_error(now)
                x, y = x + error.real, y + error.imag
            if self._gps_acc and faults.gps_noise_m:
                acc_m = MOST_SIGMAS * faults.gps_noise_m
        if faults.stuck_pct is None:
            reading = self.battery.reading(now, booted=self._booted, adc_error=faults.adc_error)
        else:
            reading = self.battery.stuck_reading(faults.stuck_pct)
        if self.hardware.is_directional:
            reading["heading"] = self._rng.gauss(self.heading, self._compass_noise_deg) % 360
        self.battery.spend(self._report_mas * self.drain / 3600)
        self._booted, self._reported_at = False, now
        return self.rules.report(
            own_now, x=x, y=y, z=z, acc_m=acc_m, hw=self._hw, max_level=faults.max_level, **reading
        )

    def _harvest(self, gained_mah: float, spent_mah: float) -> None:
        battery = self.battery
        if battery.mah > 0:
            battery.spend(spent_mah - gained_mah)
            battery.mah = min(battery.mah, self.hardware.capacity_mah)
        else:
            self._gathered_mah += gained_mah

    def _fix_error(self, now: float) -> complex:
        faults, gps = self.faults, self._gps
        once_m, faults.stray_next_m = faults.stray_next_m, 0
        stray = gps.stray(once_m, 1) if once_m else gps.stray(faults.stray_m, faults.stray_fixes)
        return gps.noise(faults.gps_noise_m, now) + stray
