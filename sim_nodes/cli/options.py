"""What `motesim run` and `motesim motes` share: their options, and their last words."""

import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import click

from gateway.cli import options
from gateway.cli.output import print_json, say, warn
from gateway.model.site import Site
from gateway.model.words import count, duration
from sim_nodes.cli.interruption import INTERRUPTED
from sim_nodes.conditions import MOST, Conditions
from sim_nodes.field.scenario import Scenario
from sim_nodes.field.swarm import Swarm
from sim_nodes.mote.battery import Reports
from sim_nodes.networks.lorawan import LorawanServer
from sim_nodes.virtual.world import is_over, lasting, scaled

_SHARE, _FACTOR = options.Number(0, 1), options.Number(0.01, 100)
_CONDITIONS: dict[str, dict[str, Any]] = {
    "loss": {"type": _SHARE, "metavar": "P", "help": "Share of messages lost, each way."},
    "delay": {"type": options.Number(0, 100), "help": "Longest usual delay, in check-ins."},
    "doubles": {"type": _SHARE, "metavar": "P", "help": "Share delivered again, late."},
    "sleepy": {"is_flag": True, "help": "Motes listen only just after they report."},
    "reports": {"type": click.Choice(get_args(Reports)), "help": "How motes tell of their charge."},
    "noise": {"type": options.Number(0, 20), "help": "Of those readings: 1 is a real gauge's."},
    "swing_c": {"type": options.Number(0, 50), "help": "Daily swing of the temperature, in °C."},
    "drain": {
        "type": (_FACTOR, _FACTOR),
        "metavar": "LOW HIGH",
        "help": "True draw over the table's.",
    },
    "skew": {"type": options.Number(0, 0.9), "help": "The share by which a clock may be slow."},
    "uplink_bytes": {
        "type": click.IntRange(11, 242),
        "metavar": "N",
        "help": "The most that a LoRaWAN uplink holds.",
    },
    "gps_acc": {"is_flag": True, "help": "Motes report a bound on their GPS noise, as acc_m."},
    **{
        key: {"type": options.Number(0, MOST[key]), "metavar": metavar, "help": text}
        for key, metavar, text in (
            ("gps_noise_m", "M", "Standard deviation of a fix, on each axis."),
            ("gps_drift", "N", "Check-ins for which an error of the GPS lasts."),
            ("stray_fixes", "P", "Share of fixes that are far out."),
            ("stray_m", "M", "How far out those are."),
            ("compass_noise_deg", "DEG", "Standard deviation of a directional mote's heading."),
            ("sun_ma", "MA", "Mean harvest of each mote's solar panel."),
            ("adc_error", "P", "Largest share by which a mote's voltages are out."),
            ("stuck_gauges", "P", "Share of motes whose reading never changes."),
            ("failed_sensors", "P", "Share of motes that cannot sense."),
            ("brownouts", "P", "Share of motes that reset whenever they sense."),
            ("shared_ids", "P", "Share of motes whose id a second board has too."),
        )
    },
}


def mote_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives the command `conditions`, `scale`, `life_s`, `scenario_file`, `seed` and `as_json`."""

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        if given["adc_error"] and given["reports"] != "mv":
            raise click.UsageError("--adc-error changes only voltages; add --reports mv")
        command(conditions=Conditions(**{key: given.pop(key) for key in _CONDITIONS}), **given)

    decorated: Callable[..., None] = gathered
    for option in reversed(
        (
            click.option("--scale", type=options.POSITIVE, help="Multiply every battery by this."),
            click.option(
                "--life",
                "life_s",
                type=options.Duration(),
                help="Scale the batteries to this bound.",
            ),
            click.option(
                "--scenario", "scenario_file", type=options.FILE, help="Faults and expectations."
            ),
            *(
                click.option(f"--{key.replace('_', '-')}", default=getattr(Conditions, key), **keys)
                for key, keys in _CONDITIONS.items()
            ),
            options.seed_option,
            options.json_option,
        )
    ):
        decorated = option(decorated)
    return decorated


def simulated_site(
    site_file: Path,
    scheduler: str | None,
    conditions: Conditions,
    scale: float | None,
    life_s: float | None,
) -> Site:
    site = options.load_field(site_file, scheduler)
    if scale and life_s:
        raise click.UsageError("give --scale or --life, not both")
    tables = [site.hardware_of(node) for node in site.nodes]
    if conditions.reports == "mv" and not all(t.battery or t.supply == "mains" for t in tables):
        raise click.UsageError(
            "--reports mv needs a `battery` in each of the site's hardware tables"
        )
    return lasting(site, life_s) if life_s else scaled(site, scale or 1)


def has_sun(swarm: Swarm, scenario: Scenario) -> bool:
    return any(m.sun_ma for m in swarm.motes.values()) or bool(scenario.struck(swarm.site, "sun"))


def conclude(
    swarm: Swarm,
    bound_h: float,
    scenario: Scenario,
    *,
    as_json: bool,
    partial: bool = False,
    fallback_rounds: int = 0,
    until_h: float | None = None,
) -> None:
    """Say what the motes really covered. Exits with status 1 if an expectation failed.

    A `partial` run exits with 130, or with 1 if a command uncovered a target.
    """
    score, failures = swarm.truth.score, scenario.conclude(swarm, partial=partial)
    networks = list(dict.fromkeys(swarm.carriers.values()))
    failures = [*failures, *(offence for network in networks for offence in network.offences())]
    servers = [network for network in networks if isinstance(network, LorawanServer)]
    most_a_day = max((server.most_a_day for server in servers), default=0)
    life_h, simulated_h = score.covered_s / 3600, swarm.now / 3600
    not_due = len(scenario.expectations) - scenario.judged
    for refusal in scenario.refusals:
        warn(refusal)
    if as_json:
        marks = {"partial": True, "simulated_h": simulated_h, "expectations_not_due": not_due}
        print_json(
            {
                "lifetime_h": life_h,
                "watched_h": score.watched_s / 3600,
                "vital_h": score.vital_s / 3600,
                "bound_h": bound_h,
                "longest_gap_s": score.longest_gap_s,
                "gaps_s": score.gaps_s,
                "level_changes": score.level_changes,
                "uncovered_by_command": len(score.breaches),
                "failures": failures,
                "fallback_rounds": fallback_rounds,
                **({"most_downlinks_a_day": most_a_day} if servers else {}),
                **(marks if partial else {}),
            }
        )
    else:
        full_h = score.watched_s / 3600
        share = f", {full_h / bound_h:.1%} of the bound of {duration(bound_h)}" if bound_h else ""
        if share and has_sun(swarm, scenario):
            share += " with no sun"
        if any(swarm.site.watchers_of(target) > 1 for target in swarm.site.targets):
            share = f", and with all its watchers for {duration(full_h)}{share}"
        if partial:
            say(f"PARTIAL: interrupted after {duration(simulated_h)} of simulated time.")
        subject = "So far the motes" if partial else "The motes"
        say(f"{subject} covered every target for {duration(life_h)}{share}.")
        if len({target.priority for target in swarm.site.targets}) > 1:
            say(f"They covered the most vital for {duration(score.vital_s / 3600)}.")
        if until_h and not partial:
            reached = swarm.now >= 3600 * until_h and not is_over(swarm, math.inf)
            say(f"The date, after {duration(until_h)}, was {'' if reached else 'not '}reached.")
        gaps = f"{duration(score.gaps_s / 3600)} of gaps" if score.gaps_s else "no gap"
        uncovered = count(len(score.breaches), "target")
        say(
            f"{count(score.level_changes, 'level change')}, "
            f"{gaps}, {uncovered} uncovered by a command."
        )
        if servers:
            sent = count(sum(server.downlinks for server in servers), "downlink")
            say(f"{sent} went by LoRaWAN, and at most {most_a_day} to one node in a day.")
        if fallback_rounds:
            say(f"The default stood in for your scheduler in {count(fallback_rounds, 'round')}.")
        for failure in failures:
            say(f"FAILED: {failure}")
        if partial and not_due:
            say(f"Not yet due, and so not judged: {count(not_due, 'expectation')}.")
    if partial:
        raise click.exceptions.Exit(1 if score.breaches else INTERRUPTED)
    if failures:
        raise click.exceptions.Exit(1)
