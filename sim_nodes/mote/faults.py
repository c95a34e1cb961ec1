"""What is wrong with a mote, and which motes begin with what."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from gateway.model.site import Node
from sim_nodes.conditions import Conditions

BROWNOUT_AFTER = (0.5, 4)  # check-ins of sensing: from before its first report to well after


@dataclass(slots=True)
class Faults:
    """One mote's lasting faults. The defaults are a sound mote.

    `stray_next_m` is for its next fix alone. It resets after `brownout_s` of sensing.
    """

    gps_noise_m: float = 0
    stray_fixes: float = 0
    stray_m: float = 0
    stray_next_m: float = 0
    sun_ma: float = 0
    stuck_pct: float | None = None
    adc_error: float = 0
    max_level: int | None = None
    brownout_s: float | None = None

    @classmethod
    def of_every_mote(cls, conditions: Conditions, rng: Random) -> "Faults":
        return cls(
            gps_noise_m=conditions.gps_noise_m,
            stray_fixes=conditions.stray_fixes,
            stray_m=conditions.stray_m,
            sun_ma=conditions.sun_ma,
            adc_error=rng.uniform(-conditions.adc_error, conditions.adc_error),
        )


def initial_faults(
    nodes: Sequence[Node], conditions: Conditions, check_in_s: float, rng: Random
) -> dict[str, Faults]:
    """The faults with which each mote begins."""
    faults = {node.id: Faults.of_every_mote(conditions, rng) for node in nodes}
    for node in share_of(nodes, conditions.stuck_gauges, rng):
        faults[node.id].stuck_pct = node.pct
    for node in share_of(nodes, conditions.failed_sensors, rng):
        faults[node.id].max_level = 0
    for node in share_of(nodes, conditions.brownouts, rng):
        faults[node.id].brownout_s = rng.uniform(*BROWNOUT_AFTER) * check_in_s
    return faults


def share_of(nodes: Sequence[Node], share: float, rng: Random) -> list[Node]:
    """At least one, so that a fault that was asked for is never missing from a small field."""
    return rng.sample(nodes, max(round(share * len(nodes)), 1)) if share and nodes else []
