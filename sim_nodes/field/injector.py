"""The faults that a scenario, the soak or a test can give to a swarm's motes."""

import dataclasses
import math
from random import Random
from typing import TYPE_CHECKING, NamedTuple

from gateway.model.geometry import Position
from gateway.model.site import MAX_LEVELS
from sim_nodes.conditions import FAULT_LIMITS, check_range
from sim_nodes.mote.faults import BROWNOUT_AFTER, Faults
from sim_nodes.mote.mote import Mote

if TYPE_CHECKING:
    from sim_nodes.field.swarm import Swarm

_HUGE = 1e12  # a limit for times and places, which only keeps out infinity


class _Healing(NamedTuple):
    """What a field of a mote's `Faults` goes back to."""

    value: object


class FaultInjector:
    """Each method is the scenario's action of that name. A bad argument raises ValueError.

    A fault with `for_s` heals after that long, unless the mote has had another of its kind since.
    """

    def __init__(self, swarm: "Swarm", rng: Random) -> None:
        self._swarm, self._rng = swarm, rng
        self.moved_at = -math.inf  # when a mote last moved or turned, or a second board left
        self._healings: dict[tuple[str, str], _Healing] = {}  # by node, and field of `Faults`

    def kill(self, node: str) -> None:
        with self._swarm.changing(node) as mote:
            mote.powered = False

    def reboot(self, node: str, level: int = 0) -> None:
        """Also brings back a mote that was killed."""
        with self._swarm.changing(node) as mote:
            mote.boot(self._swarm.now, level)

    def slip(self, node: str, level: int = 0) -> None:
        """Change its level behind the gateway's back."""
        with self._swarm.changing(node) as mote:
            mote.rules.level = min(level, mote.hardware.top_level)

    def drain(self, node: str, pct: float) -> None:
        """Set its true charge. A flat mote that is given some boots again."""
        with self._swarm.changing(node) as mote:
            if mote.powered and not mote.alive:
                mote.boot(self._swarm.now)
            mote.battery.mah = mote.hardware.capacity_mah * pct / 100

    def move(self, node: str, x: float, y: float) -> None:
        with self._swarm.changing(node) as mote:
            mote.position = Position(x, y, mote.position and mote.position.z)
            self.moved_at = self._swarm.now
            self._swarm.truth.place(node, mote.position, mote.hardware, mote.heading)

    def turn(self, node: str, heading: float) -> None:
        """To so many degrees clockwise from north."""
        check_range("heading", heading, 360, -360)
        with self._swarm.changing(node) as mote:
            mote.heading, self.moved_at = heading % 360, self._swarm.now
            self._swarm.truth.place(node, mote.position, mote.hardware, mote.heading)

    def deafen(self, node: str, for_s: float) -> None:
        self._swarm.find(node).deaf_until = self._swarm.now + for_s

    def gps_noise(self, node: str, gps_noise_m: float, for_s: float | None = None) -> None:
        check_range("gps_noise_m", gps_noise_m, FAULT_LIMITS["gps_noise_m"])
        self._set_faults(node, for_s, gps_noise_m=gps_noise_m)

    def stray_fix(self, node: str, stray_m: float, for_s: float | None = None) -> None:
        """Its next fix is this far out, or with `for_s`, every fix for that long."""
        check_range("stray_m", stray_m, FAULT_LIMITS["stray_m"])
        if for_s is None:
            self._set_faults(node, None, stray_next_m=stray_m)
        else:
            self._set_faults(node, for_s, stray_fixes=1, stray_m=stray_m)

    def sun(self, node: str, sun_ma: float, for_s: float | None = None) -> None:
        check_range("sun_ma", sun_ma, FAULT_LIMITS["sun_ma"])
        self._set_faults(node, for_s, sun_ma=sun_ma)

    def stick_gauge(self, node: str, pct: float | None = None, for_s: float | None = None) -> None:
        """At this charge, or else at the true one of this moment."""
        if pct is None:
            with self._swarm.changing(node) as mote:
                pct = mote.pct
        else:
            check_range("pct", pct, 100)
        self._set_faults(node, for_s, stuck_pct=pct)

    def adc_error(self, node: str, share: float, for_s: float | None = None) -> None:
        """Its voltages read too high by this share, or too low if that is negative."""
        check_range("share", share, FAULT_LIMITS["adc_error"], -FAULT_LIMITS["adc_error"])
        if self._swarm.conditions.reports != "mv":
            raise ValueError('adc_error changes only voltages; give Conditions(reports="mv")')
        self._set_faults(node, for_s, adc_error=share)

    def fail_sensor(self, node: str, level: int = 0, for_s: float | None = None) -> None:
        """It can sense at no more than this level, and reports that as `max_level`."""
        check_range("level", level, MAX_LEVELS)
        self._set_faults(node, for_s, max_level=int(level))

    def brown_out(
        self, node: str, after_s: float | None = None, for_s: float | None = None
    ) -> None:
        """It resets each time that it has sensed for `after_s`: by default, a few check-ins."""
        if after_s is None:
            after_s = self._rng.uniform(*BROWNOUT_AFTER) * self._swarm.find(node).check_in_s
        check_range("after_s", after_s, _HUGE, 1e-3)
        self._set_faults(node, for_s, brownout_s=after_s)

    def share_id(
        self, node: str, x: float | None = None, y: float | None = None, for_s: float | None = None
    ) -> None:
        """A second board boots under this id, in place of any other: here, or by another mote."""
        first = self._swarm.find(node)
        _check_duration(for_s)
        if x is None and y is None:
            others = [mote for mote in self._swarm.motes.values() if mote is not first]
            position = self._rng.choice(others or [first]).position
        else:
            check_range("x", x, _HUGE, -_HUGE)
            check_range("y", y, _HUGE, -_HUGE)
            position = Position(x or 0, y or 0, first.position and first.position.z)
        self.unshare_id(node)
        twin = self._swarm.add_twin(first, position)
        if for_s is not None:
            self._swarm.at(self._swarm.now + for_s, self.unshare_id, node, twin)

    def unshare_id(self, node: str, only: Mote | None = None) -> None:
        """Take away the id's second board, if it has one."""
        self._swarm.find(node)
        if (twin := self._swarm.twins.get(node)) and only in (None, twin):
            self.moved_at = self._swarm.now
            self._swarm.remove_twin(node)

    def mend(self, node: str) -> None:
        """Take away its second board and every lasting fault, even those of the conditions."""
        self.unshare_id(node)
        self._set_faults(node, None, **dataclasses.asdict(Faults()))

    def _set_faults(self, node: str, for_s: float | None, **faults: object) -> None:
        """Set these fields of the mote's `Faults`, and with `for_s`, put them back afterwards."""
        _check_duration(for_s)
        with self._swarm.changing(node) as mote:
            for name, value in faults.items():
                # A fault on top of a passing one heals to what was there before both.
                earlier = self._healings.pop((node, name), None)
                before = earlier.value if earlier else getattr(mote.faults, name)
                setattr(mote.faults, name, value)
                if for_s is not None:
                    self._healings[node, name] = healing = _Healing(before)
                    self._swarm.at(self._swarm.now + for_s, self._heal, node, name, healing)

    def _heal(self, node: str, name: str, healing: _Healing) -> None:
        if self._healings.get((node, name)) is healing:  # and not that of a later fault
            self._set_faults(node, None, **{name: healing.value})


def _check_duration(for_s: float | None) -> None:
    if for_s is not None:
        check_range("for_s", for_s, _HUGE)
