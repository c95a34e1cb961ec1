"""What the controller gets out of a battery, found by running one down before its own estimator.

Nothing here copies a figure of the estimator's, so the answers follow when it changes.
"""

import math
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from firmware_proto.messages import Report
from gateway.control.node.charge import Charge
from gateway.control.node.charge.weather import Weather
from gateway.control.node.endurance import NEARLY_FLAT, Endurance
from gateway.control.node.facts import Fitting
from gateway.control.node.link_quality import LinkQuality
from gateway.model.coverage import Floats, Ints
from gateway.model.site import DEFAULT_HW, Site

OUTDOORS_C = 8
"""How far a day outdoors is taken to go above and below its mean."""

_PER_C = 0.0035  # of the voltage, as on motes that run on AA cells
_DAY_S = 86_400
_RESTING, _SENSING = 100, 300  # readings; each costs a step of the filter
_HOURS_ON = 5  # readings that are days apart move on by so much, to show every time of day
_MOST_WITNESSES = 8
_MOST_LEVELS = 4  # of one table are run down; each stands for those just below it


class Rundown(NamedTuple):
    """A node is taken off duty with `stranded_mah` left, and is nearly flat with `dregs_mah`. In
    the time given to a handover it draws `lead_mah`. `doubts_mah` go with `charges_mah`, which
    rise."""

    stranded_mah: float
    dregs_mah: float
    lead_mah: float
    charges_mah: tuple[float, ...]
    doubts_mah: tuple[float, ...]

    def doubt_mah(self, charge_mah: float) -> float:
        """How far below a reading of this charge the truth may well lie."""
        return float(np.interp(charge_mah, self.charges_mah, self.doubts_mah))


def rundowns(site: Site, levels: Ints, swing_c: float) -> list[Rundown]:
    """For each node: it rests, and then senses at this level, on a good link. It gives voltages if
    its table has a curve for them, and else whole percents."""
    witnesses = min(len(site.nodes) // 2, _MOST_WITNESSES)  # about half the nodes rest

    @cache
    def of(hw: str, level: int) -> Rundown:
        fitting = Fitting.of("", hw, site)
        in_the_dark = replace(fitting.hardware, harvest_ma=0, range_m=())
        top, step = fitting.top_level, math.ceil(fitting.top_level / _MOST_LEVELS)
        level = top if in_the_dark.stays_on else min(math.ceil((level or 1) / step) * step, top)
        return _run_down(replace(fitting, hw="", hardware=in_the_dark), level, swing_c, witnesses)

    return [of(n.hw or DEFAULT_HW, k) for n, k in zip(site.nodes, levels.tolist(), strict=True)]


@lru_cache(maxsize=256)
def _run_down(fitting: Fitting, level: int, swing_c: float, witnesses: int) -> Rundown:
    full_mah, draw_ma = fitting.hardware.capacity_mah, fitting.draw_ma[level]
    lead = LinkQuality().lead_to(queued=fitting.successor_may_queue)
    lead_s, weather = lead * fitting.successor_check_in_s, Weather()
    endurance = Endurance(fitting, Charge(fitting.hardware, full_mah), None, weather, 0)
    endurance.weigh(level, level, fitting.top_level, lead_s)

    def hear(at_level: int, true_mah: float, now: float) -> None:
        for witness in range(witnesses):
            weather.witness(witness, 0, now)
        report = _report(fitting, at_level, true_mah, swing_c * math.sin(math.tau * now / _DAY_S))
        endurance.read(report, now, booted=False)

    life_s = 3600 * full_mah / draw_ma
    step_s, rest_s = life_s / _SENSING, min(life_s / _RESTING, _HOURS_ON * 3600)
    if step_s > _HOURS_ON * 3600:
        step_s += _HOURS_ON * 3600 - step_s % _DAY_S
    for k in range(_RESTING):
        hear(0, full_mah, k * rest_s)
    shares = np.arange(math.floor(life_s / step_s) + 1) * step_s / life_s
    sure_mah, doubts_mah, floors_mah = np.zeros((3, len(shares)))
    for k, share in enumerate(shares.tolist()):
        endurance.charge.spend(full_mah * step_s / life_s if k else 0)
        hear(level, full_mah * (1 - share), _RESTING * rest_s + k * step_s)
        sure_mah[k], doubts_mah[k] = endurance.charge.sure_mah, endurance.charge.doubt_mah
        floors_mah[k] = endurance.floor_mah(level)
    lead_mah, charges_mah = lead_s * draw_ma / 3600, full_mah * (1 - shares)
    stranded_mah = full_mah - _spent_above(sure_mah - floors_mah, charges_mah)
    dregs_mah = full_mah - _spent_above(sure_mah - NEARLY_FLAT * lead_mah, charges_mah)
    return Rundown(
        stranded_mah,
        dregs_mah,
        lead_mah,
        tuple(charges_mah[::-1].tolist()),
        tuple(doubts_mah[::-1].tolist()),
    )


def _spent_above(margins_mah: Floats, charges_mah: Floats) -> float:
    """How much is spent while a margin is above 0. It is taken to fall with the charge between
    readings, and it may come back, as the doubt goes at the knee of a flat curve."""
    steps_mah = -np.diff(charges_mah, append=0)
    return float(margins_mah.clip(0, steps_mah).sum())


def _report(fitting: Fitting, level: int, true_mah: float, warmth_c: float) -> Report:
    report, pct = Report(None, 0, 0, level, 0), 100 * true_mah / fitting.hardware.capacity_mah
    if not (curve := fitting.hardware.battery):
        return report._replace(pct=round(pct))
    return report._replace(mv=curve.mv_at(pct) + warmth_c * _PER_C * curve.middle_mv)
