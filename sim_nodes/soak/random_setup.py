"""What a run of the soak begins with: a random field, radio and motes."""

import dataclasses
from random import Random
from typing import NamedTuple

from gateway.analysis import fields
from gateway.model.battery import CHEMISTRIES, named_curve
from gateway.model.route import Route
from gateway.model.settings import ScheduleSettings
from gateway.model.site import DEFAULT_HW, Site
from sim_nodes.conditions import Conditions
from sim_nodes.field.scaling import lasting
from sim_nodes.mote.gps import MOST_SIGMAS
from sim_nodes.soak.needs import with_needs

# The shortest move that the soak makes, in standard deviations of the GPS noise. A shorter one
# cannot be told from noise promptly, so it is outside the promise.
FAR_SIGMAS = 30
SLOPING = ("alkaline", "li-ion")  # on other curves a top-up does not show in the voltage


class Setup(NamedTuple):
    """`site` is the truth. No mote's GPS noise may be made more than `most_noise_m`."""

    site: Site
    conditions: Conditions
    route: Route
    roaming: list[str]
    unlisted: list[str]
    most_noise_m: float
    until_s: float | None

    def describe(self) -> list[str]:
        site = self.site
        return [
            f"{site.name}; position_error_m={site.position_error_m:g}; {site.schedule}",
            f"the date: {self.until_s}; "
            + ", ".join(
                f"{t.id} needs {t.watchers} at priority {t.priority}{' as a shape' * bool(t.shape)}"
                for t in site.targets
            ),
            f"hardware: {' '.join(f'{node.id}={node.hw}' for node in site.nodes)}",
            str(self.conditions),
            str(self.route),
            f"roaming: {' '.join(self.roaming)}; unlisted: {' '.join(self.unlisted)}",
        ]


def random_setup(rng: Random, needs_rng: Random) -> Setup:
    most_noise_m = rng.choice((0, 0, 0, 0.3, 1, 3))
    conditions = _conditions(rng, most_noise_m)
    site = _site(rng, volts=conditions.reports == "mv")
    # Noise that drifts does not show in the scatter, so something else must bound it.
    if (conditions.gps_drift_check_ins and not conditions.gps_acc) or rng.random() < 0.1:
        site = dataclasses.replace(site, position_error_m=MOST_SIGMAS * most_noise_m)
    route = Route("the radio", answer=rng.choice(("always", "changes")), unasked=rng.random() < 0.7)
    roaming, unlisted = (
        [node.id for node in site.nodes if rng.random() < share]
        for share in (rng.choice((0.5, 1, 1)), rng.choice((0, 0.4)))
    )
    site, until_s = with_needs(site, needs_rng, exact_positions=not most_noise_m)
    return Setup(site, conditions, route, roaming, unlisted, most_noise_m, until_s)


def _site(rng: Random, *, volts: bool) -> Site:
    """With `volts`, most sites have batteries that run flat while the faults last.

    Most also have a curve on which a new battery shows.
    """
    targets = rng.choice((1, 1, 2, 2, 3, 3, 4, 5))
    short = dataclasses.replace(
        rng.choice((fields.SQUARE_LAW, fields.LINEAR_LAW)),
        sleep_ma=rng.choice((0, 0.02)),
        battery=named_curve(rng.choice(SLOPING if volts and rng.random() < 0.5 else CHEMISTRIES)),
    )
    site = fields.clustered(
        targets * rng.randint(2, 4),
        targets,
        rng.getrandbits(32),
        side_m=rng.uniform(50, 250),
        hardware=short,
        least_pct=40,
    )
    check_in_s = rng.choice((0.5, 10, 60))
    schedule = ScheduleSettings(
        round_s=rng.uniform(5, 30) * check_in_s,
        budget_s=rng.uniform(0.1, 2) * check_in_s,
        check_in_s=check_in_s,
        sleep_check_in_s=rng.choice((1, 1, 3)) * check_in_s,
        silent_after=rng.choice((3, 6)),
        lease_s=rng.choice((0, 10, 60)) * check_in_s,
        reserve_pct=rng.choice((0, 2)),
    )
    # The default reaches further, so a gateway that loses a node's `hw` relies on too much.
    default = dataclasses.replace(short, range_m=tuple(1.2 * m for m in short.range_m))
    site = dataclasses.replace(
        site,
        schedule=schedule,
        hardware={DEFAULT_HW: default, "short": short},
        nodes=tuple(
            dataclasses.replace(node, hw=rng.choice((None, "short", "short")))
            for node in site.nodes
        ),
    )
    life = rng.uniform(80, 400)  # in check-ins
    site = lasting(site, life * check_in_s)
    if volts and rng.random() < 0.7:
        left = rng.uniform(30, 80) / life
        nodes = (dataclasses.replace(node, pct=left * node.pct) for node in site.nodes)
        site = dataclasses.replace(site, nodes=tuple(nodes))
    return site


def _conditions(rng: Random, most_noise_m: float) -> Conditions:
    def seldom(*values: float) -> float:
        return rng.choice(values) if rng.random() < 0.1 else 0

    volts = rng.random() < 0.3
    return Conditions(
        loss=rng.choice((0, 0.05, 0.2, 0.4)),
        delay=rng.choice((0.01, 0.2, 1.5)),
        doubles=rng.choice((0, 0.05, 0.3)),
        straggle=rng.choice((3, 10, 40)),
        sleepy=rng.random() < 0.3,
        skew=rng.choice((0, 0.2)),
        drain=rng.choice(((1, 1), (0.7, 1.3))),
        noise=rng.choice((0, 1)),
        reports="mv" if volts else "pct",
        adc_error=rng.choice((0, 0, 0, 0.02, 0.1)) if volts else 0,
        gps_noise_m=rng.choice((0, 1, 1)) * most_noise_m,
        gps_drift_check_ins=rng.choice((0, 0, 3, 30)),
        gps_acc=rng.random() < 0.4,
        stray_fixes=rng.choice((0, 0, 0, 0.01, 0.05)),
        stray_m=FAR_SIGMAS * most_noise_m + rng.choice((20, 60)),
        sun_ma=seldom(0.3, 3),
        stuck_gauges=seldom(0.2, 1),
        failed_sensors=seldom(0.2),
        brownouts=seldom(0.2),
        # A second board may stand near the first, which among noise is a small move.
        shared_ids=0 if most_noise_m else seldom(0.2),
    )
