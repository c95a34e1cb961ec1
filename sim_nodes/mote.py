"""A simulated mote: the node's rules on a true battery and a clock of its own."""

import math
from random import Random

from firmware_proto.messages import Command, Report
from firmware_proto.rules import NodeRules
from gateway.model.site import Node, Site
from sim_nodes.battery import Battery
from sim_nodes.conditions import Conditions


class Mote:
    """It boots asleep. Call `spend` before anything that may change its level."""

    def __init__(self, node: Node, site: Site, conditions: Conditions, rng: Random) -> None:
        self.id, self.position, self.hardware = node.id, node.position, site.hardware_of(node)
        self.battery = Battery(
            self.hardware,
            node.pct,
            rng,
            reports=conditions.reports,
            noise=conditions.noise,
            swing_c=conditions.swing_c,
        )
        self.drain = rng.uniform(*conditions.drain)
        self.deaf_until = 0.0
        self._hw, self._rng = node.hw, rng
        self._check_in_s = site.schedule.check_in_s
        self._listen_s = conditions.listen * self._check_in_s if conditions.sleepy else math.inf
        self._rate = 1 - rng.uniform(0, conditions.skew)
        self._draw_ma = (self.hardware.sleep_ma, *self.hardware.draw_ma)
        self._spent_at = self._reported_at = 0.0
        self.boot(rng.uniform(0, self._check_in_s))

    @property
    def alive(self) -> bool:
        return self.powered and self.battery.mah > 0

    @property
    def level(self) -> int:
        return self.rules.level if self.alive else 0

    @property
    def every_s(self) -> float:
        return self.rules.every_ms / 1000

    @property
    def wake_at(self) -> float:
        """When it next reports, rises or goes flat."""
        if not self.alive:
            return math.inf
        draw_ma = self._draw_ma[self.rules.level] * self.drain
        flat_at = self._spent_at + 3600 * self.battery.mah / draw_ma if draw_ma else math.inf
        return min(self.rules.wake_at / self._rate, flat_at) + 1e-6

    def boot(self, at: float, level: int = 0) -> None:
        self.rules = NodeRules(
            self.id,
            self.hardware.top_level,
            lambda: self._rng.getrandbits(32),
            level=level,
            every_ms=max(round(1000 * self._check_in_s), 1),
            now=at * self._rate,
        )
        self.rules.n = 2**32 - self._rng.randint(1, 200)  # so that every run sees it wrap
        self.powered = self._booted = True

    def spend(self, now: float) -> None:
        if self.powered:
            draw_ma = self._draw_ma[self.rules.level] * self.drain
            self.battery.spend(draw_ma * (now - self._spent_at) / 3600)
        self._spent_at = now

    def take(self, command: Command, now: float) -> None:
        if self.alive and self.deaf_until <= now <= self._reported_at + self._listen_s:
            self.rules.take(command, now * self._rate)

    def wake(self, now: float) -> Report | None:
        """Do what is due, and return a report if that is."""
        if not self.alive:
            return None
        self.rules.tick(own_now := now * self._rate)
        if own_now < self.rules.report_at:
            return None
        x, y, z = self.position or (None, None, None)
        reading = self.battery.reading(now, booted=self._booted)
        self.battery.spend(self.hardware.report_mas * self.drain / 3600)
        self._booted, self._reported_at = False, now
        return self.rules.report(own_now, x=x, y=y, z=z, hw=self._hw, **reading)
